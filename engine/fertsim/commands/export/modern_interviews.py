"""Interviews simulated women under the modern rules, and codes their answers as a DHS does.

Each woman is simulated up to the half-year of her interview, which falls in a random month of it.

Active women report sex in the last four weeks, and inactive women report none. A user's own method is coded
as "other modern". The calendar starts in January five years back, and `m10` covers the last five years.
"""

from functools import partial

import numpy as np
import polars as pl

from fertsim.commands.export.recode import as_recode
from fertsim.model.kernel.driver import BLOCK
from fertsim.model.kernel.lives import LONGEST
from fertsim.model.kernel.modern import blocks
from fertsim.model.kernel.modern.layout import (
    ADULT,
    IN_USE,
    LIVE_BIRTH,
    NEVER,
    PASS,
    SPACING,
    STOPPING,
    WANTS,
)
from fertsim.model.rates.modern.histories import REASONS, all_episodes, all_pregnancies, first_month
from fertsim.model.rules.modern import ModernModel
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.simulation import default_women, settled
from fertsim.parallel import in_order
from fertsim.surveys import contraceptive_calendar as calendar
from fertsim.surveys import variables as dhs

_FIFTEEN = 12 * ADULT
_DAYS_SINCE_SEX = 5  # an assumed mean for active women, since the rules do not date each act
# Codes of v626a.
_NEVER_HAD_SEX, _USING_FOR_SPACING, _USING_FOR_LIMITING, _NO_NEED, _NOT_MARRIED, _INFECUND = 0, 3, 4, 7, 8, 9


def _latest(events: np.ndarray, field: str, women: int, default: int) -> np.ndarray:
    """Return a field of each woman's last event, or `default` if she has none.

    The events must be in order of woman and date.
    """
    values = np.full(women, default)
    last = np.diff(events["woman"], append=-1) != 0
    values[events["woman"][last]] = events[field][last]
    return values


def _calendar(
    pregnancies: np.ndarray,
    episodes: np.ndarray,
    now: np.ndarray,
    length: np.ndarray,
    methods: tuple[str, ...],
) -> dict[str, pl.Series]:
    """Return the contraceptive calendar's two columns: each month's state, and the reasons for stopping."""
    states, reasons = (calendar.Calendar(now - length + 1, now, fill) for fill in "0 ")
    by_method = calendar.letters([calendar.METHODS.get(name, calendar.OTHER_MODERN)[1] for name in methods])
    states.mark(episodes["woman"], episodes["start"], episodes["end"], by_method[episodes["method"]])
    mothers = pregnancies["woman"]
    ends = pregnancies["end"]
    states.mark(mothers, pregnancies["conception"], ends, np.full(len(ends), ord("P")))
    states.mark(mothers, ends, ends + 1, np.where(pregnancies["outcome"] == LIVE_BIRTH, ord("B"), ord("T")))
    ended = episodes[(episodes["reason"] != IN_USE) & (episodes["end"] <= now[episodes["woman"]])]
    by_reason = calendar.letters([calendar.REASONS[name] for name in REASONS])
    reasons.mark(ended["woman"], ended["end"] - 1, ended["end"], by_reason[ended["reason"]])
    return {"vcal_1": states.text(), "vcal_2": reasons.text()}


def _children(pregnancies: np.ndarray, now: np.ndarray, blur: np.ndarray) -> pl.DataFrame:
    """Return a row for each mother, with lists of her children from the latest birth back.

    `blur` places the interview within its month.
    """
    deliveries = pregnancies[pregnancies["end"] <= now[pregnancies["woman"]]]
    rows, order = np.nonzero(np.arange(2) < deliveries["children"][:, None])
    born = deliveries[rows]
    mothers = born["woman"]
    life = born["life"][np.arange(len(born)), order]
    dead = (life < LONGEST) & (born["end"] + life + blur[mothers] - 0.5 < now[mothers])
    children = pl.DataFrame(
        {
            "woman": mothers,
            "dates": born["end"] - _FIFTEEN,
            "sexes": 1 + born["girl"][np.arange(len(born)), order],
            "deaths": np.where(dead, life, np.nan),
            "twins": np.where(born["children"] > 1, order + 1, 0),
            "planning": np.where(now[mothers] - born["end"] < 60, 1 + born["motive"], np.nan),
        },
        nan_to_null=True,
    )
    return children.reverse().group_by("woman").agg(pl.all())


