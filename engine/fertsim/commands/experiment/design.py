"""The runs of an experiment: every replicate, draw, variant, grid point and sample point, crossed.

A run is worked out from its number when needed, so a large design takes little memory.
"""

import hashlib
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fertsim.commands.experiment.fits import Fitted, calibration_draws, fit_of, fitted, found_fit
from fertsim.commands.experiment.sample import sample_size, sampled
from fertsim.commands.experiment.spec import ExperimentSettings
from fertsim.errors import InputError
from fertsim.files.specs import Spec
from fertsim.model.kernel.streams import STREAM_VERSION
from fertsim.model.rules import model_class
from fertsim.model.scenario.advice import advice
from fertsim.model.scenario.fit import Fit
from fertsim.model.scenario.keys import dotted_settings, split_key
from fertsim.model.scenario.loader import scenario_in
from fertsim.model.scenario.modern_inputs import LATER_INPUTS
from fertsim.model.scenario.numbers import with_numbers
from fertsim.model.scenario.scenario import Scenario, resolved, rules_of, with_fit, with_source
from fertsim.model.scenario.uncertainty import still_fitted
from fertsim.model.schedules.inoue import build
from fertsim.options import Sampling

MAX_RUNS = 200_000
MAX_ROWS = 5_000_000
FEWEST_WOMEN = 1000
_MOST_NOTES = 5


@dataclass(frozen=True)
class Point:
    """One run's place in the design, and the inputs that it changes."""

    replicate: int
    draw: int
    variant: str | None
    changes: dict[str, Any]


