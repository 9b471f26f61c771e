"""The free numbers as points of a unit cube, every one of which keeps bounds and monotone paths.

Along a monotone path, each coordinate places its knot between the knot before and the highest value
that still leaves room for those after.
"""

from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np

from fertsim.calibration.spec import CalibrationSettings, Parameter, Population
from fertsim.files.specs import Spec
from fertsim.scenario.editing import split_key
from fertsim.scenario.scales import off_scale, on_scale
from fertsim.scenario.scenario import rules_of


class Space:
    def __init__(
        self, spec: Spec[CalibrationSettings], populations: list[Population], parameters: list[Parameter]
    ) -> None:
        self.low, self.high = np.array([each.free.bounds for each in parameters]).T.copy()
        self.scales = [each.free.scale for each in parameters]
        self._chains: list[list[int]] = []  # parameters from lowest to highest
        directions = {key: 1 if way == "rising" else -1 for key, way in spec.settings.monotone.items()}
        directions = {key.removesuffix(".by_year"): way for key, way in directions.items()}
        for key in directions:
            split_key(key, spec.source)
        unused = set(directions)
        for population in populations:
            knots: dict[str, dict[float, int]] = {}
            for number, parameter in enumerate(parameters):
                for key in (
                    (parameter.key, *parameter.free.also)
                    if parameter.owner in (None, population.name)
                    else ()
                ):
                    name, place = split_key(key, spec.source, rules_of(population.scenario))
                    if (knot := place.removeprefix("by_year.")).replace(".", "", 1).isdigit() and (
                        "." not in knot or knot == place
                    ):
                        knots.setdefault(name, {})[float(knot)] = number
            for name, free in knots.items():
                if direction := directions.get(
                    name, getattr(rules_of(population.scenario).inputs[name].kind, "direction", 0)
                ):
                    unused.discard(name)
                    self._add_chain(population, name, free, direction)
        for name in sorted(unused):
            raise spec.error(
                f"[monotone] names {name}, but none of its years or ages is free. "
                f"Free one in [fit], or remove it."
            )
        for parameter, low, high in zip(parameters, self.low, self.high, strict=True):
            if low >= high:
                raise spec.error(
                    f"{parameter.key}: its bounds leave no room between its neighbours in a monotone path. "
                    f"Widen them."
                )

    def _add_chain(self, population: Population, name: str, free: dict[float, int], direction: int) -> None:
        given = population.scenario.get(name)
        given = (
            getattr(rules_of(population.scenario).inputs[name].kind, "levels", {}).get(given, {})
            if isinstance(given, str)
            else given
        )
        given = given.get("by_year", given) if isinstance(given, dict) else {}
        fixed = {
            float(knot): value
            for knot, value in given.items()
            if isinstance(value, float) and float(knot) not in free
        }
        for knot, number in free.items():
            for other in {*fixed, *free} - {knot}:
                low, high = (
                    (fixed[other],) * 2 if other in fixed else (self.low[free[other]], self.high[free[other]])
                )
                if (other - knot) * direction > 0:
                    self.high[number] = min(self.high[number], high)
                else:
                    self.low[number] = max(self.low[number], low)
        self._chains.append(list(dict.fromkeys(free[knot] for knot in sorted(free, reverse=direction < 0))))

    @property
    def widths(self) -> np.ndarray:
        """Of each range, on its scale."""
        return on_scale(self.high, self.scales) - on_scale(self.low, self.scales)

    def _floor(self, number: int, values: np.ndarray) -> float:
        below = [values[chain[chain.index(number) - 1]] for chain in self._chains if number in chain[1:]]
        return max([self.low[number], *below])

    def _order(self) -> list[int]:
        """Each parameter after those that it may not fall below."""
        graph: dict[int, set[int]] = {number: set() for number in range(len(self.low))}
        for chain in self._chains:
            for lower, higher in pairwise(chain):
                graph[higher].add(lower)
        return list(TopologicalSorter(graph).static_order())

    def values(self, point: np.ndarray) -> np.ndarray:
        values = np.zeros(len(point))
        for number in self._order():
            floor = self._floor(number, values)
            low, high = on_scale([floor, self.high[number]], self.scales[number])
            value = off_scale(low + point[number] * (high - low), self.scales[number])
            values[number] = min(max(float(value), floor), self.high[number])
        return values

    def point(self, values: np.ndarray) -> np.ndarray:
        values, point = values.copy(), np.zeros(len(values))
        for number in self._order():
            floor = self._floor(number, values)
            values[number] = np.clip(values[number], floor, self.high[number])
            low, value, high = on_scale([floor, values[number], self.high[number]], self.scales[number])
            point[number] = (value - low) / max(high - low, 1e-12)
        return point

    def on_bound(self, values: np.ndarray) -> np.ndarray:
        """Within a hundredth of the range of a bound, or of the knot below."""
        floors = np.array([self._floor(number, values) for number in range(len(values))])
        floors, values, high = on_scale([floors, values, self.high], self.scales)
        return np.minimum(values - floors, high - values) < 0.01 * self.widths