def _interviewed(model: ModernModel, year: int, task: tuple[int, int, int]) -> pl.DataFrame:
    """Simulate and interview women of one age. `task` is their half-year, the first woman and how many."""
    half, first, women = task
    cohort = model.older + (model.cohorts.index(year + ADULT - half // 2) if model.scenario.periods else 0)
    lives = blocks.run(model.encoded, cohort, first, women, half + 1, histories=True).lives
    assert lives is not None
    random = np.random.default_rng([model.seed, half, first])
    now = half * PASS + random.integers(0, PASS, women)
    # A dynamic scenario's cohorts are all born in January. A static one has no calendar.
    month = now % 12 if model.scenario.periods else random.integers(0, 12, women)
    pregnancies = all_pregnancies(lives)
    episodes = all_episodes(lives, first)
    pregnancies["woman"] -= first
    episodes["woman"] -= first
    pregnancies = pregnancies[pregnancies["conception"] <= now[pregnancies["woman"]]]
    episodes = episodes[episodes["start"] <= now[episodes["woman"]]]

    methods = model.schedules.methods
    using = _latest(episodes, "end", women, -1) > now
    method = np.array([calendar.METHODS.get(name, calendar.OTHER_MODERN)[0] for name in methods])
    method = method[_latest(episodes, "method", women, 0)] * using
    conceived, ends, motive = (
        _latest(pregnancies, field, women, -1) for field in ("conception", "end", "motive")
    )
    ready = _latest(pregnancies, "ready", women, -1)
    blur = random.random(women)
    pregnant = ends > now
    cannot_conceive = ready > now  # she is pregnant or insusceptible
    marriage, sex = (
        first_month(lives, model.encoded.cohorts[cohort], state) for state in ("ever_married", "had_sex")
    )
    sex = np.minimum(sex, marriage)
    married = lives.of_women("union_since") < NEVER

    until = lives.of_women("motive_until").astype(int)
    infecund = lives.of_women("infecund") > 0
    # What was settled at the start of the half-year does not count a child conceived since.
    just_conceived = conceived >= half * PASS
    living = lives.of_women("children") - lives.of_women("dead")
    stopping = np.where(just_conceived, living >= lives.of_women("desired"), lives.of_women("stopping"))
    wants = np.select(
        [np.isin(method, dhs.STERILIZATIONS), infecund, stopping > 0, (until > now) | just_conceived],
        [dhs.STERILIZED, dhs.INFECUND, dhs.WANTS_NO_MORE, dhs.WANTS_LATER],
        dhs.WANTS_SOON,
    )
    motive_now = np.where(until > now, np.where(stopping, STOPPING, SPACING), WANTS)
    need = np.where(cannot_conceive, motive, motive_now)
    unmet = np.select(
        [
            using & (wants >= dhs.WANTS_NO_MORE),
            using,
            sex > now,
            ~married & ~cannot_conceive,
            infecund,
            need == WANTS,
        ],
        [_USING_FOR_LIMITING, _USING_FOR_SPACING, _NEVER_HAD_SEX, _NOT_MARRIED, _INFECUND, _NO_NEED],
        need,
    )
    length = 61 + month  # from January, five years back
    # First sex is put at the nearest start of a half-year, so half of those at a birthday came before it.
    early = random.integers(0, 2, women)
    inactive = lives.of_women("inactive") > 0
    days = np.minimum(random.geometric(1 / _DAYS_SINCE_SEX, women) - 1, 27)
    answers = {
        "woman": np.arange(women),
        "now": now - _FIFTEEN,
        "married": np.where(marriage <= now, marriage - _FIFTEEN, np.nan),
        "v008": (year - 1900) * 12 + 1 + month,
        "v017": np.full(women, (year - 1905) * 12 + 1),
        "v018": calendar.LENGTH + 1 - length,
        "v019": length,
        "v213": pregnant,
        "v214": np.where(pregnant, now - conceived + 1, np.nan),
        "v225": np.where(pregnant, 1 + motive, np.nan),
        "v312": method,
        "v405": (ready + blur - 0.5 > now)
        & ~pregnant
        & (_latest(pregnancies, "outcome", women, -1) == LIVE_BIRTH),
        "v502": (marriage <= now) * (2 - married),
        "v528": np.where(sex > now, np.nan, np.where(inactive, dhs.OVER_30_DAYS, days)),
        "v531": (10 + np.maximum(sex - early, 0) // 12) * (sex <= now),
        "v536": np.where(inactive, dhs.NO_RECENT_SEX, dhs.RECENT_SEX) * (sex <= now),
        "v605": wants,
        "v613": lives.of_women("desired"),
        "v626a": unmet,
    }
    frame = pl.DataFrame(answers | _calendar(pregnancies, episodes, now, length, methods), nan_to_null=True)
    children = _children(pregnancies, now, blur)
    return frame.join(children, on="woman", how="left", maintain_order="left").with_columns(
        v201=pl.col("dates").list.len().fill_null(0)
    )


def modern_interviews(
    scenario: Scenario, women: int, year: int, seed: int, threads: int
) -> tuple[pl.DataFrame, list[str]]:
    """Interview women aged 15-49 through one year, in the scenario's age structure.

    Return their recode file, and notes on any targets that the run missed.
    """
    if scenario.periods:
        scenario = scenario.updated(
            {"time": {"start": min(scenario.periods[0], year), "end": year + 1, "step": 1}}
        )
    model = ModernModel(scenario, seed, threads, sampling="independent")
    model, rates = settled(model, default_women(scenario), threads)
    random = np.random.default_rng(seed)
    weights = np.repeat(model.schedules.weights[-1, ADULT:], 2)
    counts = np.diff(np.floor(women * np.cumsum([0, *weights]) / weights.sum() + 0.5).astype(int))
    tasks = []
    first = 0
    for half, count in enumerate(counts.tolist(), 2 * ADULT):
        for start in range(0, count, blocks.MAX_HISTORIES):
            tasks.append((half, first + start, min(count - start, blocks.MAX_HISTORIES)))
        first += -(-count // BLOCK) * BLOCK
    everyone = pl.concat(in_order(partial(_interviewed, model, year), tasks, threads))
    return as_recode(everyone[random.permutation(women)], year), rates.notes