class Design:
    """An experiment's settings, with every run checked before any is simulated."""

    def __init__(self, spec: Spec[ExperimentSettings], sampling: Sampling | None = None) -> None:
        self.spec = spec
        self.settings = settings = spec.settings
        self._sizes = [
            settings.replicates,
            settings.uncertainty.draws if settings.uncertainty else 1,
            len(settings.variants) or 1,
            *map(len, settings.grid.values()),
            sample_size(settings.sample),
        ]
        self.runs = math.prod(self._sizes)
        self.points = math.prod(self._sizes[2:])
        base = self._base()
        self.fit, fit_notes = self._fit(base)
        self.base = with_fit(base, None)  # or it would travel to a cluster with every run
        self.sampling = sampling or settings.sampling or model_class(base).SAMPLING
        self._check_settings()
        self._names = list(settings.variants)
        self.variants = {
            name: self._variant(name, dict(changes)) for name, changes in settings.variants.items()
        }
        self._sample = sampled(spec, rules_of(self.base))
        self.draws = calibration_draws(spec, self._fitted, self.base)
        self._drawn = {
            name: still_fitted(self.fit, scenario) if self.fit else {}
            for name, (scenario, _) in self.variants.items()
        }
        given = [
            *dict.fromkeys(key for _, changes in self.variants.values() for key in changes),
            *settings.grid,
            *self._sample,
        ]
        for key in given:
            split_key(key, spec.source)
            if given.count(key) > 1:
                raise spec.error(f"{key} is varied in two of [variants], [grid] and [sample]. Keep one.")
        self.keys = given
        self.for_sensitivity = bool(settings.sample and settings.sample.sensitivity)
        self.notes = fit_notes + self._unused_settings()
        for number in range(self.runs):
            self._check_run(number)

    @cached_property
    def _fitted(self) -> Fitted | None:
        return fitted(self.spec)

    def _fit(self, base: Scenario) -> tuple[Fit | None, list[str]]:
        if self._fitted:
            return fit_of(*self._fitted), []
        return found_fit(base) if self.settings.automatic_bands else (None, [])

    def _base(self) -> Scenario:
        if self.settings.scenario is not None:
            return scenario_in(self.spec, self.settings.scenario)
        if self._fitted is None:
            raise self.spec.error('scenario is missing. Add one at the top, like scenario = "pakistan".')
        fit, name = self._fitted
        return with_source(fit.scenarios[name], self.spec.source)

    def _check_settings(self) -> None:
        settings = self.settings
        error = self.spec.error
        if self.runs > MAX_RUNS or self.runs * len(self.base.periods) > MAX_ROWS:
            raise error(
                f"the design has {self.runs:,} runs. The limit is {MAX_RUNS:,}, and {MAX_ROWS:,} runs times "
                "periods. Use fewer values, or a [sample] in place of a [grid]."
            )
        if settings.women and settings.precision:
            raise error("give women or precision, not both. max_women caps a precision.")
        if min(settings.women or settings.max_women, settings.max_women) < FEWEST_WOMEN:
            raise error(
                f"women and max_women must be at least {FEWEST_WOMEN:,}, for the paired errors to be "
                f"reliable."
            )
        if settings.sample and settings.sample.sensitivity and self.runs > self._sizes[-1]:
            raise error(
                "sample.sensitivity needs the sample alone. "
                "Remove the grid, variants, replicates and uncertainty."
            )

    def _unused_settings(self) -> list[str]:
        settings = self.settings
        notes = [] if settings.precision else self.spec.unused("precision", "precision_of", "max_women")
        sample = settings.sample
        if sample and sample.sensitivity and "method" in sample.model_fields_set and sample.method != "sobol":
            notes.append("sample.method has no effect with sensitivity, which needs a Sobol sequence.")
        return notes

    def _variant(self, name: str, changes: dict[str, Any]) -> tuple[Scenario, dict[str, Any]]:
        key = f"variant {name!r}"
        scenario = scenario_in(self.spec, changes.pop("scenario", self.base), f"{key}: scenario")
        return scenario, dotted_settings(changes, f"{self.spec.source}: {key}")

    def point(self, number: int) -> Point:
        """Return the point of the run with this number, counted from 0. The sample varies fastest."""
        places = []
        for size in reversed(self._sizes):
            number, place = divmod(number, size)
            places.append(place)
        replicate, draw, variant, *grid, sample = reversed(places)
        name = self._names[variant] if self._names else None
        changes = {} if name is None else dict(self.variants[name][1])
        changes |= {
            key: values[place] for (key, values), place in zip(self.settings.grid.items(), grid, strict=True)
        }
        changes |= {key: float(values[sample]) for key, values in self._sample.items()}
        return Point(replicate, draw, name, changes)

    def drawn_base(self, draw: dict[str, float]) -> Scenario:
        return with_numbers(self.base, draw) if draw else self.base

    def scenario(self, point: Point, draw: dict[str, float]) -> Scenario:
        """Return a point's scenario under a draw.

        The point's changes come last, so they override the draw.
        """
        start = self.base
        if point.variant is not None:
            start = self.variants[point.variant][0]
            draw = {key: value for key, value in draw.items() if key in self._drawn[point.variant]}
        return with_numbers(with_numbers(start, draw) if draw else start, point.changes)

    def scenarios(self, point: Point) -> tuple[Scenario, Scenario]:
        """Return a run's scenario and its base. Both take the same draw from a calibration."""
        draw = self.draws[point.draw]
        return self.scenario(point, draw), self.drawn_base(draw)

    def _check_run(self, number: int) -> None:
        point = self.point(number)
        if point.replicate:
            return
        try:
            scenario, _ = self.scenarios(point)
            if (scenario.periods, scenario.step) != (self.base.periods, self.base.step):
                raise InputError(
                    "its [time] is not the base scenario's, so they cannot be compared. "
                    "Give the base scenario the same [time]."
                )
            if scenario.rules != self.base.rules:
                raise InputError(
                    "its rules are not the base scenario's, so they share no women. Use the same rules."
                )
            # The one limit that only the schedules show.
            if scenario.rules == "inoue" and scenario.get("biology.heterogeneity"):
                build(scenario)
            if len(self.notes) < _MOST_NOTES:
                self.notes += [note for note in advice(scenario) if note not in self.notes]
        except InputError as error:
            what = [] if point.variant is None else [f"variant {point.variant!r}"]
            what += [f"{key} = {value}" for key, value in point.changes.items()]
            problem = str(error).removeprefix(f"{self.spec.source}: ")
            raise self.spec.error(f"run {number + 1} ({', '.join(what)}): {problem}") from None

    def record(self) -> dict[str, Any]:
        """Return all that decides the results, with a fingerprint that comments and layout do not change."""
        settings = self.settings.model_dump(
            exclude={"name", "scenario", "variants", "uncertainty", "sampling"}, exclude_none=True
        )
        if self.sampling == "stratified":  # the other stays unsaid, so that stored experiments still resume
            settings["sampling"] = self.sampling
        variants = {
            name: {"changes": changes}
            | ({} if scenario == self.base else {"scenario": resolved(scenario, LATER_INPUTS)})
            for name, (scenario, changes) in self.variants.items()
        }
        record = {
            "stream_version": STREAM_VERSION,
            "scenario": resolved(self.base, LATER_INPUTS),
            "design": settings | {"variants": variants, "draws": self.draws},
        }
        # Python callers may give NumPy numbers.
        record = json.loads(json.dumps(record, default=lambda value: value.item()))
        digest = hashlib.sha256(json.dumps(record).encode())
        for values in self._sample.values():
            digest.update(values.round(9).tobytes())
        return record | {"fingerprint": digest.hexdigest()}
