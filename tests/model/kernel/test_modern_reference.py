"""The modern kernel against its plain-Python reference, woman by woman."""

from hypothesis import given, settings
from hypothesis import strategies as st

from fertsim.model.kernel.modern.reference import live
from fertsim.model.rates.modern.histories import MOTIVES, OUTCOMES, REASONS
from fertsim.model.rules.modern import ModernModel
from modern_support import SPELLS, over, static

share = st.floats(0, 1) | st.sampled_from([0, 1])


def over_time(values):
    return values | st.builds(lambda a, b: {"by_year": {2012: a, 2021: b}}, values, values)


def mix(x):
    return {"pill": x / 2, "patch": x / 2, "sterilization": (1 - x) / 2, "vasectomy": (1 - x) / 2}


INPUTS = {
    "marriage.mean_age": over_time(st.floats(13, 35)),
    "marriage.minimum_age": over_time(st.floats(10, 22)),
    "marriage.dissolved": over_time(share.map(lambda x: {20: x / 2, 50: x})),
    "exposure.first_sex_age": over_time(st.floats(12.5, 30)),
    "exposure.unmarried": over_time(share),
    "exposure.inactive": over_time(share | share.map(lambda x: {15: 0.5, 45: x})),
    "exposure.inactive_unmarried": over_time(share),
    "exposure.spell_months": over_time(st.floats(6, 600)),
    "exposure.inactive_starts": over_time(share),
    "motivation.want_none": over_time(share),
    "health.life_expectancy": over_time(st.floats(20, 100)),
    "health.sterility": st.sampled_from(["high", {"15": 0}]),
    "health.insusceptible_months": over_time(st.floats(0, 120)),
    "health.insusceptible_variation": st.floats(0, 1.5),
    "motivation.desired_children": over_time(st.floats(0, 12)),
    "motivation.desired_variation": st.floats(0, 1.5),
    "motivation.first_birth_age": over_time(st.floats(12, 45)),
    "motivation.union_first": over_time(share),
    "motivation.interval_months": over_time(st.floats(0, 120)),
    "motivation.interval_variation": st.floats(0, 1.5),
    "contraception.prevalence": over_time(share),
    "contraception.prevalence_unmarried": st.none() | over_time(share),
    "contraception.methods": over_time(share.map(mix)),
    "contraception.discontinuation": over_time(share),
    "contraception.switching": over_time(share),
    "contraception.postpartum": st.floats(0, 10),
    "contraception.raise_demand": st.booleans(),
    "abortion.unintended": over_time(share),
    "biology.fecundability": st.just({10: 0.3, 50: 0.3}),
    "biology.fecundability_level": over_time(st.floats(0, 3)),
    "biology.heterogeneity": st.floats(0, 1.5),
    "biology.miscarriage": share.map(lambda x: {20: x, 40: 0.3}),
    "biology.stillbirth": st.floats(0, 0.2),
    "biology.twins": st.floats(0, 0.5),
}


def assert_same_lives(scenario, seed, women, cohort, turned_away=0):
    model = ModernModel(scenario, seed, sampling=("stratified", "independent")[women % 2])
    model.encoded.years["turned_away"] = turned_away
    cohort %= len(model.cohorts)
    months, methods = 6 * model.halves(cohort), model.schedules.methods
    tables = model.histories(model.step(cohort, 64, women, histories=True).lives, cohort, 64)
    pregnancies, episodes, unions, needs = [], [], [], []
    for woman in range(64, 64 + women):
        life = live(model.encoded, model.older + cohort, woman, months)
        for p in life.pregnancies:
            deaths = [life if life < 420 else None for life in (*p.lives, 420, 420)][:2]
            end = (p.ends - 60, OUTCOMES[p.outcome], p.susceptible - 60, len(p.lives), *deaths)
            end = end if p.ends < months else (None, "under_way", *[None] * 4)
            method = None if p.method is None else methods[p.method]
            pregnancies.append((woman, p.conceived - 60, MOTIVES[p.motive], method, p.months_trying, *end))
        for e in life.episodes:
            end = (None, None) if e.end is None else (e.end - 60, REASONS[e.reason])
            episodes.append((woman, methods[e.method], e.start - 60, *end))
        married = set(life.months_in_union)
        starts, ends = ([t for t in life.months_in_union if t + side not in married] for side in (-1, 1))
        unions += [
            (woman, a - 60, b - 59 if b + 1 < months else None) for a, b in zip(starts, ends, strict=True)
        ]
        needs.append(tuple(sum(1 << age for age, m in life.unmet_need.items() if m == k) for k in (1, 2)))

    def rows(table, columns):
        return list(zip(*(tables[table][name].to_pylist() for name in columns.split()), strict=True))

    ends = "end_month outcome fecund_month children child_death_age_months twin_death_age_months"
    assert rows("pregnancies", f"woman conception_month motive method months_trying {ends}") == pregnancies
    assert rows("episodes", "woman method start_month end_month reason") == episodes
    assert rows("unions", "woman start_month end_month") == unions
    assert rows("women", "years_unmet_spacing years_unmet_limiting") == needs
    return len(pregnancies), len(episodes)


@settings(max_examples=35)
@given(
    st.fixed_dictionaries({}, optional=INPUTS),
    st.integers(0, 2**63 - 1),
    st.integers(1, 70),
    st.integers(0, 30),
)
def test_the_kernel_equals_its_reference(changes, seed, women, cohort):
    scenario = over(2020, 2022, {"contraception.failure_rates": {"patch": 0.3}}).updated(changes)
    assert_same_lives(scenario, seed, women, cohort)


def test_a_stock_out_equals_the_reference():
    assert assert_same_lives(static(), 1, 100, 0, turned_away=[[20_000, 0], [65_535, 40_000]])[1] > 100


def test_a_static_scenario_equals_the_reference_across_blocks():
    assert min(assert_same_lives(static(SPELLS), 1, 1100, 0)) > 3000
