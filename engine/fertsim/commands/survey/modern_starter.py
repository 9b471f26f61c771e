"""Choosing the targets, checks and free numbers for fitting the modern rules to a survey.

What the survey measured is held, and the rest is free.

Two targets are there for one input each. Pregnancy within a year of stopping a method to conceive shows how
fecund the active women are. The use of inactive wives shows how strongly users are selected from the active.
All errors but those of birth rates are widened a little, so that a large survey cannot force a fine point at
the cost of the rest.
"""

import numpy as np

from fertsim.commands.survey.inputs import Estimate
from fertsim.commands.survey.measures import Figure, Measures
from fertsim.commands.survey.starter import FitDesign, FreeNumbers
from fertsim.model.scenario.scenario import Scenario

_HEADING = """# Fits what the survey does not measure: fertsim calibrate fit.toml
# Each free number has a prior, [mean, standard deviation]. On a log scale, 0.2 is about a fifth of the value.
"""
# How closely any such model can be expected to follow a real population. It is added to sampling errors.
_TOLERANCE = {"median_interval": 0.6, "intervals_under_24": 0.01, "intervals_from_60": 0.02}
_TOLERANCE |= {"pregnant_after_stopping": 0.03, "prevalence_inactive": 0.02}
_TOLERANCE_OF_A_SHARE = 0.005
_SELECTION_SPREAD = 0.2  # the standard deviation of exposure.inactive_starts, before any evidence


def _many_unmarried_use(scenario: Scenario) -> bool:
    """Return whether so many unmarried women use a method that the fit must give them a motive."""
    return scenario.get("contraception.unmarried_starts_by_age") is not None


def _young_unmarried_use(measures: Measures, young: range) -> list[Figure]:
    """Return the use of young unmarried women, with the error of its difference from that of all ages.

    The scenario has the survey's own figure for all ages, and the young are most of those women.
    """
    older = range(young.stop, measures.all_ages.stop)
    share = measures.everyone.mean(1.0 * measures.aged(older), ~measures.wives)
    return [
        own._replace(se=share * np.hypot(own.se, other.se))
        for own in measures.prevalence_unmarried(young)
        for other in measures.prevalence_unmarried(older)
    ]


def _targets(measures: Measures, scenario: Scenario) -> list[Figure]:
    young = range(15, 25)
    # The model has one exposure for single women of all ages, and no wedding follows a pregnancy.
    premarital = measures.premarital_conceptions(measures.all_ages)
    figures = measures.interval_spread() + [
        each._replace(se=np.hypot(each.se, each.value / 5)) for each in premarital
    ]
    if any(each.value > 0 for each in measures.prevalence(measures.all_ages)):
        figures += [each for ages in measures.groups for each in measures.prevalence(ages)]
        figures += measures.prevalence_inactive() + measures.pregnant_after_stopping()
    figures += measures.unmet("unmet_need", measures.all_ages) + measures.unmet(
        "unmet_limiting", measures.all_ages
    )
    figures += measures.unmet("unmet_need", young)
    if _many_unmarried_use(scenario):
        figures += _young_unmarried_use(measures, young) + measures.prevalence_unmarried(measures.all_ages)
    return [
        each._replace(se=np.hypot(each.se, _TOLERANCE.get(each.measure, _TOLERANCE_OF_A_SHARE)))
        for each in figures
    ]


def _checks(measures: Measures) -> list[Figure]:
    figures = measures.parity_and_first_birth() + measures.unintended_births() + measures.discontinuation()
    if measures.sample.has("marital_status"):
        figures += [each for ages in measures.groups for each in measures.in_union(ages)]
    figures += [
        each
        for ages in (range(15, 25), range(25, 35), range(35, measures.all_ages.stop))
        for each in measures.mean_interval(ages)
    ]
    return figures + measures.prevalence_unmarried(range(25, measures.all_ages.stop))


