"""Turns the rates of a run into numbers of people and events, year by year.

The run's fertility drives a one-year projection of the population. Each tally, divided by the simulated
women, is then multiplied by the projected women of that age. An event counts in the year in which it happens.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fertsim.commands.impact.assumptions import Assumptions
from fertsim.commands.impact.commodities import renewals_by_age, steady_renewals, supplies
from fertsim.demography.annual import MOTHERS, Trajectory, Year, project_each
from fertsim.model.kernel.modern.layout import (
    ABORTION,
    AGES,
    LENGTH_STEP,
    LIVE_BIRTH,
    MARRIED,
    MISCARRIAGE,
    STILLBIRTH,
    UNMARRIED,
)
from fertsim.model.rates.base import ADULT, ratio
from fertsim.model.rates.modern.rates import ModernRates
from fertsim.model.scenario.modern_methods import TRADITIONAL
from fertsim.model.scenario.scenario import methods_of

_AGES = np.arange(10, 50)
_ADULT, _TEENAGE = _AGES >= 15, _AGES < 20


@dataclass(frozen=True)
class Circumstances:
    """The population, mortality and costs that one case is counted in. Arrays are by year."""

    people: np.ndarray
    years: list[Year]
    methods: tuple[str, ...]
    maternal_mortality: np.ndarray  # deaths a birth
    child_mortality: np.ndarray  # before 5
    fixed_cost: np.ndarray
    assumed: Assumptions
    earlier_renewals: bool = False  # in a replay of a result that had them

    @cached_property
    def life_left(self) -> np.ndarray:
        """The years that a person can expect to live at each year's death rates, by year, sex and age."""
        surviving = np.array([year.surviving for year in self.years])
        left = np.zeros(surviving.shape)
        left[..., -1] = 1 / np.maximum(1 - surviving[..., -1], 0.02) - 0.5  # the open group
        for age in reversed(range(surviving.shape[2] - 1)):
            left[..., age] = 0.5 + surviving[..., age] * (0.5 + left[..., age + 1])
        return left


@dataclass(frozen=True)
class Accounts:
    """The events, users and costs of one case, with its projected population."""

    totals: dict[str, np.ndarray]  # by year
    by_method: dict[str, np.ndarray]  # by year and method
    course: Trajectory
    # The mean relative risk of a birth, by year. Each case's deaths are scaled by its risk over the base's.
    maternal_risk: np.ndarray
    child_risk: np.ndarray


