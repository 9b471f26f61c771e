"""Brings a base up to date with the figures of a newer survey, given under [latest].

Each figure is phased in over the ten years before the survey. A province's figures hold through all its past,
since it never was like its nation.

A TFR is met by moving behaviour: the share who are inactive, and desired children. A base without inactive
women has its fecundability scaled, since that stands for them. Unmet need is met by moving the wishes for
children apart from activity.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from fertsim.commands.impact.goals import MIX, PREVALENCE
from fertsim.commands.impact.policy_paths import Span, departing
from fertsim.commands.impact.spec import Latest
from fertsim.commands.impact.uncertainty import more_fecund
from fertsim.errors import InputError
from fertsim.language import tr
from fertsim.model.rates.modern.rates import ModernRates
from fertsim.model.rules.modern import ModernModel
from fertsim.model.scenario.country import fitted_tfr
from fertsim.model.scenario.modern_advice import has_inactive_women
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.paths import ByYear
from fertsim.model.scenario.scenario import Scenario, source_of, with_source
from fertsim.model.simulation import run_model, settled

_LEVEL, _MATERNAL = "biology.fecundability_level", "health.maternal_mortality"
_PHASE_IN = 10  # years before the survey, over which the scenario's own figure gives way to it
_ALWAYS = 0  # in place of that first year
_LEVELS = np.geomspace(0.4, 2.5, 5)
_WOMEN = 8192
_DESIRED = "motivation.desired_children"
# One step of behaviour moves the logarithms of the odds of being active, and of desired children, by these.
_ACTIVITY_STEP, _WISHES_STEP = 1.2, 0.3
_MOST_STEPS, _TRIALS = 2.5, 6
_MOST_DESIRED, _LONGEST_INTERVAL = 12, 120
_TFR_NOISE, _NEED_TOLERANCE = 0.2, 0.012  # the first is relative, for one woman a cohort
# Of the logarithm of the TFR and of unmet need, in a step of activity and in one of wishes.
_USUAL_SLOPES = [[0.17, 0.12], [0.02, -0.07]]
_SLOPE_LIMITS = [[0.03, 0.02], [-0.01, -0.25]], [[0.6, 0.5], [0.08, -0.01]]


def _scaled(base: Scenario, span: Span, year: int, name: str, scale: Callable[[Any, float], Any]) -> Scenario:
    """Rescale an input in each year.

    `scale` takes the year's value and the share of the change made by then. A span that starts at _ALWAYS
    has the whole change in every year.
    """
    if span.start == _ALWAYS:
        given = base._values.get(name)
        years = sorted({*(given.values if isinstance(given, ByYear) else ()), year})
        return base.updated({name: {"by_year": {each: scale(base.get(name, each), 1) for each in years}}})
    return departing(base, span, {name: lambda each: scale(base.get(name, each), span.phase(each, year))})


def _out_of_reach(base: Scenario, tfr: float, least: float, most: float) -> InputError:
    return InputError(
        tr(
            "{source}: latest.tfr is {tfr}, but with this prevalence the scenario can give only "
            "{least} to {most}. Check it, or fit a scenario to the survey with `fertsim survey`.",
            source=source_of(base),
            tfr=f"{tfr:g}",
            least=f"{least:.1f}",
            most=f"{most:.1f}",
        )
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


def _behaving(
    base: Scenario, span: Span, year: int, activity: float, wishes: float, spacing: float
) -> Scenario:
    """Return the base with more fertile behaviour from `year`, by so many steps of each kind."""

    def inactive(share: Any, phase: float) -> Any:
        if isinstance(share, dict):
            return {age: inactive(each, phase) for age, each in share.items()}
        return float(share / (share + (1 - share) * np.exp(_ACTIVITY_STEP * activity * phase)))

    def desired(mean: float, phase: float) -> float:
        return float(min(mean * np.exp(_WISHES_STEP * wishes * phase), _MOST_DESIRED))

    def interval(months: float, phase: float) -> float:
        return float(min(months * np.exp(-_WISHES_STEP * spacing * phase), _LONGEST_INTERVAL))

    changes = {"exposure.inactive": inactive, "exposure.inactive_unmarried": inactive, _DESIRED: desired}
    for name, change in (changes | ({"motivation.interval_months": interval} if spacing else {})).items():
        base = _scaled(base, span, year, name, change)
    return base


def _surveyed(scenario: Scenario, year: int, seed: int, women: int) -> np.ndarray:
    """Return the logarithm of the TFR in the three years up to a survey, and unmet need in the last."""
    window = scenario.updated({"time": {"start": year - 2, "end": year + 1, "step": 1}})
    rates = run_model(ModernModel(window, seed), women, 1)
    assert isinstance(rates, ModernRates)
    return np.array([np.log(rates.births_per_woman().mean()), rates.unmet_need()[-1].sum()])


def _with_tfr(base: Scenario, span: Span, year: int, tfr: float, seed: int, women: int) -> Scenario:
    """Return the base with the activity and the desired children that give this TFR."""

    def reached(step: float) -> float:
        return float(np.exp(_surveyed(_behaving(base, span, year - 3, step, step, 0), year, seed, women)[0]))

    # The secant method, on the logarithm of the TFR.
    step, found, slope = 0.0, reached(0), 0.4
    for _ in range(_TRIALS):
        if abs(miss := np.log(tfr / found)) < _TFR_NOISE / women**0.5:
            break
        following = round(float(np.clip(step + miss / slope, -_MOST_STEPS, _MOST_STEPS)), 3)
        if following == step:
            raise _out_of_reach(base, tfr, reached(-_MOST_STEPS), reached(_MOST_STEPS))
        before, found = found, reached(following)
        step, slope = following, max(np.log(found / before) / (following - step), 0.1)
    return _behaving(base, span, year - 3, step, step, 0)


def _with_tfr_and_need(
    base: Scenario, span: Span, year: int, tfr: float, need: float, seed: int, women: int
) -> Scenario:
    """Return the base with the activity, and the wishes for children, that give this TFR and unmet need.

    It uses Broyden's method on the two steps. If they cannot give both figures, the TFR comes first.
    """
    target, most = np.array([np.log(tfr), need]), np.array([_MOST_STEPS, 2 * _MOST_STEPS])
    tolerances = np.array([2 * _TFR_NOISE / women**0.5, _NEED_TOLERANCE])
    slopes = np.array(_USUAL_SLOPES)

    def behaving(steps: np.ndarray) -> Scenario:
        return _behaving(base, span, year - 3, steps[0], steps[1], steps[1])

    # Where women have more children than their nation, they mostly want more.
    steps = np.array([0, 4 * np.log(tfr / (fitted_tfr(base, year) or tfr))]).clip(-most, most).round(3)
    found = _surveyed(behaving(steps), year, seed, women)
    for _ in range(_TRIALS):
        misses = target - found
        following = steps + np.linalg.solve(slopes, misses)
        if (beyond := np.abs(following) > most).any():
            following, other = following.clip(-most, most), int(beyond[0])
            following[other] += (misses[0] - slopes[0] @ (following - steps)) / slopes[0, other]
        following = following.clip(-most, most).round(3)
        moved = following - steps
        if (np.abs(slopes @ moved) < 2 * tolerances).all():  # so small a step needs no trial
            steps, found = following, found + slopes @ moved
            break
        steps, before, found = following, found, _surveyed(behaving(following), year, seed, women)
        slopes += np.outer(found - before - slopes @ moved, moved) / (moved @ moved)
        slopes = slopes.clip(*_SLOPE_LIMITS)
    if abs(target[0] - found[0]) > 0.05:
        ends = (np.exp(_surveyed(behaving(sign * most), year, seed, women)[0]) for sign in (-1, 1))
        raise _out_of_reach(base, tfr, *ends)
    return behaving(steps)


def updated_base(
    base: Scenario, latest: Latest, studied: Span, seed: int, women: int, is_province: bool = False
) -> Scenario:
    """Return the base with the survey's figures. Later years keep the base's trend, but hold the new mix."""
    found = _updated(base, latest.model_dump_json(), studied, seed, women, is_province)
    return with_source(found, source_of(base))


@lru_cache(maxsize=4)  # meeting a TFR takes seconds, and a user tries many policies on one base
def _updated(
    base: Scenario, figures: str, studied: Span, seed: int, women: int, is_province: bool
) -> Scenario:
    latest = Latest.model_validate_json(figures)
    year = latest.year or studied.start
    if not studied.start - 15 <= year <= studied.start:
        raise InputError(
            tr(
                "{source}: latest.year is {year}. Give a year from {earliest} to the start year, "
                "{start}, or a later --start.",
                source=source_of(base),
                year=year,
                earliest=studied.start - 15,
                start=studied.start,
            )
        )
    span = Span(_ALWAYS if is_province else year - _PHASE_IN, studied.end)
    if latest.methods and is_province:
        base = base.updated({MIX: latest.methods})
    elif latest.methods:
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
    women = min(max(women, 2048), _WOMEN) // 2
    if latest.tfr and latest.unmet_need is not None and has_inactive_women(base):
        base = _with_tfr_and_need(base, span, year, latest.tfr, latest.unmet_need, seed, women)
    elif latest.tfr and has_inactive_women(base):
        base = _with_tfr(base, span, year, latest.tfr, seed, women)
    elif latest.tfr:
        level = _level_for(base, span, year, latest.tfr, seed)
        base = _scaled(base, span, year - 3, _LEVEL, lambda own, phase: min(own * level**phase, 3))
    return base