def _free(scenario: Scenario, inputs: dict[str, Estimate], targets: list[Figure]) -> FreeNumbers:
    """Return the numbers to fit, each with its bounds and prior."""

    def free(key: str, low: float, high: float, spread: float, scale: str = "log") -> FreeNumbers:
        mean = float(np.clip(round(scenario.get(key), 4), low, high))
        return {
            key: {"bounds": [low, high], "prior": [mean, spread]}
            | ({} if scale == "linear" else {"scale": scale})
        }

    def unseen(key: str) -> bool:
        return inputs[key].status == "assumed"

    numbers = (
        free("biology.fecundability_level", 0.2, 3, 0.4)
        | free("biology.heterogeneity", 0.1, 1.4, 0.12, "linear")
        | free("biology.fecundability.17", 0.05, 0.5, 0.3)
        | free("biology.fecundability.35", 0.03, 0.4, 0.3)
        | free("biology.fecundability.40", 0.02, 0.4, 0.4)
        | free("biology.fecundability.45", 0.01, 0.4, 0.5)
        | free("health.sterility.45", 0.2, 0.8, 0.1, "linear")
        | free("health.sterility.50", 0.5, 1, 0.1, "linear")
        | free("exposure.unmarried", 0, 1, 0.3, "linear")
        | free("motivation.desired_children", 0.5, 12, 0.3 if unseen("motivation.desired_children") else 0.15)
        | free("motivation.first_birth_age", 12.5, 38, 3, "linear")
        | free("motivation.interval_months", 4, 120, 0.4)
        | free("motivation.interval_variation", 0.1, 1.5, 0.2, "linear")
    )
    if unseen("exposure.inactive"):
        numbers |= free("exposure.inactive", 0, 0.7, 0.12, "linear")
    if unseen("exposure.inactive_unmarried"):
        numbers |= free("exposure.inactive_unmarried", 0, 0.95, 0.2, "linear")
    if any(each.measure == "prevalence_inactive" for each in targets):
        numbers |= free("exposure.inactive_starts", 0.02, 1, _SELECTION_SPREAD, "linear")
    if "past.year" in inputs:
        numbers |= free("past.years_of_change", 2, 20, 0.6) | free("past.use", 0, 1.5, 0.5, "linear")
        numbers |= free("past.desired_children", 0.5, 2.5, 0.25) | free("past.waits", 0.3, 2, 0.25)
    if unseen("health.insusceptible_months"):
        numbers |= free("health.insusceptible_months", 1.5, 36, 0.5)
    if unseen("exposure.first_sex_age"):
        numbers |= free("exposure.first_sex_age", 14, 28, 2, "linear")
    if _many_unmarried_use(scenario):
        numbers |= free("motivation.union_first", 0, 1, 0.3, "linear")
        numbers |= free("contraception.unmarried_starts_by_age.22", 0.1, 10, 1)
    if "marriage.mean_age" in inputs:
        numbers |= free("marriage.mean_age", 13, 38, 2, "linear")
    if unseen("contraception.prevalence"):
        numbers |= free("contraception.prevalence", 0, 0.85, 0.12, "linear")
    elif scenario.get("contraception.prevalence"):
        for age in 17, 22, 32, 37, 42, 47:
            numbers |= free(f"contraception.starts_by_age.{age}", 0.02, 10, 0.7)
        numbers |= free("contraception.stops_by_age.45", 0.3, 10, 0.5)
    return numbers


def _uncertain(scenario: Scenario, inputs: dict[str, Estimate]) -> dict[str, float]:
    """Return standard deviations for the held inputs that most change what a policy does."""
    held = {"abortion.unintended": 0.15, "contraception.postpartum": 0.2}
    held |= {"exposure.inactive_starts": _SELECTION_SPREAD, "exposure.spell_months": 14}
    if inputs["health.insusceptible_months"].status == "estimated":
        held["health.insusceptible_months"] = round(
            0.3 + 0.05 * scenario.get("health.insusceptible_months"), 1
        )
    return held


def _notes(inputs: dict[str, Estimate]) -> list[str]:
    if inputs["contraception.prevalence"].status == "estimated":
        return []
    return [
        "The file does not show who uses a method, so prevalence is fitted and policy effects are only a "
        "guide. If you know it, put it in scenario.toml, and remove it from fit.toml."
    ]


def modern_design(measures: Measures, scenario: Scenario, inputs: dict[str, Estimate]) -> FitDesign:
    targets = _targets(measures, scenario)
    free = _free(scenario, inputs, targets)
    held = {key: spread for key, spread in _uncertain(scenario, inputs).items() if key not in free}
    return FitDesign(_HEADING, targets, _checks(measures), free, held, _notes(inputs))
