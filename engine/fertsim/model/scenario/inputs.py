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


_AFTER_CONCEPTION = "Whole months after the month of conception"
INPUTS: dict[str, Input] = {
    "marriage.mean_age": Input(
        "Mean age at marriage", Number(15.1, 40, unit="years"), help="The singulate mean"
    ),
    "marriage.spread": Input(
        "Spread of ages at marriage", Number(0.5, 10, unit="years"), help="By default it follows the mean age"
    ),
    "marriage.minimum_age": Input(
        "Minimum age at marriage", Number(0, 40, unit="years"), 15.0, "Earlier marriages wait until this age"
    ),
    "marriage.ever_married": Input(
        "Ever married",
        Shares(AGE, "{ 15 = 0.1, 20 = 0.6, 30 = 1 }", direction=1),
        help="Own schedule, in place of the mean age: among those who marry",
    ),
    "marriage.never": Input("Never married", SHARE, 0.0, "At age 50"),
    "marriage.dissolved": Input(
        "Widowed or divorced",
        Shares(AGE, BY_AGE, direction=1, origin=(15, 0)),
        {50.0: 0.0},
        "Among the ever married, net of remarriage",
    ),
    "health.life_expectancy": Input(
        "Life expectancy", Number(20, 90, unit="years"), help="At birth, for both sexes", clock="period"
    ),
    "health.child_survival": Input(
        "Child survival",
        Shares(AGE, "{ 1 = 0.9, 5 = 0.85, 35 = 0.8 }", direction=-1, origin=(0, 1)),
        help="Own schedule, in place of the life expectancy: alive at each exact age",
        clock="period",
    ),
    "health.sterility": Input(
        "Sterility", Shares(AGE, BY_AGE, STERILITY, direction=1), "medium", "Permanently sterile"
    ),
    "health.breastfeeding_months": Input("Breastfeeding", MONTHS, 0.0, "Half of it is infecund"),
    "health.abstinence_months": Input("Abstinence", MONTHS, 0.0, "After a birth"),
    "motivation.have_target": Input(
        "Have a desired number", SHARE, help="The others never stop. By default all have one."
    ),
    "motivation.desired_children": Input(
        "Desired children", Number(0, 10, unit="children"), help="The mean, among those who have a number"
    ),
    "motivation.desired_shares": Input(
        "Desired children, in full",
        Shares(Number(0, 30, whole=True, unit="children"), "{ 2 = 0.6, 3 = 0.4 }", distribution=True),
        help="Own schedule, in place of the mean",
    ),
    "motivation.first_interval_months": Input("First interval", MONTHS, 0.0, "Spacing after marriage"),
    "motivation.interval_months": Input("Interval", MONTHS, 0.0, "Spacing after a birth"),
    "motivation.spacing_from": Input(
        "Start of spacing",
        Choice(("fecundity", "birth")),
        "fecundity",
        "The return of fecundity, or the birth",
    ),
    "motivation.count_children": Input(
        "Children who count",
        Choice(("surviving", "living")),
        "surviving",
        "Those who will be alive when she is 50, or those alive now",
    ),
    "practice.stopping": Input(
        "Use for stopping", SHARE, 0.0, "Among fecund married women who want no more", "period"
    ),
    "practice.spacing": Input(
        "Use for spacing", SHARE, 0.0, "Among fecund married women who are spacing", "period"
    ),
    "practice.abortion_stopping": Input(
        "Abortion for stopping", _RATIO, 0.0, "Ending 90% of pregnancies is 9", "period"
    ),
    "practice.abortion_spacing": Input(
        "Abortion for spacing", _RATIO, 0.0, "Among women who are spacing", "period"
    ),
    "practice.sterilization": Input(
        "Sterilization", SHARE, 0.0, "The chance at the start of each stopping spell", "period"
    ),
    "practice.effectiveness": Input(
        "Effectiveness", Choice(tuple(FAILURE_RATES)), "medium", "Sets the built-in failure rates", "period"
    ),
    "practice.methods": Input(
        "Method mix",
        ByMethod(True),
        {"iud": 0.3, "pill": 0.3, "condom": 0.4},
        f"Up to 24 methods. Built in: {', '.join(FAILURE_RATES['low'])}",
        "period",
    ),
    "practice.failure_rates": Input(
        "Failure rates",
        ByMethod(False),
        {},
        "Conceiving in 12 months of use. Adds a method, or overrides a built-in one.",
        "period",
    ),
    "biology.fecundability": Input(
        "Fecundability",
        Shares(AGE, "{ 15 = 0.01, 25 = 0.2, 50 = 0.1 }", FECUNDABILITY),
        "hutterite",
        "The monthly chance of conception",
    ),
    "biology.fecundability_level": Input("Level of fecundability", Number(0, 3), 1.0, "Multiplies the curve"),
    "biology.adolescent_shift": Input(
        "Adolescent shift",
        Number(-5, 5, unit="years"),
        0.0,
        "How late the curve is up to age 20, fading to none at 30. Negative is early.",
    ),
    "biology.foetal_loss": Input(
        "Foetal loss", Shares(AGE, "{ 20 = 0.2, 45 = 0.4 }", FOETAL_LOSS), "inoue", "Of all conceptions"
    ),
    "biology.heterogeneity": Input(
        "Heterogeneity", Number(0, 2), 0.0, "The coefficient of variation of fecundability between women"
    ),
    "biology.reference_fecundability": Input(
        "Reference fecundability", Number(0.01, 1), 0.28, "The one at which failure rates hold", "period"
    ),
    "biology.gestations.live_birth": Input("Time to a birth", _whole_months(6, 11), 9, _AFTER_CONCEPTION),
    "biology.gestations.foetal_death": Input(
        "Time to a foetal death", _whole_months(0, 9), 3, _AFTER_CONCEPTION
    ),
    "biology.gestations.abortion": Input("Time to an abortion", _whole_months(0, 9), 3, _AFTER_CONCEPTION),
    "biology.infecund_months.live_birth": Input(
        "Infecund after a birth", _whole_months(1, 24), 2, "Whole months, before breastfeeding"
    ),
    "biology.infecund_months.foetal_death": Input(
        "Infecund after a foetal death", _whole_months(0, 24), 2, "Whole months"
    ),
    "biology.infecund_months.abortion": Input(
        "Infecund after an abortion", _whole_months(0, 24), 2, "Whole months"
    ),
    "biology.sex_ratio": Input("Sex ratio", Number(0.5, 2, unit="boys per girl"), 1.05, "At birth", "period"),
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
