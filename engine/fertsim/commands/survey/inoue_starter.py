"""Choosing the targets, checks and free numbers for fitting Inoue's rules to a survey.

It also warns of behaviour in the survey that those rules cannot describe.

The practice rates are fitted because the survey's overstate the model's: users stay susceptible for longer.
"""

import numpy as np

from fertsim.commands.survey.inputs import STERILIZED_LATE, Estimate
from fertsim.commands.survey.measures import Figure, Measures
from fertsim.commands.survey.starter import FitDesign, FreeNumbers
from fertsim.model.scenario.scenario import Scenario
from fertsim.surveys import variables as dhs
from fertsim.surveys.rates import Group
from fertsim.surveys.sample import Sample

_HEADING = """# Fits the scenario to the survey's rates: fertsim calibrate fit.toml
# So few targets cannot fix this many numbers, so each has a prior: [mean, standard deviation].
# The model has no births outside a union, so the targets count single mothers as in one. The practice rates
# are left wide because users wait longer to conceive, and so are more common in a survey than among spells.
"""
_MOST_PREVALENCE = 0.45  # about what these rules give when all who have a motive practise
_FEW = 0.1


def _prevalence(sample: Sample) -> list[Figure]:
    """Return use among younger and older wives. An age group counts by its wives, however many were asked."""
    everyone = Group.everyone(sample)
    status = sample.women["marital_status"]
    asked = sample.asked["method"]
    married = np.where(np.isnan(status), np.nan, status == dhs.MARRIED)
    rows = []
    for low, high in (15, 30), (30, sample.age_limit):
        cells = {age: sample.age // 5 * 5 == age for age in range(low, high, 5)}
        wives = np.array([sample.weight[cell & (married == 1)].sum() for cell in cells.values()])
        using = np.array(
            [everyone.mean(sample.using, asked * (married == 1) * cell) for cell in cells.values()]
        )
        if (seen := ~np.isnan(using)).any():
            # The target narrows to the ages that were asked, unless the others have few wives.
            ages = np.array(list(cells))[seen | (wives < 0.2 * np.nansum(wives))]
            share = min(np.average(using[seen], weights=wives[seen]), 1)
            cases = np.sum(
                (married == 1) & (asked * sample.weight > 0) & (sample.age >= low) & (sample.age < high)
            )
            # Doubled for clustering, with a margin because the model counts only susceptible users.
            error = np.hypot(np.sqrt(2 * share * (1 - share) / cases), 0.005 + 0.15 * share)
            rows.append(Figure("prevalence", range(ages[0], ages[-1] + 5), share, error))
    return rows


def _unions(measures: Measures) -> list[Figure]:
    women = measures.sample.women
    mothers = (women["ever_in_union"] == 0) & (np.isfinite(measures.first_birth) | (women["pregnant"] == 1))
    figures = [each for ages in measures.groups[:2] for each in measures.in_union(ages, also=mothers)]
    # Each birth before a union leaves it less clear when exposure began.
    before = sum(each.value for each in measures.premarital_conceptions(range(15, 25)))
    return [each._replace(se=np.hypot(each.se, 0.015 + 0.2 * before)) for each in figures]


def _intervals(measures: Measures) -> list[Figure]:
    figures = [each for ages in measures.groups[1:4] for each in measures.mean_interval(ages)]
    return [each._replace(se=np.hypot(each.se, 0.04 * each.value)) for each in figures]


def _checks(measures: Measures) -> list[Figure]:
    figures = (
        measures.parity_and_first_birth()
        + measures.interval_spread()
        + measures.premarital_conceptions(measures.all_ages)
    )
    return figures + [
        each for ages in measures.groups for each in measures.in_union(ages) + measures.prevalence(ages)
    ]


def _free(scenario: Scenario, inputs: dict[str, Estimate]) -> FreeNumbers:
    """Return the numbers to fit, each with its bounds and prior."""

    def free(key: str, bounds: list[float], wide: float, narrow: float | None = None) -> FreeNumbers:
        spread = narrow if narrow and inputs[key].status == "estimated" else wide
        return {key: {"bounds": bounds, "prior": [round(scenario.get(key), 4), spread]}}

    numbers = (
        free("biology.fecundability_level", [0.2, 2], 0.3)
        | free("biology.adolescent_shift", [-5, 4], 2)
        | free("biology.fecundability.42", [0.01, 0.3], 0.04)
        | free("health.sterility.45", [0.32, 0.98], 0.2)
        | free("health.sterility.50", [0.5, 1], 0.2)
        | free("health.abstinence_months", [0, 48], 8, 1.5)
        | free("marriage.mean_age", [15.1, 36], 2.5)
        | free("practice.stopping", [0, 1], 0.3)
        | free("practice.spacing", [0, 1], 0.3)
        | free("practice.abortion_stopping", [0, 9], 0.5)
    )
    # It divides every failure rate. Those are assumed, and decide how many births a user averts.
    numbers["biology.reference_fecundability"] = {"bounds": [0.02, 1], "prior": [0.15, 1], "scale": "log"}
    if inputs["practice.sterilization"].basis == STERILIZED_LATE and scenario.get("practice.sterilization"):
        numbers |= free("practice.sterilization", [0, 1], 0.2)
    for key, bounds, spread in (
        ("motivation.desired_children", [1, 9], 1.5),
        ("health.breastfeeding_months", [0, 40], 8),
    ):
        if inputs[key].status == "assumed":
            numbers |= free(key, bounds, spread)  # type: ignore[arg-type]
    return numbers


def _beyond_the_rules(measures: Measures) -> list[str]:
    """Return a note if the population does things that Inoue's rules cannot."""
    limits = [
        (
            measures.premarital_conceptions(measures.all_ages),
            _FEW,
            "{:.0%} of births were conceived before a union, and they have none",
        ),
        (
            measures.prevalence(measures.all_ages),
            _MOST_PREVALENCE,
            "{:.0%} of wives use a method, and they reach about 45%",
        ),
        (
            measures.prevalence_unmarried(measures.all_ages),
            _FEW,
            "{:.0%} of unmarried women use a method, and they have none",
        ),
    ]
    found = [
        words.format(each.value) for figures, most, words in limits for each in figures if each.value > most
    ]
    if not found:
        return []
    return [
        f"Inoue's rules cannot describe this population: {'; '.join(found)}. A fit would match the birth "
        "rates with the wrong behaviour, and misjudge policies. Add --rules modern."
    ]


def inoue_design(measures: Measures, scenario: Scenario, inputs: dict[str, Estimate]) -> FitDesign:
    targets = _prevalence(measures.sample) + _unions(measures) + _intervals(measures)
    return FitDesign(
        _HEADING, targets, _checks(measures), _free(scenario, inputs), {}, _beyond_the_rules(measures)
    )
