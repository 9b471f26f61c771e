"""Inactive spells and women who want no child, against closed forms."""

import hashlib

import numpy as np
import polars as pl
import pytest

import fertsim
from fertsim.model.kernel.modern import blocks
from fertsim.model.rules.modern import ModernModel
from fertsim.model.scenario.advice import advice
from fertsim.model.solver.chances import CHANCES
from modern_support import SPELLS, over, static
from support import near, near_share

WOMEN = 16_384
NO_USE = {"contraception.prevalence": 0, "contraception.prevalence_unmarried": None}
WIVES = {"marriage.in_union": {10: 1}, "marriage.dissolved": {20: 0}}
SINGLE = {"marriage.mean_age": 20, "marriage.never": 1, "exposure.first_sex_age": 12.5}


def with_even_chances(scenario, sampling="independent", uptake=0.25):
    chances = np.zeros(1, CHANCES)
    chances["uptake"], chances["residual"], chances["stop"] = uptake, 0.125, 0.03125
    chances["split"][..., :7] = 1 / 7
    return ModernModel(scenario, 1, sampling=sampling, solved={0: chances})


def inactive_in(model, half):
    return blocks.run(model.encoded, 0, 0, WOMEN, half + 1, histories=True).lives.of_women("inactive") > 0


@pytest.mark.parametrize(
    ("sampling", "digest"), [("stratified", "6ec9bd0310ec2ca2"), ("independent", "f6874f6712233520")]
)
def test_the_defaults_give_the_lives_of_the_rules_without_spells(sampling, digest):
    """The digests are from the kernel as it was before it had these inputs."""
    model = with_even_chances(static(), sampling)
    tables = model.histories(model.step(0, 0, 600, histories=True).lives, 0, 0)
    text = repr([tables[name].to_pylist() for name in ("women", "pregnancies", "episodes")])
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == digest


@pytest.mark.parametrize("months", [50, 12])
def test_a_spell_lasts_until_her_rank_is_drawn_again(months):
    model = with_even_chances(static(WIVES | {"exposure.inactive": 0.3, "exposure.spell_months": months}))
    before, after = inactive_in(model, 30), inactive_in(model, 34)
    near_share(before.sum(), WOMEN, 0.3)
    kept = (1 - 6 / months) ** 4
    near_share(after[before].sum(), before.sum(), kept + (1 - kept) * 0.3)


def test_each_status_and_age_has_its_own_share():
    shares = {"exposure.inactive": {20: 0.1, 40: 0.5}, "exposure.inactive_unmarried": 0.7}
    near_share(inactive_in(with_even_chances(static(WIVES | shares)), 49).sum(), WOMEN, 0.39)  # at 34
    near_share(inactive_in(with_even_chances(static(SINGLE | shares)), 49).sum(), WOMEN, 0.7)


def test_an_inactive_wife_seldom_conceives_and_a_single_woman_never():
    def tfr(changes):
        return fertsim.simulate(static(NO_USE | changes), women=WOMEN).summary.select("tfr", "tfr_se").row(0)

    apart, error = tfr(WIVES | {"exposure.inactive": 1, "biology.fecundability_level": 1})
    near(apart, tfr(WIVES | {"biology.fecundability_level": 0.08})[0], error)
    assert tfr(SINGLE | {"exposure.inactive_unmarried": 1})[0] == 0 < tfr(SINGLE)[0]


@pytest.mark.parametrize(("status", "relative"), [(WIVES, 0.4), (SINGLE, 0.08)], ids=["wives", "single"])
def test_the_inactive_start_at_a_lower_hazard(status, relative):
    """Nobody wants a child or can have one, so each waits only for her first method."""
    inputs = {"motivation.want_none": 1, "biology.fecundability_level": 0, "exposure.inactive_starts": 0.4}
    inputs |= {"contraception.starts_by_age": {20: 1}, "exposure.first_sex_age": 12.5}

    def never_used(inactive):
        shares = dict.fromkeys(["exposure.inactive", "exposure.inactive_unmarried"], inactive)
        model = with_even_chances(static(status | inputs | shares), uptake=0.1)
        lives = blocks.run(model.encoded, 0, 0, WOMEN, 16, histories=True).lives
        return np.count_nonzero((lives.of_women("method") == 255) & (lives.of_women("last_stop") == 0))

    hazard = -np.log(never_used(0) / WOMEN)
    near(-np.log(never_used(1) / WOMEN) / hazard, relative, 0.02 * relative**0.5)


