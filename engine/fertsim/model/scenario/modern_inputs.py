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


def _as_in_inoue(key: str, **changes: object) -> Input:
    """Return the input of that key from Inoue's rules, with these changes and on the period clock."""
    return replace(INPUTS[key], clock="period", **changes)  # type: ignore[arg-type]


def _by_age(table: dict[int, float]) -> dict[float, float]:
    return {float(age): float(value) for age, value in table.items()}


MODERN_INPUTS: dict[str, Input] = {
    "ages.weights": _yearly(
        "Age structure",
        Shares(_GROUP, "{ 15 = 220, 20 = 180, 25 = 160 }", values=Number(0, 1e9)),
        help="The number of women in each five-year age group, in any unit. It replaces `population` as the "
        "weights of the ages.",
    ),
    "marriage.in_union": _yearly(
        "In a union",
        Shares(_GROUP, "{ 15 = 0.18, 20 = 0.55, 25 = 0.78 }"),
        help="The share of women who are married or living with a partner. Give the seven five-year groups "
        "from 15 to 45. It replaces the mean age.",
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
        "The median age at first sex. A woman who marries earlier first has sex at marriage.",
    ),
    "exposure.unmarried": _yearly(
        "Exposure outside a union",
        SHARE,
        0.3,
        "A multiplier of the chance of conception, for a woman who has had sex and is not in a union",
    ),
    "exposure.inactive": _yearly(
        "Inactive wives",
        Shares(AGE, BY_AGE, for_all=True),
        0.0,
        "The share of wives who seldom have sex at present, for example because the husband is away",
    ),
    "exposure.inactive_unmarried": _yearly(
        "Inactive outside a union",
        Shares(AGE, BY_AGE, for_all=True),
        0.0,
        "The share who have no partner at present, among women who have had sex and are not in a union",
    ),
    "exposure.spell_months": _yearly(
        "Length of a spell",
        Number(6, 600, unit="months"),
        50.0,
        "The mean time until the model decides again whether a woman is sexually active",
    ),
    "exposure.inactive_starts": _yearly(
        "Starts while inactive",
        SHARE,
        0.5,
        "A multiplier of the chance of starting a method, for an inactive wife",
    ),
    "health.life_expectancy": _as_in_inoue("health.life_expectancy", kind=Number(20, 100, unit="years")),
    "health.child_survival": _as_in_inoue(
        "health.child_survival",
        help="The share of children who are alive at each exact age. A projection still takes adult "
        "mortality from the life expectancy.",
    ),
    "health.maternal_mortality": Input(
        "Maternal mortality",
        Number(0, 10_000, unit="per 100,000 births"),
        help="The maternal mortality ratio, for projections",
        clock="projection",
    ),
    "health.sex_gap": Input(
        "Sex gap",
        Number(-15, 15, unit="years"),
        help="Women's life expectancy minus men's, for projections",
        clock="projection",
    ),
    "migration.net": Input(
        "Net migration",
        Number(-1e8, 1e8, unit="people a year"),
        help="Immigrants minus emigrants, for projections",
        clock="projection",
    ),
    "health.sterility": _as_in_inoue(
        "health.sterility", default=_by_age({20: 0.01, 30: 0.025, 35: 0.05, 40: 0.17, 45: 0.55, 50: 0.92})
    ),
    "health.insusceptible_months": _yearly(
        "Insusceptibility", MONTHS, 11.0, "The mean length of amenorrhoea or abstinence after a birth"
    ),
    "health.insusceptible_variation": Input(
        "Spread of insusceptibility",
        _VARIATION,
        0.55,
        "How much insusceptibility differs between births, as a coefficient of variation",
    ),
    "motivation.desired_children": _yearly(
        "Desired children",
        Number(0, 12, unit="children"),
        3.5,
        "The mean desired number of children. Women counted in `want_none` are left out of this mean.",
    ),
    "motivation.want_none": _yearly(
        "Want no child", SHARE, 0.0, "The share of women who want no child at all"
    ),
    "motivation.desired_variation": Input(
        "Spread of desired children",
        _VARIATION,
        0.4,
        "How much desired family size differs between women, as a coefficient of variation",
    ),
    "motivation.first_birth_age": _yearly(
        "Age when ready for a child",
        Number(12, 45, unit="years"),
        19.0,
        "The mean age at which a woman is ready for her first child",
    ),
    "motivation.union_first": _yearly(
        "Union first",
        SHARE,
        0.0,
        "The share of women who want no child while they are not in a union",
    ),
    "motivation.interval_months": _yearly(
        "Interval", MONTHS, 36.0, "The mean time that a woman wants to wait after a birth"
    ),
    "motivation.interval_variation": Input(
        "Spread of intervals",
        _VARIATION,
        0.55,
        "How much the wait after a birth varies, as a coefficient of variation",
    ),
    "contraception.prevalence": _yearly(
        "Prevalence", SHARE, 0.0, "The share of wives aged 15-49 who use any method"
    ),
    "contraception.prevalence_by_age": _yearly(
        "Prevalence by age",
        Shares(Number(15, 45, whole=True, unit="years of age"), "{ 15 = 0.2, 20 = 0.35, 25 = 0.45 }", step=5),
        help="The share of wives who use any method, in each five-year age group. If you also give "
        "`prevalence`, these shares are scaled to match it.",
    ),
    "contraception.prevalence_unmarried": _yearly(
        "Prevalence outside unions",
        SHARE,
        help="The share who use any method, among women aged 15-49 who are not in a union. By default, "
        "their chance of starting is that of wives multiplied by `exposure.unmarried`.",
    ),
    "contraception.methods": _yearly(
        "Method mix",
        ByMethod(True),
        {"implant": 0.15, "iud": 0.1, "injectable": 0.3, "pill": 0.2, "condom": 0.15, "sterilization": 0.1},
        f"Each method's share of users, for up to {MAX_METHODS} methods",
    ),
    "contraception.failure_rates": _yearly(
        "Failure",
        ByMethod(False),
        {},
        "The share of episodes of use that end in a conception within 12 months",
    ),
    "contraception.discontinuation": _yearly(
        "Discontinuation",
        ByMethod(False, for_all=True),
        {},
        "The share of episodes of use that end within 12 months, for any reason. You can give one "
        "number for all methods.",
    ),
    "contraception.switching": _yearly(
        "Switching",
        ByMethod(False, for_all=True),
        {"all": SWITCHING},
        "The chance that a woman chooses again from the method mix at once, if she stops her method "
        "but still wants to avoid a pregnancy",
    ),
    "contraception.postpartum": _yearly(
        "Postpartum starts",
        Number(0, 10),
        0.55,
        "A multiplier of the chance of starting a method, during amenorrhoea or abstinence after a birth",
    ),
    "contraception.starts_by_age": _yearly(
        "Starts by age",
        Shares(AGE, BY_AGE, values=Number(0, 10)),
        _by_age({17: 0.5, 22: 1, 27: 1, 32: 0.75, 37: 0.6, 42: 0.5, 47: 0.4}),
        "A multiplier of the chance of starting a method, at each age",
    ),
    "contraception.unmarried_starts_by_age": _yearly(
        "Starts by age outside unions",
        Shares(AGE, BY_AGE, values=Number(0, 10)),
        help="The multipliers that replace `starts_by_age` for women who are not in a union",
    ),
    "contraception.stops_by_age": _yearly(
        "Stops by age",
        Shares(AGE, BY_AGE, values=Number(0, 10)),
        _by_age({40: 1, 45: 1.3, 50: 2}),
        "A multiplier of the chance of stopping a method, at each age",
    ),
    "contraception.raise_demand": _yearly(
        "Raise demand",
        Flag(),
        False,
        "Whether fertsim may lower the desired number of children, when too few women want a method to "
        "reach the prevalence",
    ),
    "abortion.unintended": _yearly(
        "Abortion",
        SHARE,
        0.4,
        "The share of unintended pregnancies that end in abortion. Miscarriages and stillbirths are "
        "not counted.",
    ),
    "biology.fecundability": _as_in_inoue(
        "biology.fecundability",
        default=_by_age({12: 0, 17: 0.2, 25: 0.2, 30: 0.156, 35: 0.121, 40: 0.094, 45: 0.074, 50: 0.057}),
        help="The monthly chance of a recognised conception, without a method",
    ),
    "biology.fecundability_level": _as_in_inoue("biology.fecundability_level", default=0.65),
    "biology.heterogeneity": replace(INPUTS["biology.heterogeneity"], kind=_VARIATION, default=0.5),
    "biology.miscarriage": _yearly(
        "Miscarriage",
        Shares(AGE, BY_AGE),
        {17.5: 0.167, 22.5: 0.112, 27.5: 0.097, 32.5: 0.108, 37.5: 0.167, 42.5: 0.332, 47.5: 0.569},
        "The share of recognised pregnancies that end in miscarriage",
        source="Magnus and others (2019), as FPsim gives them",
    ),
    "biology.stillbirth": _yearly(
        "Stillbirth",
        Number(0, 0.2),
        0.0139,
        "The share of all births that are stillbirths",
        source="UN IGME (2020), for the world",
    ),
    "biology.twins": _yearly(
        "Twins",
        Number(0, 0.5),
        0.0136,
        "The share of deliveries that are of twins",
        source="Smits and Monden (2011), for developing countries",
    ),
    "biology.sex_ratio": _as_in_inoue("biology.sex_ratio"),
    "past.year": Input(
        "Year of the present",
        YEAR,
        help="The last year of the five-year period that the other inputs describe",
        clock="past",
    ),
    "past.years_of_change": Input(
        "Years of change",
        Number(1, MOST_YEARS_OF_CHANGE, unit="years"),
        help="How many years the change from the past to the present took. The default is 12.",
        clock="past",
    ),
    "past.use": Input(
        "Use in the past",
        _TIMES,
        help="A multiplier of prevalence in the past, both in and outside unions",
        clock="past",
    ),
    "past.desired_children": Input(
        "Desired children in the past",
        _TIMES,
        help="A multiplier of the mean desired number of children in the past",
        clock="past",
    ),
    "past.waits": Input(
        "Waits in the past",
        _TIMES,
        help="A multiplier of two waits in the past: the wait after a birth, and the years from age 12 "
        "until a woman is ready for a child",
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
