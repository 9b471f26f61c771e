"""Declares every input of Inoue's rules, once. The checks and the manual's table both read this."""

from dataclasses import dataclass
from typing import Any, Literal

from fertsim.model.scenario.kinds import SHARE, ByMethod, Choice, Kind, Number, Shares
from fertsim.model.scenario.published import FAILURE_RATES, FECUNDABILITY, FOETAL_LOSS, STERILITY


@dataclass(frozen=True)
class Input:
    """One input: its label, the kind of value that it takes, its default, and when it is read."""

    label: str
    kind: Kind
    default: Any = None
    help: str = ""
    # A cohort input is read once, when she enters the model. A period input reaches all women.
    # Only a projection reads the rest.
    clock: Literal["cohort", "period", "projection", "past"] = "cohort"
    source: str = ""  # of the default, if it is published

    @property
    def unit(self) -> str:
        return self.kind.unit


AGE = Number(0, 100, unit="years of age")
MONTHS = Number(0, 120, unit="months")
_RATIO = Number(0, 50, unit="abortions per live birth")
BY_AGE = "{ 20 = 0.01, 35 = 0.04, 50 = 0.15 }"


def _whole_months(low: int, high: int) -> Number:
    return Number(low, high, whole=True, unit="months")


INPUTS: dict[str, Input] = {
    "marriage.mean_age": Input(
        "Mean age at marriage",
        Number(15.1, 40, unit="years"),
        help="The singulate mean age at first marriage",
    ),
    "marriage.spread": Input(
        "Spread of ages at marriage",
        Number(0.5, 10, unit="years"),
        help="The standard deviation of the age at first marriage. By default it depends on the mean age.",
    ),
    "marriage.minimum_age": Input(
        "Minimum age at marriage",
        Number(0, 40, unit="years"),
        15.0,
        "A woman who would marry younger waits until this age",
    ),
    "marriage.ever_married": Input(
        "Ever married",
        Shares(AGE, "{ 15 = 0.1, 20 = 0.6, 30 = 1 }", direction=1),
        help="The share who have married by each age, among women who ever marry. It replaces the mean age.",
    ),
    "marriage.never": Input(
        "Never married", SHARE, 0.0, "The share of women who have never married by age 50"
    ),
    "marriage.dissolved": Input(
        "Widowed or divorced",
        Shares(AGE, BY_AGE, direction=1, origin=(15, 0)),
        {50.0: 0.0},
        "The share of ever-married women who are widowed or divorced, and have not remarried",
    ),
    "health.life_expectancy": Input(
        "Life expectancy",
        Number(20, 90, unit="years"),
        help="Life expectancy at birth, for both sexes together",
        clock="period",
    ),
    "health.child_survival": Input(
        "Child survival",
        Shares(AGE, "{ 1 = 0.9, 5 = 0.85, 35 = 0.8 }", direction=-1, origin=(0, 1)),
        help="The share of children who are alive at each exact age. It replaces the life expectancy.",
        clock="period",
    ),
    "health.sterility": Input(
        "Sterility",
        Shares(AGE, BY_AGE, STERILITY, direction=1),
        "medium",
        "The share of women who are permanently sterile",
    ),
    "health.breastfeeding_months": Input(
        "Breastfeeding",
        MONTHS,
        0.0,
        "The length of breastfeeding. A woman cannot conceive for half of this time.",
    ),
    "health.abstinence_months": Input(
        "Abstinence", MONTHS, 0.0, "The length of sexual abstinence after a birth"
    ),
    "motivation.have_target": Input(
        "Have a desired number",
        SHARE,
        help="The share of women who have a desired number of children. The other women never try to stop. "
        "By default every woman has a number.",
    ),
    "motivation.desired_children": Input(
        "Desired children",
        Number(0, 10, unit="children"),
        help="The mean desired number of children, among women who want a particular number",
    ),
    "motivation.desired_shares": Input(
        "Desired children, in full",
        Shares(Number(0, 30, whole=True, unit="children"), "{ 2 = 0.6, 3 = 0.4 }", distribution=True),
        help="The share of women who want each number of children. It replaces the mean.",
    ),
    "motivation.first_interval_months": Input(
        "First interval", MONTHS, 0.0, "How long a woman wants to wait after her marriage"
    ),
    "motivation.interval_months": Input(
        "Interval", MONTHS, 0.0, "How long a woman wants to wait after a birth"
    ),
    "motivation.spacing_from": Input(
        "Start of spacing",
        Choice(("fecundity", "birth")),
        "fecundity",
        "Whether the wait after a birth starts when she can conceive again, or at the birth",
    ),
    "motivation.count_children": Input(
        "Children who count",
        Choice(("surviving", "living")),
        "surviving",
        "Which children count towards her desired number: those who will be alive when she is 50, or "
        "those who are alive at the time",
    ),
    "practice.stopping": Input(
        "Use for stopping",
        SHARE,
        0.0,
        "The share who use a method, among fecund wives who want no more children",
        "period",
    ),
    "practice.spacing": Input(
        "Use for spacing",
        SHARE,
        0.0,
        "The share who use a method, among fecund wives who want to wait",
        "period",
    ),
    "practice.abortion_stopping": Input(
        "Abortion for stopping",
        _RATIO,
        0.0,
        "Abortions among women who want no more children. A value of 9 means nine abortions for each "
        "live birth.",
        "period",
    ),
    "practice.abortion_spacing": Input(
        "Abortion for spacing", _RATIO, 0.0, "Abortions among women who want to wait", "period"
    ),
    "practice.sterilization": Input(
        "Sterilization",
        SHARE,
        0.0,
        "The chance that a woman who wants no more children is sterilized. It applies at marriage and "
        "after each pregnancy.",
        "period",
    ),
    "practice.effectiveness": Input(
        "Effectiveness",
        Choice(tuple(FAILURE_RATES)),
        "medium",
        "Which set of built-in failure rates is used",
        "period",
    ),
    "practice.methods": Input(
        "Method mix",
        ByMethod(True),
        {"iud": 0.3, "pill": 0.3, "condom": 0.4},
        "Each method's share of users, for up to 24 methods. "
        f"These are built in: {', '.join(FAILURE_RATES['low'])}.",
        "period",
    ),
    "practice.failure_rates": Input(
        "Failure rates",
        ByMethod(False),
        {},
        "The share of users who conceive in 12 months of use. Give a rate to add a method, or to "
        "replace a built-in rate.",
        "period",
    ),
    "biology.fecundability": Input(
        "Fecundability",
        Shares(AGE, "{ 15 = 0.01, 25 = 0.2, 50 = 0.1 }", FECUNDABILITY),
        "hutterite",
        "The monthly chance of conception without a method",
    ),
    "biology.fecundability_level": Input(
        "Level of fecundability", Number(0, 3), 1.0, "A multiplier of fecundability at every age"
    ),
    "biology.adolescent_shift": Input(
        "Adolescent shift",
        Number(-5, 5, unit="years"),
        0.0,
        "How much later fecundability rises in young women. The full delay applies up to age 20, and "
        "none applies from age 30. A negative value means earlier.",
    ),
    "biology.foetal_loss": Input(
        "Foetal loss",
        Shares(AGE, "{ 20 = 0.2, 45 = 0.4 }", FOETAL_LOSS),
        "inoue",
        "The share of conceptions that end in a foetal death",
    ),
    "biology.heterogeneity": Input(
        "Heterogeneity",
        Number(0, 2),
        0.0,
        "How much fecundability differs between women, as a coefficient of variation",
    ),
    "biology.reference_fecundability": Input(
        "Reference fecundability",
        Number(0.01, 1),
        0.28,
        "The fecundability of the women for whom the failure rates are true",
        "period",
    ),
    "biology.gestations.live_birth": Input(
        "Time to a birth",
        _whole_months(6, 11),
        9,
        "Whole months between the month of conception and a live birth",
    ),
    "biology.gestations.foetal_death": Input(
        "Time to a foetal death",
        _whole_months(0, 9),
        3,
        "Whole months between the month of conception and a foetal death",
    ),
    "biology.gestations.abortion": Input(
        "Time to an abortion",
        _whole_months(0, 9),
        3,
        "Whole months between the month of conception and an abortion",
    ),
    "biology.infecund_months.live_birth": Input(
        "Infecund after a birth",
        _whole_months(1, 24),
        2,
        "Whole months in which a woman cannot conceive after a birth. Breastfeeding adds to them.",
    ),
    "biology.infecund_months.foetal_death": Input(
        "Infecund after a foetal death",
        _whole_months(0, 24),
        2,
        "Whole months in which a woman cannot conceive after a foetal death",
    ),
    "biology.infecund_months.abortion": Input(
        "Infecund after an abortion",
        _whole_months(0, 24),
        2,
        "Whole months in which a woman cannot conceive after an abortion",
    ),
    "biology.sex_ratio": Input(
        "Sex ratio", Number(0.5, 2, unit="boys per girl"), 1.05, "The sex ratio at birth", "period"
    ),
}

YEAR = Number(1000, 3000, whole=True, unit="for a year")
TIME = {"time.start": YEAR, "time.end": YEAR, "time.step": Number(1, 5, whole=True, unit="years")}
MAX_SPAN = 500
TEXT = ("name", "description", "rules", "population", "country", "origin")


def table_kind(key: str) -> Shares:
    """Return the kind of an input that is a table by age or by number of children."""
    kind = INPUTS[key].kind
    assert isinstance(kind, Shares)
    return kind
