"""A calibration's file: its populations, their targets and the free numbers."""

import math
import os
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, model_validator

from fertsim.calibration.sampled import SurveyDesign
from fertsim.calibration.targets import Target, read_targets
from fertsim.files.specs import Seed, Spec, SpecLike, SpecModel, Women, dotted, read_spec
from fertsim.files.tables import is_frame
from fertsim.options import DEFAULT_SEED
from fertsim.scenario.loading import scenario_in
from fertsim.scenario.rule_sets import RuleSet
from fertsim.scenario.scales import Scale
from fertsim.scenario.scenario import Scenario, rules_of
from fertsim.scenario.varying import check_bounds

MAX_FREE = 60
_OWN = ("scenario", "targets", "checks", "survey")  # of each population


class Free(SpecModel):
    bounds: tuple[float, float]
    start: float | None = None
    prior: tuple[float, PositiveFloat] | None = None  # mean and standard deviation
    also: list[str] = []  # other keys that take the same value
    scale: Scale = "linear"  # of the search, the prior's standard deviation and the interval

    @model_validator(mode="before")
    @classmethod
    def _bare_bounds(cls, value: Any) -> Any:
        if not isinstance(value, dict) and not (isinstance(value, list | tuple) and len(value) == 2):
            raise ValueError("give the bounds as [lowest, highest]")
        return value if isinstance(value, dict) else {"bounds": value}


FreeNumbers = Annotated[dict[str, Free], dotted(Free)]


class PopulationSettings(SpecModel):
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,40}$")]
    scenario: Any
    targets: Any
    checks: Any = None
    survey: SurveyDesign | None = None
    fit: FreeNumbers = {}


class CalibrationSettings(SpecModel):
    scenario: Any = None
    targets: Any = None
    checks: Any = None
    survey: SurveyDesign | None = None
    population: list[PopulationSettings] = []
    fit: FreeNumbers = {}
    uncertain: Annotated[dict[str, PositiveFloat], dotted()] | None = None  # held inputs' standard deviations
    monotone: Annotated[dict[str, Literal["rising", "falling"]], dotted()] = {}
    women: Women | None = None
    seed: Seed = DEFAULT_SEED
    starts: Annotated[int, Field(ge=1, le=100)] | None = None


@dataclass(frozen=True)
class Population:
    name: str
    scenario: Scenario
    targets: list[Target]
    checks: list[Target]
    survey: SurveyDesign | None


@dataclass(frozen=True)
class Parameter:
    key: str
    free: Free
    rules: RuleSet
    owner: str | None  # the one population it belongs to, or None if all share it
    held: bool = False  # not fitted, but uncertain

    @property
    def label(self) -> str:
        return f"{self.key} ({self.owner})" if self.owner else self.key


def _populations(spec: Spec[CalibrationSettings]) -> list[PopulationSettings]:
    settings = spec.settings
    if settings.population:
        names = [each.name.lower() for each in settings.population]
        if any(getattr(settings, key) is not None for key in _OWN) or len(set(names)) < len(names):
            raise spec.error(
                "with [[population]], give each its own name, scenario and targets, and none at the top. "
                "So too for checks and survey."
            )
        return settings.population
    for key in ("scenario", "targets"):
        if getattr(settings, key) is None:
            raise spec.error(
                f'{key} is missing. Add scenario = "pakistan" and targets = "targets.csv" above [fit].'
            )
    return [PopulationSettings(name="main", **{key: getattr(settings, key) for key in _OWN})]


def _table(spec: Spec[CalibrationSettings], key: str, source: Any, scenario: Scenario) -> list[Target]:
    if not is_frame(source) and not isinstance(source, str | os.PathLike):
        raise spec.error(f'{key} must name a file, like {key} = "{key}.csv".')
    return read_targets(source if is_frame(source) else spec.folder / source, scenario, key == "targets")


def read_calibration(source: SpecLike) -> tuple[Spec[CalibrationSettings], list[Population], list[Parameter]]:
    spec = read_spec(CalibrationSettings, source, "calibration")
    populations = []
    scenarios = [(each, scenario_in(spec, each.scenario)) for each in _populations(spec)]
    parameters = [
        Parameter(key, free, rules_of(scenarios[0][1]), None) for key, free in spec.settings.fit.items()
    ]
    for each, scenario in scenarios:
        targets = _table(spec, "targets", each.targets, scenario)
        checks = [] if each.checks is None else _table(spec, "checks", each.checks, scenario)
        populations.append(Population(each.name, scenario, targets, checks, each.survey))
        parameters += [Parameter(key, free, rules_of(scenario), each.name) for key, free in each.fit.items()]
        keys = [key for p in parameters if p.owner in (None, each.name) for key in (p.key, *p.free.also)]
        for key in {key for key in keys if keys.count(key) > 1}:
            raise spec.error(f"{key} is free twice. Keep one.")
    if not 0 < len(parameters) <= MAX_FREE:
        raise spec.error(
            f'[fit] frees {len(parameters)} numbers. Free 1 to {MAX_FREE}, like "marriage.mean_age" = [16, '
            f"26]."
        )
    for parameter in parameters:
        for key in (parameter.key, *parameter.free.also):
            check_bounds(key, parameter.free.bounds, spec.source, parameter.rules)
        low, high = parameter.free.bounds
        if parameter.free.start is not None and not low <= parameter.free.start <= high:
            raise spec.error(
                f"{parameter.key}: start is outside the bounds. Give one from {low:g} to {high:g}."
            )
        _check_scale(spec, parameter)
    return spec, populations, parameters


def _check_scale(spec: Spec[CalibrationSettings], parameter: Parameter) -> None:
    free = parameter.free
    values = [*free.bounds, *(free.prior or ())[:1]]
    if free.scale != "linear" and not all(
        0 < each < (1 if free.scale == "logit" else math.inf) for each in values
    ):
        inside = "above 0" if free.scale == "log" else "between 0 and 1"
        raise spec.error(
            f"{parameter.key}: a {free.scale} scale needs bounds and a prior's mean {inside}. "
            "Move them in a little, or leave out the scale."
        )