class _Counts:
    """Scales the tallies of a run to the women of a projected population."""

    def __init__(self, rates: ModernRates, course: Trajectory) -> None:
        self.rates, self.course = rates, course
        self.women = course.mid_year[:, 0, MOTHERS]  # by year and age

    def persons(self, by_age: np.ndarray, ages: np.ndarray | int = 1) -> np.ndarray:
        """Scale counts by year and age to the population, and sum over age. `ages` weights each age."""
        return np.einsum("ya,ya...->y...", self.women * ages / self.rates.women, by_age)

    def of(self, tally: str, ages: np.ndarray | int = 1) -> np.ndarray:
        """Return the population's count of a named tally, by year."""
        return self.persons(self.rates.by_period(tally), ages)

    def renewals(self, circumstances: Circumstances, by_method: dict[str, np.ndarray]) -> np.ndarray:
        """Return the devices that wear out and are replaced, by year and method."""
        renewals = np.zeros(by_method["users"].shape)
        for number, method in enumerate(circumstances.methods):
            lasts = circumstances.assumed.of_method(method, "lasts_years")
            if lasts and circumstances.earlier_renewals:
                users, stops = (by_method[name][:, number] for name in ("users", "discontinuers"))
                renewals[:, number] = steady_renewals(users, stops, lasts)
            elif lasts:
                by_cohort = renewals_by_age(self.rates.tallies, number, lasts)
                renewals[:, number] = self.persons(self.rates.in_periods(by_cohort))
        return renewals

    def short_intervals(self) -> np.ndarray:
        """Return the births within 24 months of the mother's last, by year."""
        return self.of("interval_lengths")[:, : 24 // LENGTH_STEP].sum(1)

    def child_risk(self, assumed: Assumptions) -> np.ndarray:
        """Return the mean relative risk that a child dies under 5, by year of birth."""
        more = (assumed["risks.child_short_interval"] - 1) * self.short_intervals()
        more += (assumed["risks.child_mother_under_20"] - 1) * self.of("births", _TEENAGE)
        return 1 + np.nan_to_num(ratio(more, self.of("births")))

    def maternal_exposure(self, assumed: Assumptions, ages: np.ndarray | int = 1) -> np.ndarray:
        """Return each year's deliveries and unsafe abortions, weighted by their relative risks of death."""
        by_age = np.select(
            [_TEENAGE, _AGES >= 35],
            [assumed["risks.maternal_under_20"], assumed["risks.maternal_from_35"]],
            1,
        )
        deliveries = self.of("outcomes", by_age * ages)[:, [LIVE_BIRTH, STILLBIRTH]].sum(1)
        return (
            deliveries
            + self.of("outcomes", ages)[:, ABORTION]
            * assumed["risks.unsafe_abortions"]
            * assumed["risks.unsafe_abortion"]
        )

    def users_at_the_ends(self) -> dict[str, np.ndarray]:
        """Return the users at the start and the end of each year.

        `other_leavers` are those lost as women turn 50, die or emigrate, less those who immigrate.
        """
        rates = self.rates
        changes = (rates.tallies["starts"] - rates.tallies["stops"])[:, :AGES].sum(2)
        after = rates.in_periods(changes.cumsum(1))
        before = rates.in_periods(changes.cumsum(1) - changes)
        last_year = np.vstack([self.women[:1], np.roll(self.women[:-1], 1, axis=1)])
        turned_50 = np.append(0, after[:-1, -1] * self.women[:-1, -1])
        return {
            "users_start": (turned_50 + (before * last_year).sum(1)) / rates.women,
            "users_end": self.persons(after),
            "other_leavers": (turned_50 + (before * (last_year - self.women)).sum(1)) / rates.women,
        }


def shares_among(rates: ModernRates, course: Trajectory, ages: range) -> dict[str, np.ndarray]:
    """Return the women of these ages by year, and their use, unmet need and demand satisfied."""
    counts, among = _Counts(rates, course), np.isin(_AGES, ages)
    methods = methods_of(rates.scenario)
    women, wives = counts.women @ among, counts.persons(rates.woman_years[..., MARRIED], among)
    by_status = counts.persons(rates.user_years, among)[..., : len(methods)]
    using, unmet = by_status[:, MARRIED], counts.of("unmet", among).sum(1)
    is_modern = ~np.isin(methods, TRADITIONAL)
    modern = using[:, is_modern].sum(1)
    return {
        "women": women,
        "women_in_union": wives,
        "prevalence": ratio(using.sum(1), wives),
        "modern_prevalence": ratio(modern, wives),
        "demand_satisfied": ratio(modern, using.sum(1) + unmet),
        "unmet_need": ratio(unmet, wives),
        "prevalence_all": ratio(by_status.sum((1, 2)), women),
        "modern_prevalence_all": ratio(by_status[..., is_modern].sum((1, 2)), women),
        "women_with_demand": using.sum(1) + unmet,
    }


def _practice(
    counts: _Counts, circumstances: Circumstances
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Return the measures of contraceptive use and its cost: first by year, then by year and method."""
    rates = counts.rates
    methods = slice(len(circumstances.methods))
    shares = shares_among(rates, counts.course, ADULT)
    users = counts.persons(rates.user_years)
    using = counts.persons(rates.user_years, _ADULT)[:, MARRIED, methods]
    by_method = {
        "users": users.sum(1)[:, methods],
        "adopters": counts.of("starts")[:, methods],
        "discontinuers": counts.of("stops")[:, methods],
    }
    renewals = counts.renewals(circumstances, by_method)
    by_method |= supplies(circumstances.methods, circumstances.assumed, **by_method, renewals=renewals)
    totals = {
        **shares,
        "women_with_unmet_need": counts.of("unmet", _ADULT).sum(1),
        **{name: by_method[name].sum(1) for name in ("users", "adopters", "discontinuers")},
        "users_outside_union": users[:, UNMARRIED].sum(1),
        **counts.users_at_the_ends(),
        "cyp": by_method["cyp"].sum(1),
        "cost": by_method["cost"].sum(1) + circumstances.fixed_cost,
    }
    return totals, {"prevalence": ratio(using, shares["women_in_union"][:, None])} | by_method


def _pregnancies(counts: _Counts) -> dict[str, np.ndarray]:
    outcomes = counts.of("outcomes")
    unintended = counts.of("unintended_outcomes")
    return {
        "tfr": counts.rates.births_per_woman(),
        "pregnancies": outcomes.sum(1),
        "intended_pregnancies": (outcomes - unintended).sum(1),
        "unintended_pregnancies": unintended.sum(1),
        "deliveries": outcomes[:, LIVE_BIRTH],
        "abortions": outcomes[:, ABORTION],
        "miscarriages": outcomes[:, MISCARRIAGE],
        "stillbirths": outcomes[:, STILLBIRTH],
        "unintended_miscarriages": unintended[:, MISCARRIAGE],
        "unintended_stillbirths": unintended[:, STILLBIRTH],
        "births": counts.of("births"),
        "unintended_births": counts.of("unintended_births"),
        "teenage_births": counts.of("births", _TEENAGE),
        "short_interval_births": counts.short_intervals(),
    }


def accounts(
    runs: Sequence[ModernRates], circumstances: Circumstances, bases: Sequence[Accounts] | None = None
) -> list[Accounts]:
    """Project the population under each run's rates, and count its events, users and costs.

    Without `bases`, deaths follow the country's own mortality. With them, a run's deaths are scaled by how
    much riskier its births are than those of its base.
    """
    asfr = np.array([rates.by_period("births") / rates.women for rates in runs])
    courses = project_each(circumstances.people, circumstances.years, asfr)
    risks = np.array(
        [_Counts(*each).child_risk(circumstances.assumed) for each in zip(runs, courses, strict=True)]
    )
    relative = risks / ([base.child_risk for base in bases] if bases else risks)
    if (relative != 1).any():
        courses = project_each(circumstances.people, circumstances.years, asfr, relative)
    return [
        _accounts_of(_Counts(rates, courses[k]), circumstances, risks[k], bases[k] if bases else None)
        for k, rates in enumerate(runs)
    ]


def _accounts_of(
    counts: _Counts, circumstances: Circumstances, child_risk: np.ndarray, base: Accounts | None
) -> Accounts:
    assumed, course = circumstances.assumed, counts.course
    relative = child_risk / base.child_risk if base else 1
    sizes = course.people.sum((1, 2))
    practice, by_method = _practice(counts, circumstances)
    events = _pregnancies(counts)
    exposure = counts.maternal_exposure(assumed)
    maternal_risk = ratio(exposure, events["births"])
    totals = {
        "population": (sizes[:-1] + sizes[1:]) / 2,
        **practice,
        **events,
        "maternal_deaths": np.nan_to_num(exposure / (base.maternal_risk if base else maternal_risk))
        * circumstances.maternal_mortality,
        "child_deaths": events["births"] * relative * circumstances.child_mortality,
        "deaths": course.deaths,
        "migrants": course.migrants,
        "population_start": sizes[:-1],
        "population_end": sizes[1:],
    }
    mothers_years = ratio(counts.maternal_exposure(assumed, circumstances.life_left[:, 0, MOTHERS]), exposure)
    totals["maternal_life_years_lost"] = totals["maternal_deaths"] * np.nan_to_num(mothers_years)
    # Those who die under 5 are about a year old, on average.
    totals["child_life_years_lost"] = totals["child_deaths"] * circumstances.life_left[..., 1].mean(1)
    totals["life_years_lost"] = totals["maternal_life_years_lost"] + totals["child_life_years_lost"]
    totals["care_cost"] = (
        (events["deliveries"] + events["stillbirths"]) * assumed.get("costs.care.delivery")
        + events["abortions"] * assumed.get("costs.care.abortion")
        + events["miscarriages"] * assumed.get("costs.care.miscarriage")
    )
    return Accounts(totals, by_method, course, maternal_risk, child_risk)


def averted_by_use(
    with_use: ModernRates, without_use: ModernRates, circumstances: Circumstances, base: Accounts
) -> dict[str, np.ndarray]:
    """Return the base's users by year, and the further events that its women would have without a method."""
    with_it, without = (_Counts(rates, base.course) for rates in (with_use, without_use))
    fewer, more = _pregnancies(with_it), _pregnancies(without)
    exposure = without.maternal_exposure(circumstances.assumed) - with_it.maternal_exposure(
        circumstances.assumed
    )
    return {
        "users": base.totals["users"],
        **{
            f"{name}_averted": more[name] - fewer[name]
            for name in ("unintended_pregnancies", "births", "abortions")
        },
        "maternal_deaths_averted": ratio(exposure, base.maternal_risk) * circumstances.maternal_mortality,
    }