def test_a_stop_while_inactive_is_for_infrequent_sex():
    def reasons(share):
        shares = dict.fromkeys(["exposure.inactive", "exposure.inactive_unmarried"], share)
        episodes = fertsim.simulate(static(shares), women=1000, histories=True).episodes
        return set(episodes["reason"].drop_nulls())

    assert reasons(1) == {"infrequent_sex", "failure"}
    assert reasons(0) == {"failure", "wanted_pregnancy", "switched", "infecund", "other"}


def test_an_inactive_wife_has_unmet_need():
    changes = (
        WIVES | NO_USE | {"exposure.inactive": 1, "motivation.want_none": 1, "health.sterility": {20: 0}}
    )
    assert fertsim.simulate(static(changes), women=500).summary["unmet_need"].item() == 1


def test_using_a_method_never_changes_exposure():
    def more_births(failure):
        method = {"contraception.methods": {"pill": 1}, "contraception.failure_rates": {"pill": failure}}
        scenario = static(SPELLS | method | {"contraception.prevalence": 0.05})
        spec = {
            "scenario": scenario,
            "women": 50_000,
            "variants": {"more": {"contraception.prevalence": 0.3}},
        }
        return fertsim.experiment(spec).results["tfr_difference"][-1]

    # No user can conceive as often as 99% in a year, so such a method takes away none of her fecundability.
    # It is then the same draws that give the same conceptions, but for the last of their 16 bits.
    assert abs(more_births(0.99)) < 0.002
    assert more_births(0.05) < -0.5


def test_those_who_want_no_child_are_a_share_of_all_the_others():
    def desired(share):
        changes = {"motivation.want_none": share, "motivation.desired_variation": 0.2}
        return fertsim.simulate(static(changes), women=WOMEN, histories=True).women["desired_children"]

    usual, some = desired(0), desired(0.2)
    assert usual.min() > 0 and usual.filter(some > 0).equals(some.filter(some > 0))
    near_share((some == 0).sum(), WOMEN, 0.2)
    near(some.filter(some > 0).mean(), usual.mean(), usual.std() * (0.25 / WOMEN) ** 0.5)


def test_one_number_stands_for_every_age():
    flat = over(2020, 2030, {"exposure.inactive": 0.3})
    assert flat.get("exposure.inactive") == flat.get("exposure.inactive.33") == 0.3
    young = flat.updated({"exposure.inactive.15": 0.5})
    assert [young.get(f"exposure.inactive.{age}") for age in (15, 17.5, 20, 45)] == [0.5, 0.4, 0.3, 0.3]
    path = flat.updated({"exposure.inactive": {"by_year": {2020: 0.2, 2024: 0.4, 2028: {20: 0, 40: 0.2}}}})
    assert path.get("exposure.inactive", 2022) == pytest.approx(0.3)
    assert path.get("exposure.inactive.40", 2026) == pytest.approx(0.3)
    assert fertsim.load(path.to_dict()) == path
    with pytest.raises(fertsim.InputError, match=r"exposure.inactive: .*write 0.3 for 30%"):
        flat.updated({"exposure.inactive": 30})


def test_a_spell_of_nobody_gets_a_note():
    assert "nobody is inactive" in advice(static({"exposure.spell_months": 20}))[0]
    assert not advice(static({"exposure.spell_months": 20, "exposure.inactive.40": 0.2}))


def test_the_wait_after_a_stop_is_tallied_as_the_histories_show():
    model = with_even_chances(static(SPELLS))
    stepped = model.step(0, 0, 4000, histories=True)
    tables = {name: pl.from_arrow(each) for name, each in model.histories(stepped.lives, 0, 0).items()}
    stops = tables["episodes"].filter(reason="wanted_pregnancy").select("woman", stop="end_month")
    wait = pl.col("conception_month") - pl.col("stop")
    soon = stops.join(tables["pregnancies"], on="woman").filter(wait.is_between(0, 11))
    # A few take up a method again before they conceive, and those do not count.
    again = soon.join(tables["episodes"], on="woman").filter(
        pl.col("start_month").is_between("stop", "conception_month")
    )
    conceived = soon.join(again, on=["woman", "stop", "conception_month"], how="anti").n_unique(
        ["woman", "stop"]
    )
    assert stepped.tally["stops_to_conceive"].sum() == len(stops) > 1000
    assert stepped.tally["conceived_after_stop"].sum() == conceived
