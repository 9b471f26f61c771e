"""Brings a base up to date with the figures of a newer survey, given under [latest].

Each figure is phased in over the ten years before the survey. A TFR is met by moving behaviour: the share
who are inactive, and desired children. A base without inactive women has its fecundability scaled, since that
stands for them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fertsim.commands.impact.goals import MIX, PREVALENCE
from fertsim.commands.impact.policy_paths import Span, departing
from fertsim.commands.impact.spec import Latest
from fertsim.commands.impact.uncertainty import more_fecund
from fertsim.errors import InputError
from fertsim.model.rules.modern import ModernModel
from fertsim.model.scenario.modern_advice import has_inactive_women
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.paths import ByYear
from fertsim.model.scenario.scenario import Scenario, source_of
from fertsim.model.simulation import run_model, settled

_LEVEL, _MATERNAL = "biology.fecundability_level", "health.maternal_mortality"
_PHASE_IN = 10  # years before the survey, over which the scenario's own figure gives way to it
_LEVELS = np.geomspace(0.4, 2.5, 5)
_WOMEN = 8192
_DESIRED = "motivation.desired_children"
# One step of behaviour moves the logarithms of the odds of being active, and of desired children, by these.
_ACTIVITY_STEP, _DESIRED_STEP = 1.2, 0.3
_MOST_STEPS, _TRIALS = 2.5, 6


def _scaled(base: Scenario, span: Span, year: int, name: str, scale: Callable[[Any, float], Any]) -> Scenario:
    """Rescale an input in each year.

    `scale` takes the year's value and the share of the change made by then.
    """
    return departing(base, span, {name: lambda each: scale(base.get(name, each), span.phase(each, year))})


def _out_of_reach(base: Scenario, tfr: float, least: float, most: float) -> InputError:
    return InputError(
        f"{source_of(base)}: latest.tfr is {tfr:g}, but with this prevalence the scenario can give only "
        f"{least:.1f} to {most:.1f}. Check it, or fit a scenario to the survey with `fertsim survey`."
    )


def _level_for(base: Scenario, span: Span, year: int, tfr: float, seed: int) -> float:
    """Find the multiple of fecundability that gives this TFR in the three years up to the survey."""
    window = base.updated({"time": {"start": year - 2, "end": year + 1, "step": 1}})
    model, _ = settled(ModernModel(window, seed), _WOMEN // 2, 1)
    phase = np.array([span.phase(max(each, span.start), year - 3) for each in model.schedules.years])
    found = []
    for level in _LEVELS:
        varied = model.under(more_fecund(model.encoded.years, level**phase))
        tallies = model.empty_tallies()
        varied.add_women(tallies, range(len(tallies)), 0, _WOMEN, 1, lambda _: None)
        found.append(varied.rates(tallies, _WOMEN).births_per_woman().mean())
    if not found[0] <= tfr <= found[-1]:
        raise _out_of_reach(base, tfr, found[0], found[-1])
    return float(np.exp(np.interp(np.log(tfr), np.log(found), np.log(_LEVELS))))


def _behaving(base: Scenario, span: Span, year: int, step: float) -> Scenario:
    """Return the base with more fertile behaviour from `year`, or with less if the step is negative."""

    def inactive(share: Any, phase: float) -> Any:
        if isinstance(share, dict):
            return {age: inactive(each, phase) for age, each in share.items()}
        return float(share / (share + (1 - share) * np.exp(_ACTIVITY_STEP * step * phase)))

    for name in "exposure.inactive", "exposure.inactive_unmarried":
        base = _scaled(base, span, year, name, inactive)
    return _scaled(
        base, span, year, _DESIRED, lambda mean, phase: min(mean * np.exp(_DESIRED_STEP * step * phase), 12)
    )


def _with_behaviour_for(base: Scenario, span: Span, year: int, tfr: float, seed: int) -> Scenario:
    """Return the base with the behaviour that gives this TFR in the three years up to the survey."""
    window = {"time": {"start": year - 2, "end": year + 1, "step": 1}}

    def reached(step: float) -> float:
        model = ModernModel(_behaving(base, span, year - 3, step).updated(window), seed)
        return float(run_model(model, _WOMEN // 2, 1).births_per_woman().mean())

    # The secant method, on the logarithm of the TFR.
    step, found, slope = 0.0, reached(0), 0.4
    for _ in range(_TRIALS):
        if abs(miss := np.log(tfr / found)) < 0.003:
            break
        following = round(float(np.clip(step + miss / slope, -_MOST_STEPS, _MOST_STEPS)), 3)
        if following == step:
            raise _out_of_reach(base, tfr, reached(-_MOST_STEPS), reached(_MOST_STEPS))
        before, found = found, reached(following)
        step, slope = following, max(np.log(found / before) / (following - step), 0.1)
    return _behaving(base, span, year - 3, step)


def updated_base(base: Scenario, latest: Latest, studied: Span, seed: int) -> Scenario:
    """Return the base with the survey's figures. Later years keep the base's trend, but hold the new mix."""
    year = latest.year or studied.start
    if not studied.start - 15 <= year <= studied.start:
        raise InputError(
            f"{source_of(base)}: latest.year is {year}. Give a year from {studied.start - 15} to the start "
            f"year, {studied.start}, or a later --start."
        )
    span = Span(year - _PHASE_IN, studied.end)
    if latest.methods:
        line = ByYear({span.start: base.get(MIX, span.start), year: latest.methods})
        base = departing(base, span, {MIX: lambda each: line.at(each, MODERN_INPUTS[MIX].kind)})
    if latest.prevalence is not None:
        # In odds, so that a rising path stays below 1.
        now, then = np.clip([latest.prevalence, base.get(PREVALENCE, year)], 1e-4, 1 - 1e-4)
        odds = now / (1 - now) * (1 - then) / then

        def moved(share: float, phase: float) -> float:
            return float(1 / (1 + (1 / max(share, 1e-4) - 1) / odds**phase))

        base = _scaled(base, span, year, PREVALENCE, moved)
    if latest.maternal_mortality and base.get(_MATERNAL, year):
        times = latest.maternal_mortality / base.get(_MATERNAL, year)
        base = _scaled(base, span, year, _MATERNAL, lambda risk, phase: min(risk * times**phase, 10_000))
    elif latest.maternal_mortality:
        base = base.updated({_MATERNAL: latest.maternal_mortality})
    if latest.tfr and has_inactive_women(base):
        base = _with_behaviour_for(base, span, year, latest.tfr, seed)
    elif latest.tfr:
        level = _level_for(base, span, year, latest.tfr, seed)
        base = _scaled(base, span, year - 3, _LEVEL, lambda own, phase: min(own * level**phase, 3))
    return base
