"""How a modern run would differ if one input did, without solving its chances again.

A calibration needs this for every number that it fits. A changed scenario is run on the same women, with the
chances that were solved for the first. Its prevalence then drifts. A few more runs change only the chances of
starting, and so much of their effect is taken off as undoes the drift. Years before a change are simulated
once, for all changes together.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fertsim.model.kernel.driver import BLOCK, aligned_blocks
from fertsim.model.kernel.modern import blocks
from fertsim.model.kernel.modern.encode import encode, set_inputs
from fertsim.model.kernel.modern.layout import AGES, DETAILS, FLOWS, HALVES, OUTCOMES, STATE, TALLY
from fertsim.model.rates.modern.rates import ModernRates
from fertsim.model.rules.modern import ModernModel
from fertsim.model.scenario.keys import split_key
from fertsim.model.scenario.paths import every_value
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.schedules.modern import rebuilt
from fertsim.model.solver.chances import calendar, hazard_of, mean_of_curve, uptake_of
from fertsim.model.solver.tasks import halves_lived
from fertsim.parallel import in_order

_SOLVED = (
    "prevalence",
    "prevalence_unmarried",
    "methods",
    "failure_rates",
    "discontinuation",
)
_FEWER_STARTS = 0.75  # a step down, which no limit on the chance can cut short
_KNOT_YEARS = 5
_AFTERMATH = 10  # years for which a passing change is followed. What is left of its effect is taken as 0.
_NO_RESPONSE = 0.002  # of prevalence to that step. Where demand has run out, a drift is not undone.
_REPORTED = TALLY.fields[next(iter(FLOWS))][1] // 8  # type: ignore[index]  # a tally's numbers before its flows


def _numbers(tallies: np.ndarray) -> np.ndarray:
    return tallies.view(np.int64).reshape(len(tallies), -1)


def needs_solving(scenario: Scenario, key: str) -> bool:
    """Whether a change to this number acts through the solved chances, and so needs a whole run."""
    name = split_key(key, "")[0]
    raises = any(every_value(scenario._values.get("contraception.raise_demand")))
    by_age = "contraception.prevalence_by_age" in scenario._values
    return (
        raises
        or by_age
        or name.removeprefix("contraception.") in _SOLVED
        or name in ("ages.weights", "past.use")
    )


@dataclass(frozen=True)
class Change:
    scenario: Scenario
    since: int | None = None  # a year before which no input differs
    until: int | None = None  # and one after which none does
    starts: np.ndarray | None = None  # multiplies the chances of starting, by year and union status


class Slopes:
    def __init__(self, centre: ModernModel, women: int) -> None:
        """`centre` is a solved model, in which every woman has the same chances."""
        self._centre, self._women = centre, women
        self._years = centre.schedules.years
        self._blocks = -(-women // BLOCK)  # of each cohort
        self._spare: list[tuple[np.ndarray, np.ndarray]] = []  # tallies and women: fresh memory is slow

    def _encoded(self, change: Change) -> blocks.Encoded:
        """The changed scenario for the kernel, with the centre's hazards of starting and rates of failure."""
        centre, chances = self._centre, self._centre.chances.copy()
        schedules = rebuilt(centre.schedules, centre.scenario, change.scenario)
        if schedules.states is centre.schedules.states:
            encoded = replace(centre.encoded, years=centre.encoded.years.copy())
            set_inputs(encoded.years, schedules)
        else:
            encoded = encode(schedules, centre.seed, centre.stratified)
        before, after = (
            each.numbers["biology.fecundability_level"] for each in (centre.schedules, schedules)
        )
        chances["residual"] *= ((before + 1e-9) / (after + 1e-9))[:, None]
        more = (mean_of_curve(schedules) / mean_of_curve(centre.schedules))[:, None]
        more = more * (1 if change.starts is None else change.starts)
        chances["uptake"] = uptake_of(hazard_of(chances["uptake"]) * more[:, None])
        return replace(encoded, years=calendar(encoded.years, schedules, chances))

    def _horizon(self, change: Change) -> int:
        """The year in which the first period that is not simulated begins."""
        followed = np.inf if change.until is None else change.until + _AFTERMATH
        return next((year for year in self._centre.scenario.periods if year >= followed), self._years[-1] + 1)

    def _halves_by(self, year: int | None) -> np.ndarray:
        """How far each cohort has lived when a year begins."""
        centre = self._centre
        if year is None:
            return np.zeros(len(centre.cohorts), int)
        ends = halves_lived(centre.schedules)[centre.older :][: len(centre.cohorts)]
        return np.clip(2 * (year - np.array(centre.cohorts) + 5), 0, ends)

    def _advance(
        self, encoded: blocks.Encoded, state: np.ndarray | None, tallies: np.ndarray, span: np.ndarray
    ) -> None:
        """Takes each cohort from the half-year in the first row of `span` to the one in the second."""
        cohorts = np.flatnonzero(span[1] > span[0])
        tasks = blocks.tasks_for(
            cohorts + self._centre.older, 0, self._women, span[1, cohorts], OUTCOMES | DETAILS
        )
        tasks["tally"] -= self._centre.older
        tasks["from_half"] = span[0, tasks["tally"]]
        if state is not None:  # girls take the blocks of women who are done
            tasks["block"] = tasks["tally"] % AGES * self._blocks + tasks["first"] // BLOCK
        blocks.advance(encoded, tasks, tallies, state)

    def _measured(
        self, measure: Callable[[ModernRates], np.ndarray], state: np.ndarray | None, tallies: np.ndarray,
        lived: np.ndarray, change: Change,
    ) -> np.ndarray:  # fmt: skip
        """Runs one change to its end. Returns the measures, then prevalence by period and union status."""
        centre = self._centre
        try:
            own_tallies, own_state = self._spare.pop()
        except IndexError:
            own_tallies, own_state = centre.empty_tallies(), aligned_blocks(STATE, AGES * self._blocks)
        _numbers(own_tallies)[:, :_REPORTED] = _numbers(tallies)[:, :_REPORTED]
        own, tallies = None, own_tallies
        if state is not None and lived.any():
            own = own_state
            own.view(np.uint8)[:] = state.view(np.uint8)
        ends = self._halves_by(self._horizon(change)) if centre.scenario.periods else [HALVES]
        self._advance(self._encoded(change), own, tallies, np.array([lived, ends]))
        rates = replace(centre.rates(tallies, self._women), scenario=change.scenario)
        found = np.concatenate([measure(rates), np.nan_to_num(rates.prevalence()).ravel()])
        self._spare.append((own_tallies, own_state))
        return found

    def _fewer_starts(self) -> tuple[list[Change], np.ndarray]:
        """Changes that lower starts around every fifth year, and the prevalences that each one moves."""
        centre, changes, bearing = self._centre, [], []
        periods = np.array(centre.scenario.periods or [0]) + (centre.scenario.step - 1) / 2
        knots = np.append(np.arange(periods[0], periods[-1] - 2, _KNOT_YEARS), periods[-1])
        used = centre.chances["uptake"].any(1) & (centre.schedules.prevalence > 0)
        for number, hat in enumerate(np.eye(len(knots))):
            by_year = np.interp(self._years, knots, hat)
            for status in np.flatnonzero(by_year @ used):
                whose = np.eye(2)[status]
                since = int(knots[number - 1]) if number else None
                until = int(knots[number + 1]) if number + 1 < len(knots) else None
                changes.append(
                    Change(centre.scenario, since, until, _FEWER_STARTS ** np.outer(by_year, whose))
                )
                weights = np.interp(periods, knots, hat)
                bearing.append(np.outer(weights / weights.sum(), whose).ravel())
        return changes, np.reshape(bearing, (len(changes), 2 * len(periods)))

    def differences(
        self,
        changes: Sequence[Change],
        measure: Callable[[ModernRates], np.ndarray],
        periods: Sequence[int],
        threads: int,
    ) -> np.ndarray:
        """What each change does to each measure, with prevalence held. `periods` dates the measures."""
        centre, (fewer, bearing) = self._centre, self._fewer_starts()
        runs = [
            *changes,
            *fewer,
            Change(centre.scenario, max((each.since or 0 for each in changes), default=0) or None),
        ]
        dates = sorted({each.since for each in runs}, key=lambda year: year or 0)
        state = aligned_blocks(STATE, AGES * self._blocks) if dates != [None] else None
        tallies, lived, found = centre.empty_tallies(), self._halves_by(None), dict[int, np.ndarray]()
        for date in dates:
            self._advance(centre.encoded, state, tallies, np.array([lived, lived := self._halves_by(date)]))
            due = [number for number, each in enumerate(runs) if each.since == date]
            work = partial(self._measured, measure, state, tallies, lived)
            found |= dict(zip(due, in_order(work, [runs[number] for number in due], threads), strict=True))
        moved = np.array([found[number] - found[len(runs) - 1] for number in range(len(runs) - 1)])
        dated = np.append(periods, np.repeat(centre.scenario.periods or 0, 2))
        moved *= dated < np.array([self._horizon(each) for each in runs[:-1]])[:, None]
        measures, drift = moved[:, : -bearing.shape[1]], moved[:, -bearing.shape[1] :] @ bearing.T
        response = drift[len(changes) :]
        needed = np.linalg.solve(
            response @ response.T + _NO_RESPONSE**2 * np.eye(len(fewer)), response @ drift[: len(changes)].T
        )
        return measures[: len(changes)] - needed.T @ measures[len(changes) :]
