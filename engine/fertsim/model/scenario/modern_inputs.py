"""Every input of the modern rules, declared once.

Each has a label, a kind that checks its values, and perhaps a default, a line of help and a source. A default
without a source is assumed. An input on the "period" clock may change from one calendar year to the next.
"""

from dataclasses import replace
from functools import partial

from fertsim.model.scenario.inputs import AGE, BY_AGE, INPUTS, MONTHS, YEAR, Input
from fertsim.model.scenario.kinds import SHARE, ByMethod, Flag, Number, Shares
from fertsim.model.scenario.modern_methods import MAX_METHODS, SWITCHING

_yearly = partial(Input, clock="period")
_VARIATION = Number(0, 1.5)
_GROUP = Number(10, 45, whole=True, unit="years of age")
MOST_YEARS_OF_CHANGE = 20
_TIMES = Number(0, 5, unit="times")
_SPREAD = "Its coefficient of variation"


def _as_in_inoue(key: str, **changes: object) -> Input:
    """Return the input of that key from Inoue's rules, with these changes and on the period clock."""
    return replace(INPUTS[key], clock="period", **changes)  # type: ignore[arg-type]


def _by_age(table: dict[int, float]) -> dict[float, float]:
    return {float(age): float(value) for age, value in table.items()}


MODERN_INPUTS: dict[str, Input] = {
    "ages.weights": _yearly(
        "Age structure",
        Shares(_GROUP, "{ 15 = 220, 20 = 180, 25 = 160 }", values=Number(0, 1e9)),
        help="Women by five-year group, in any unit. It weights ages, in place of `population`.",
    ),
    "marriage.in_union": _yearly(
        "In a union",
        Shares(_GROUP, "{ 15 = 0.18, 20 = 0.55, 25 = 0.78 }"),
        help="Married or living together, by five-year group. It replaces the mean age.",
    ),
    "marriage.mean_age": _as_in_inoue("marriage.mean_age", kind=Number(13, 40, unit="years")),
    "marriage.spread": _as_in_inoue("marriage.spread"),
    "marriage.minimum_age": _as_in_inoue("marriage.minimum_age", default=10.0),
    "marriage.ever_married": _as_in_inoue("marriage.ever_married"),
    "marriage.never": _as_in_inoue("marriage.never"),
    "marriage.dissolved": _as_in_inoue("marriage.dissolved"),
    "exposure.first_sex_age": _yearly(
        "Age at first sex",
        Number(12.5, 40, unit="years"),
        18.0,
        "The median, unless marriage makes it earlier",
    ),
    "exposure.unmarried": _yearly(
        "Exposure outside a union",
        SHARE,
        0.3,
        "The chance of conception after first sex, relative to a wife's",
    ),
    "exposure.inactive": _yearly(
        "Inactive wives",
        Shares(AGE, BY_AGE, for_all=True),
        0.0,
        "Those who seldom have sex at present, perhaps because a husband is away",
    ),
    "exposure.inactive_unmarried": _yearly(
        "Inactive outside a union",
        Shares(AGE, BY_AGE, for_all=True),
        0.0,
        "Those who have no partner at present, among unmarried women who have had sex",
    ),
    "exposure.spell_months": _yearly(
        "Length of a spell",
        Number(6, 600, unit="months"),
        50.0,
        "The mean time until it is drawn again whether she is active",
    ),
    "exposure.inactive_starts": _yearly(
        "Starts while inactive",
        SHARE,
        0.5,
        "An inactive wife's chance of starting, relative to an active one's",
    ),
    "health.life_expectancy": _as_in_inoue("health.life_expectancy", kind=Number(20, 100, unit="years")),
    "health.child_survival": _as_in_inoue(
        "health.child_survival",
        help="Own schedule: alive at each exact age. A projection takes adults from the life expectancy.",
    ),
    "health.maternal_mortality": Input(
        "Maternal mortality",
        Number(0, 10_000, unit="per 100,000 births"),
        help="For projections",
        clock="projection",
    ),
    "health.sex_gap": Input(
        "Sex gap",
        Number(-15, 15, unit="years"),
        help="Women's life expectancy less men's, for projections",
        clock="projection",
    ),
    "migration.net": Input(
        "Net migration", Number(-1e8, 1e8, unit="people a year"), help="For projections", clock="projection"
    ),
    "health.sterility": _as_in_inoue(
        "health.sterility", default=_by_age({20: 0.01, 30: 0.025, 35: 0.05, 40: 0.17, 45: 0.55, 50: 0.92})
    ),
    "health.insusceptible_months": _yearly(
        "Insusceptibility", MONTHS, 11.0, "The mean time in amenorrhoea or abstinence after a birth"
    ),
    "health.insusceptible_variation": Input("Spread of insusceptibility", _VARIATION, 0.55, _SPREAD),
    "motivation.desired_children": _yearly(
        "Desired children", Number(0, 12, unit="children"), 3.5, "The mean, leaving out `want_none`"
    ),
    "motivation.want_none": _yearly("Want no child", SHARE, 0.0, "Women who want no child at all"),
    "motivation.desired_variation": Input("Spread of desired children", _VARIATION, 0.4, _SPREAD),
    "motivation.first_birth_age": _yearly(
        "Age when ready for a child",
        Number(12, 45, unit="years"),
        19.0,
        "The mean. Until then she is spacing.",
    ),
    "motivation.union_first": _yearly(
        "Union first",
        SHARE,
        0.0,
        "Women who want no child while outside a union, even when they are ready for one",
    ),
    "motivation.interval_months": _yearly(
        "Interval", MONTHS, 36.0, "The mean time for which she spaces after a birth"
    ),
    "motivation.interval_variation": Input("Spread of intervals", _VARIATION, 0.55, _SPREAD),
    "contraception.prevalence": _yearly(
        "Prevalence", SHARE, 0.0, "Any method, among married women aged 15-49"
    ),
    "contraception.prevalence_by_age": _yearly(
        "Prevalence by age",
        Shares(Number(15, 45, whole=True, unit="years of age"), "{ 15 = 0.2, 20 = 0.35, 25 = 0.45 }", step=5),
        help="Among married women, by five-year group. With `prevalence` too, it gives only the pattern.",
    ),
    "contraception.prevalence_unmarried": _yearly(
        "Prevalence outside unions",
        SHARE,
        help="Among all women aged 15-49 who are not in one. Without it they start at `exposure.unmarried` "
        "times the chance of wives.",
    ),
    "contraception.methods": _yearly(
        "Method mix",
        ByMethod(True),
        {"implant": 0.15, "iud": 0.1, "injectable": 0.3, "pill": 0.2, "condom": 0.15, "sterilization": 0.1},
        f"Of users, for up to {MAX_METHODS} methods",
    ),
    "contraception.failure_rates": _yearly(
        "Failure",
        ByMethod(False),
        {},
        "Episodes that end in a conception within 12 months. A new method needs one.",
    ),
    "contraception.discontinuation": _yearly(
        "Discontinuation",
        ByMethod(False, for_all=True),
        {},
        "Episodes that end within 12 months, for any reason. One number serves all methods.",
    ),
    "contraception.switching": _yearly(
        "Switching",
        ByMethod(False, for_all=True),
        {"all": SWITCHING},
        "Those who at once draw a method again, among women who stop and still have a motive",
    ),
    "contraception.postpartum": _yearly(
        "Postpartum starts",
        Number(0, 10),
        0.55,
        "The chance of starting while insusceptible, relative to later",
    ),
    "contraception.starts_by_age": _yearly(
        "Starts by age",
        Shares(AGE, BY_AGE, values=Number(0, 10)),
        _by_age({17: 0.5, 22: 1, 27: 1, 32: 0.75, 37: 0.6, 42: 0.5, 47: 0.4}),
        "The relative chance of starting",
    ),
    "contraception.unmarried_starts_by_age": _yearly(
        "Starts by age outside unions",
        Shares(AGE, BY_AGE, values=Number(0, 10)),
        help="The same for women who are not in a union. By default they have `starts_by_age`.",
    ),
    "contraception.stops_by_age": _yearly(
        "Stops by age",
        Shares(AGE, BY_AGE, values=Number(0, 10)),
        _by_age({40: 1, 45: 1.3, 50: 2}),
        "The relative chance of stopping",
    ),
    "contraception.raise_demand": _yearly(
        "Raise demand", Flag(), False, "Lower desired children just enough, where prevalence needs it"
    ),
    "abortion.unintended": _yearly("Abortion", SHARE, 0.4, "Of unintended pregnancies, losses aside"),
    "biology.fecundability": _as_in_inoue(
        "biology.fecundability",
        default=_by_age({12: 0, 17: 0.2, 25: 0.2, 30: 0.156, 35: 0.121, 40: 0.094, 45: 0.074, 50: 0.057}),
        help="The monthly chance of a conception that is recognised",
    ),
    "biology.fecundability_level": _as_in_inoue("biology.fecundability_level", default=0.65),
    "biology.heterogeneity": replace(INPUTS["biology.heterogeneity"], kind=_VARIATION, default=0.5),
    "biology.miscarriage": _yearly(
        "Miscarriage",
        Shares(AGE, BY_AGE),
        {17.5: 0.167, 22.5: 0.112, 27.5: 0.097, 32.5: 0.108, 37.5: 0.167, 42.5: 0.332, 47.5: 0.569},
        "Of recognised pregnancies",
        source="Magnus and others (2019), as FPsim gives them",
    ),
    "biology.stillbirth": _yearly(
        "Stillbirth", Number(0, 0.2), 0.0139, "Of all births", source="UN IGME (2020), for the world"
    ),
    "biology.twins": _yearly(
        "Twins",
        Number(0, 0.5),
        0.0136,
        "Of deliveries",
        source="Smits and Monden (2011), for developing countries",
    ),
    "biology.sex_ratio": _as_in_inoue("biology.sex_ratio"),
    "past.year": Input(
        "Year of the present",
        YEAR,
        help="The last of the five years that the other inputs describe",
        clock="past",
    ),
    "past.years_of_change": Input(
        "Years of change",
        Number(1, MOST_YEARS_OF_CHANGE, unit="years"),
        help="Those before the present, over which the multipliers went to 1. By default 12.",
        clock="past",
    ),
    "past.use": Input(
        "Use in the past", _TIMES, help="Multiplies prevalence, in and out of unions", clock="past"
    ),
    "past.desired_children": Input(
        "Desired children in the past", _TIMES, help="Multiplies their mean", clock="past"
    ),
    "past.waits": Input(
        "Waits in the past",
        _TIMES,
        help="Multiplies the interval, and the years from age 12 to readiness for a child",
        clock="past",
    ),
}
# Inputs that the first stored experiments did not have. At their defaults they change nothing.
LATER_INPUTS = (
    "exposure.inactive",
    "exposure.inactive_unmarried",
    "exposure.spell_months",
    "exposure.inactive_starts",
    "motivation.want_none",
)
