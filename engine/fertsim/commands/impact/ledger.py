"""What a study found in one place, as plain numbers from the start year. The tables are made from these.

Several places' answers add up to one of the same form, so the total needs no code of its own.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import Any

import numpy as np

from fertsim.commands.impact.uncertainty import Uncertainty
from fertsim.demography.annual import MOTHERS
from fertsim.files.packing import packed, unpacked
from fertsim.language import Message, from_recipe
from fertsim.model.rates.base import ratio

Measures = dict[str, np.ndarray]  # by name, and then by year
TOTAL = "total"
# The measures that are averaged over places, and not added, with what each is weighted by.
_WEIGHTED_BY = {
    **dict.fromkeys(["prevalence", "modern_prevalence", "unmet_need"], "women_in_union"),
    **dict.fromkeys(["prevalence_all", "modern_prevalence_all", "tfr"], "women"),
    "demand_satisfied": "women_with_demand",
}


@dataclass(frozen=True)
class Ledger:
    """The base or one policy."""

    name: str
    totals: Measures
    by_method: Measures  # by year and method
    population: np.ndarray  # at mid-year, by year, sex and age
    asfr: np.ndarray  # by year, and by age from 10
    parts: list[Measures]  # the totals of each group of women, whose spread is the simulation noise
    uncertainty: Uncertainty | None  # of its difference from the base
    # Shares among the women of the policy's ages: the base's, and then its own.
    at_its_ages: list[Measures]


@dataclass(frozen=True)
class Answer:
    """One place's ledgers, of which the first is the base's, and what must be said about them."""

    place: str
    methods: dict[str, str]  # each one's unit of supply
    ledgers: list[Ledger]
    present_use: Measures  # what all the base's use averts
    assumptions: list[list[Any]]  # rows of input, value, unit and source
    notes: list[str] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)  # the policies whose goal it misses

    def to_json(self) -> str:
        return json.dumps(_as_text(self))

    @classmethod
    def from_json(cls, text: str) -> "Answer":
        found = json.loads(text, object_hook=_as_arrays)
        for each in found["ledgers"]:
            each["uncertainty"] = each["uncertainty"] and Uncertainty(**each["uncertainty"])
        return cls(**found | {"ledgers": [Ledger(**each) for each in found["ledgers"]]})


def _as_text(value: Any) -> Any:
    """Turn an answer, or a part of one, into what JSON can hold. Measures are packed together, for speed."""
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, Message):
        return {"$message": value.recipe}
    if isinstance(value, np.ndarray):
        return {"$array": packed(value)}
    if isinstance(value, dict) and value and all(isinstance(each, np.ndarray) for each in value.values()):
        return {"$names": list(value), "$array": packed(np.array(list(value.values())))}
    if isinstance(value, dict):
        return {key: _as_text(each) for key, each in value.items()}
    return list(map(_as_text, value)) if isinstance(value, list) else value


def _as_arrays(value: dict[str, Any]) -> Any:
    if "$message" in value:
        return from_recipe(value["$message"])
    if "$names" in value:
        return dict(zip(value["$names"], unpacked(value["$array"]), strict=True))
    return unpacked(value["$array"]) if "$array" in value else value


def _pooled(by_place: Sequence[Measures], sizes: Sequence[Measures] | None = None) -> Measures:
    """Add the places' counts, and average their shares. `sizes` has the weights, if the measures do not."""
    pooled = {}
    for name in dict.fromkeys(name for each in by_place for name in each):
        values = np.nan_to_num([each[name] for each in by_place])
        if name in _WEIGHTED_BY:
            weights = np.array([each[_WEIGHTED_BY[name]] for each in sizes or by_place])
            pooled[name] = ratio((values * weights).sum(0), weights.sum(0))
        else:
            pooled[name] = values.sum(0)
    return pooled


def _pooled_uncertainty(ledgers: Sequence[Ledger]) -> Uncertainty | None:
    """Add the places' terms. A doubt about an input moves every place at once, so it cannot cancel."""
    errors = [each.uncertainty for each in ledgers if each.uncertainty]
    if not errors:
        return None
    sizes = [each.totals for each in ledgers]
    none = {name: np.zeros_like(values) for name, values in errors[0].noise[0].items()}
    doubts = dict.fromkeys(name for each in errors for name in each.inputs)
    return Uncertainty(
        {name: _pooled([each.inputs.get(name, none) for each in errors], sizes) for name in doubts},
        [_pooled(group, sizes) for group in zip(*(each.noise for each in errors), strict=True)],
    )


def _pooled_methods(answers: Sequence[Answer], case: int, methods: Mapping[str, str]) -> Measures:
    ledgers = [each.ledgers[case] for each in answers]
    wives = [each.totals["women_in_union"][:, None] for each in ledgers]
    sums = {name: np.zeros((len(wives[0]), len(methods))) for name in ledgers[0].by_method}
    for answer, ledger, weight in zip(answers, ledgers, wives, strict=True):
        columns = [list(methods).index(name) for name in answer.methods]
        for name, values in ledger.by_method.items():
            sums[name][:, columns] += np.nan_to_num(values) * (weight if name == "prevalence" else 1)
    return sums | {"prevalence": ratio(sums["prevalence"], np.sum(wives, axis=0))}


def _pooled_ledger(answers: Sequence[Answer], case: int, methods: Mapping[str, str]) -> Ledger:
    ledgers = [each.ledgers[case] for each in answers]
    oldest = min(each.population.shape[2] for each in ledgers)  # which is an open group
    people = np.sum([np.add.reduceat(each.population, np.arange(oldest), axis=2) for each in ledgers], axis=0)
    births = np.sum([each.asfr * each.population[:, 0, MOTHERS] for each in ledgers], axis=0)
    asfr = np.nan_to_num(ratio(births, people[:, 0, MOTHERS]))
    return Ledger(
        name=ledgers[0].name,
        totals=_pooled([each.totals for each in ledgers]) | {"tfr": asfr.sum(1)},
        by_method=_pooled_methods(answers, case, methods),
        population=people,
        asfr=asfr,
        parts=[_pooled(group) for group in zip(*(each.parts for each in ledgers), strict=True)],
        uncertainty=_pooled_uncertainty(ledgers),
        at_its_ages=[_pooled(group) for group in zip(*(each.at_its_ages for each in ledgers), strict=True)],
    )


def total_of(answers: Sequence[Answer]) -> Answer:
    """Return the answer for all the places together. Its assumptions are those that they all share."""
    methods = {name: unit for each in answers for name, unit in each.methods.items()}
    return Answer(
        place=TOTAL,
        methods=methods,
        ledgers=[_pooled_ledger(answers, case, methods) for case in range(len(answers[0].ledgers))],
        present_use=_pooled([each.present_use for each in answers]),
        assumptions=[
            row for row in answers[0].assumptions if all(row in each.assumptions for each in answers)
        ],
    )
