"""The objective under the modern rules, whose chances must be solved at every step.

Each step starts from the sweeps of the step before. Most slopes need no solving at all: see `rules.slopes`.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fertsim.commands.calibrate.objective import Objective
from fertsim.commands.calibrate.spec import Parameter
from fertsim.errors import InputError
from fertsim.model.rates.base import Rates
from fertsim.model.rules import Model, model_class
from fertsim.model.rules.modern import ModernModel
from fertsim.model.rules.slopes import Change, Slopes, needs_solving
from fertsim.model.scenario.keys import split_key
from fertsim.model.scenario.numbers import neighbouring_knots, with_numbers
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.simulation import run_model, settled
from fertsim.parallel import in_order

_RATES = ("asfr", "marital_asfr", "tfr", "abortion_rate", "unintended_rate")
_OFFSET = 5  # standard errors, added to a rate so that one of 0 has a logarithm


def _slope_women(scenario: Scenario) -> int:
    """Return the women of each cohort for a slope. Over many periods, fewer give as many years of life."""
    if not scenario.periods:
        return 32_768
    return 512 if scenario.get("time.start") else 2048


@dataclass(frozen=True)
class _Side:
    """One end of the step that gives a parameter's slope."""

    place: float  # its distance from the centre, in the unit cube
    values: np.ndarray
    scenarios: list[Scenario]


@dataclass
class ModernObjective(Objective):
    # The last few scenarios that were run, each with its model under the run's mean chances.
    _solved: dict[Scenario, ModernModel] = field(default_factory=dict, init=False)

    def _model(self, scenario: Scenario, threads: int) -> Model:
        """Return the scenario's model, whose solver starts from the population's last run."""
        if scenario.rules != "modern":
            return model_class(scenario)(scenario, self.seed, sampling=self.sampling)
        earlier = (model for each, model in reversed(self._solved.items()) if each.name == scenario.name)
        return ModernModel(
            scenario, self.seed, threads, sampling=self.sampling, women=self.women, base=next(earlier, None)
        )

    def run(self, scenario: Scenario, threads: int | None) -> Rates:
        model = self._model(scenario, threads or self.threads)
        if not isinstance(model, ModernModel):
            return run_model(model, self.women, threads or self.threads)
        model, rates = settled(model, self.women, threads or self.threads)
        self._solved = dict(list(self._solved.items())[-4 * len(self.populations) :]) | {scenario: model}
        return rates

    @cached_property
    def _of_rates(self) -> np.ndarray:
        return np.array([target.measure in _RATES for each in self.populations for target in each.targets])

    def misses(self, simulated: np.ndarray, targets: slice = slice(None)) -> np.ndarray:
        """Return the misses in standard errors, those of rates on a logarithmic scale.

        Inputs multiply rates, so their logarithms are nearly linear. Near a target the two scales agree.
        """
        plain = super().misses(simulated, targets)
        observed, errors = self.observed[:, targets]
        size = observed / errors + _OFFSET
        return np.where(self._of_rates[targets], size * np.log1p(plain / size), plain)

    @property
    def _dynamic(self) -> bool:
        return any(each.scenario.periods for each in self.populations)

    def step(self, parameter: Parameter) -> float:
        """Return a wider step than under Inoue's rules, because slopes are taken on fewer women."""
        return max(super().step(parameter), 0.1 if self._dynamic else 0.05)

    def _changed(self, place: int, centre: _Side, values: np.ndarray) -> set[str]:
        """Return the keys of the population at `place` whose values differ from the centre's."""
        moved = (each for each, a, b in zip(self.parameters, centre.values, values, strict=True) if a != b)
        return {key for each in moved for key in each.keys_in(self.populations[place].name)}

    def _moved(self, place: int, centre: _Side, values: np.ndarray) -> Scenario:
        """Return a population's scenario at these values.

        Setting only what changed is much quicker, but the shares of a mix must be set together.
        """
        population = self.populations[place]
        keys = self._changed(place, centre, values)
        if any(split_key(key, "")[0].endswith(("methods", "shares")) for key in keys):
            return self.scenario(population, values)
        settings = self.settings(population, values)
        return with_numbers(centre.scenarios[place], {key: settings[key] for key in keys})

    def _sides(
        self, centre: _Side, point: np.ndarray, to_values: Callable[[np.ndarray], np.ndarray], number: int
    ) -> tuple[_Side, _Side]:
        """Return the two ends of a parameter's step. The centre stands in for an end that is not valid.

        For a scenario over time one end is enough, which halves the work.
        """
        sides = []
        inward = 1 if point[number] < 0.5 else -1
        for way in inward, -inward:
            moved = point.copy()
            moved[number] = np.clip(point[number] + way * self.step(self.parameters[number]), 0, 1)
            with suppress(InputError):
                values = to_values(moved)
                scenarios = [self._moved(k, centre, values) for k in range(len(self.populations))]
                sides.append(_Side(moved[number] - point[number], values, scenarios))
                if self._dynamic:
                    break
        return (*sides, centre, centre)[:2]  # type: ignore[return-value]

    def _differences(self, place: int, centre: _Side, pairs: list[tuple[_Side, _Side]]) -> np.ndarray:
        """Return the change in one population's misses across each step, by parameter and target."""
        population = self.populations[place]
        scenario = centre.scenarios[place]
        women = min(self.women, _slope_women(scenario))
        first = sum(len(each.targets) for each in self.populations[:place])

        def measure(rates: Rates) -> np.ndarray:
            return self.misses(
                self.measured(population, rates), slice(first, first + len(population.targets))
            )

        changes = {}
        whole_runs = {}
        for number, pair in enumerate(pairs):
            keys = {key for side in pair for key in self._changed(place, centre, side.values)}
            solved_anew = any(scenario.rules != "modern" or needs_solving(scenario, key) for key in keys)
            span = neighbouring_knots(scenario, *keys) if len(keys) == 1 else (None, None)
            for sign, side in zip((1, -1), pair, strict=True):
                if solved_anew:
                    whole_runs[number, sign] = side.scenarios[place]
                elif keys and side is not centre:
                    changes[number, sign] = Change(side.scenarios[place], *span)

        def whole_run(changed: Scenario) -> np.ndarray:
            return measure(run_model(self._model(changed, 1), women, 1))

        if scenario.rules == "modern" and scenario not in self._solved:
            self.run(scenario, None)
        found = dict(zip(whole_runs, in_order(whole_run, whole_runs.values(), self.threads), strict=True))
        if changes:
            moved = Slopes(self._solved[scenario], women).differences(
                list(changes.values()),
                measure,
                [each.period or 0 for each in population.targets],
                self.threads,
            )
            found |= dict(zip(changes, moved, strict=True))
        differences = np.zeros((len(pairs), len(population.targets)))
        for (number, sign), values in found.items():
            differences[number] += sign * values
        return differences

    def slopes(self, point: np.ndarray, to_values: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        values = to_values(point)
        centre = _Side(0, values, [self.scenario(each, values) for each in self.populations])
        pairs = [self._sides(centre, point, to_values, number) for number in range(len(point))]
        targets = np.hstack([self._differences(k, centre, pairs) for k in range(len(self.populations))])
        penalties = np.array([self.penalties(a.values) - self.penalties(b.values) for a, b in pairs])
        return np.hstack([targets, penalties]).T / [a.place - b.place or 1 for a, b in pairs]
