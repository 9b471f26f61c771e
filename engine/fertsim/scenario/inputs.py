"""Every input of a scenario: its key, the values it takes, its default, and the clock it follows."""

from dataclasses import dataclass
from typing import Any

from fertsim.scenario.kinds import SHARE, ByMethod, Choice, Kind, Number, Shares
from fertsim.scenario.published import FAILURE_RATES, FECUNDABILITY, FOETAL_LOSS, STERILITY


@dataclass(frozen=True)
class Input:
    kind: Kind
    default: Any = None
    period: bool = False  # read at the start of each period; otherwise when the cohort turns 15


_AGE = Number(0, 100, unit=" for an age in years")
_MONTHS = Number(0, 120, unit=" months")
_RATIO = Number(0, 50, unit=" abortions per live birth")
_BY_AGE = "{ 20 = 0.01, 35 = 0.04, 50 = 0.15 }"


def _whole_months(low: int, high: int) -> Number:
    return Number(low, high, whole=True, unit=" months")


INPUTS: dict[str, Input] = {
    "marriage.mean_age": Input(Number(15.1, 40, unit=", the singulate means that a marriage curve reaches")),
    "marriage.spread": Input(Number(0.5, 10, unit=" years")),
    "marriage.minimum_age": Input(Number(0, 40, unit=" years"), 15.0),
    "marriage.ever_married": Input(Shares(_AGE, "{ 15 = 0.1, 20 = 0.6, 30 = 1 }", direction=1)),
    "marriage.never": Input(SHARE, 0.0),
    "marriage.dissolved": Input(Shares(_AGE, _BY_AGE, direction=1, origin=(15, 0)), {50.0: 0.0}),
    "health.life_expectancy": Input(Number(20, 90, unit=" years"), period=True),
    "health.child_survival": Input(
        Shares(_AGE, "{ 1 = 0.9, 5 = 0.85, 35 = 0.8 }", direction=-1, origin=(0, 1)), period=True
    ),
    "health.sterility": Input(Shares(_AGE, _BY_AGE, STERILITY, direction=1), "medium"),
    "health.breastfeeding_months": Input(_MONTHS, 0.0),
    "health.abstinence_months": Input(_MONTHS, 0.0),
    "motivation.have_target": Input(SHARE),
    "motivation.desired_children": Input(Number(0, 10, unit=" children")),
    "motivation.desired_shares": Input(
        Shares(Number(0, 30, whole=True, unit=" for a count"), "{ 2 = 0.6, 3 = 0.4 }", distribution=True)
    ),
    "motivation.first_interval_months": Input(_MONTHS, 0.0),
    "motivation.interval_months": Input(_MONTHS, 0.0),
    "motivation.spacing_from": Input(Choice(("fecundity", "birth")), "fecundity"),
    "motivation.count_children": Input(Choice(("surviving", "living")), "surviving"),
    "practice.stopping": Input(SHARE, 0.0, period=True),
    "practice.spacing": Input(SHARE, 0.0, period=True),
    "practice.abortion_stopping": Input(_RATIO, 0.0, period=True),
    "practice.abortion_spacing": Input(_RATIO, 0.0, period=True),
    "practice.sterilization": Input(SHARE, 0.0, period=True),
    "practice.effectiveness": Input(Choice(tuple(FAILURE_RATES)), "medium", period=True),
    "practice.methods": Input(ByMethod(True), {"iud": 0.3, "pill": 0.3, "condom": 0.4}, period=True),
    "practice.failure_rates": Input(ByMethod(False), {}, period=True),
    "biology.fecundability": Input(
        Shares(_AGE, "{ 15 = 0.01, 25 = 0.2, 50 = 0.1 }", FECUNDABILITY), "hutterite"
    ),
    "biology.fecundability_level": Input(Number(0, 3), 1.0),
    "biology.adolescent_shift": Input(Number(-5, 5, unit=" years"), 0.0),
    "biology.foetal_loss": Input(Shares(_AGE, "{ 20 = 0.2, 45 = 0.4 }", FOETAL_LOSS), "inoue"),
    "biology.heterogeneity": Input(Number(0, 2), 0.0),
    "biology.reference_fecundability": Input(Number(0.01, 1), 0.28, period=True),
    "biology.gestations.live_birth": Input(_whole_months(6, 11), 9),
    "biology.gestations.foetal_death": Input(_whole_months(0, 9), 3),
    "biology.gestations.abortion": Input(_whole_months(0, 9), 3),
    "biology.infecund_months.live_birth": Input(_whole_months(1, 24), 2),
    "biology.infecund_months.foetal_death": Input(_whole_months(0, 24), 2),
    "biology.infecund_months.abortion": Input(_whole_months(0, 24), 2),
    "biology.sex_ratio": Input(Number(0.5, 2, unit=" boys per girl"), 1.05, period=True),
}

# A user's own schedule, by the input of the built-in one that it replaces.
OWN_SCHEDULES = {
    "marriage.mean_age": "marriage.ever_married",
    "health.life_expectancy": "health.child_survival",
    "motivation.desired_children": "motivation.desired_shares",
}

YEAR = Number(1000, 3000, whole=True, unit=" for a year")
TIME = {"time.start": YEAR, "time.end": YEAR, "time.step": Number(1, 5, whole=True, unit=" years")}
MAX_SPAN = 500
TEXT = ("name", "description", "population")


def table_kind(key: str) -> Shares:
    kind = INPUTS[key].kind
    assert isinstance(kind, Shares)
    return kind
