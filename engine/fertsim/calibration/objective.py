"""Standardised residuals and their slopes, under common random numbers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fertsim.calibration.spec import Parameter, Population
from fertsim.errors import InputError
from fertsim.parallel import in_order
from fertsim.scenario.scenario import Scenario
from fertsim.scenario.varying import with_numbers
from fertsim.simulation import tally

# With common random numbers the objective is a fine staircase, so slopes are taken over a wide step.
STEP = 0.025


@dataclass
class Objective:
    populations: list[Population]
    parameters: list[Parameter]
    women: int
    seed: int
    threads: int
    # A population is not simulated again when only another's parameters move.
    _known: dict[tuple[str, tuple[float, ...]], np.ndarray] = field(default_factory=dict, init=False)
    notes: dict[str, list[str]] = field(default_factory=dict, init=False)  # of each one's latest run

    def settings(self, population: Population, values: np.ndarray) -> dict[str, float]:
        return {
            key: float(value)
            for parameter, value in zip(self.parameters, values, strict=True)
            if parameter.owner in (None, population.name)
            for key in (parameter.key, *parameter.free.also)
        }

    def scenario(self, population: Population, values: np.ndarray) -> Scenario:
        return with_numbers(population.scenario, self.settings(population, values))

    def simulated(self, values: np.ndarray, threads: int | None = None) -> np.ndarray:
        """The model's value for every target."""
        parts = []
        for population in self.populations:
            key = (population.name, tuple(self.settings(population, values).values()))
            if key not in self._known:
                rates = tally(
                    self.scenario(population, values), self.women, self.seed, threads or self.threads
                )
                self.notes[population.name] = rates.notes
                self._known[key] = np.array([target.simulated(rates) for target in population.targets])
            parts.append(self._known[key])
        return np.concatenate(parts)

    def residuals(self, values: np.ndarray, threads: int | None = None) -> np.ndarray:
        """In standard errors: the targets, then the priors."""
        observed, errors = np.array([(t.value, t.se) for each in self.populations for t in each.targets]).T
        priors = [
            (value - p.free.prior[0]) / p.free.prior[1]
            for p, value in zip(self.parameters, values, strict=True)
            if p.free.prior
        ]
        return np.concatenate([(self.simulated(values, threads) - observed) / errors, priors])

    def slopes(self, point: np.ndarray, to_values: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Central differences at a point of the unit cube. They are one-sided at an edge of what is valid."""
        centre = self.residuals(to_values(point))

        def side(move: tuple[int, float]) -> tuple[float, np.ndarray]:
            number, step = move
            moved = point.copy()
            moved[number] = np.clip(point[number] + step, 0, 1)
            try:
                return moved[number], self.residuals(to_values(moved), threads=1)
            except InputError:
                return point[number], centre

        moves = [(number, step) for number in range(len(point)) for step in (-STEP, STEP)]
        sides = list(in_order(side, moves, self.threads))
        return np.column_stack(
            [(b - a) / (y - x or 1) for (x, a), (y, b) in zip(sides[::2], sides[1::2], strict=True)]
        )
