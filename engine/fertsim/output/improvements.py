"""The numerical methods that have improved since the first release, and the results that each one changed.

A result's record has the version of each method, as in `"methods": {"life_tables": 2}`. A method that it
does not name had version 1. `replay` accepts a small difference only where a row of `IMPROVEMENTS` explains
it, so a change that moves the numbers of stored results needs a new row.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any


@dataclass(frozen=True)
class Improvement:
    """One new version of one numerical method.

    A tolerance is how far it may move a number beyond noise, as a share of the largest number in its series.
    Its key is a pattern of `table.column`, or of `table.label` for the rows with that label. The largest that
    matches holds, and an infinite one means that the numbers are not compared.
    """

    method: str
    version: int
    sentence: str  # tells the user what changed
    kinds: tuple[str, ...]  # of the results that it touches, as `run.json` names them
    tolerances: Mapping[str, float]
    modern_only: bool = False  # whether it leaves results of Inoue's rules as they were
    kept_in_replays: bool = False  # whether a replay uses the version that made the result

    def tolerance(self, *names: str) -> float:
        """Return the tolerance of a number that has these names, each like `table.column`."""
        return max(
            (
                share
                for pattern, share in self.tolerances.items()
                if any(fnmatchcase(name, pattern) for name in names)
            ),
            default=0.0,
        )


SIMULATED = ("run", "projection", "impact", "experiment", "calibration", "plan", "regions")
NEW_STANDARD_ERRORS = {"*.se": math.inf, "*_se": math.inf}  # tolerances, for a method that restates them

IMPROVEMENTS = (
    Improvement(
        "life_tables",
        2,
        "Model life tables are now computed by Coale and Demeny's rule, and not read from the UN's.",
        (*SIMULATED, "validation", "survey", "mortality"),
        {"*": 0.01},
    ),
    Improvement(
        "renewals",
        2,
        "Renewals of implants and IUDs now follow each year's adopters, which changes supplies and costs.",
        ("impact",),
        {},
        kept_in_replays=True,
    ),
    Improvement(
        "solver",
        2,
        "The chances of starting and stopping a method are now solved within the run.",
        SIMULATED,
        # The earlier solver had more noise in adopters than reruns can show. Its users also stopped a little
        # too seldom, which left fewer with unmet need.
        {
            "*": 0.01,
            "*.adopters": 0.4,
            **dict.fromkeys(["*.discontinuers", "*unmet*", "*.demand_satisfied", "*.users_*"], 0.1),
            "shortfalls.*": math.inf,
            **NEW_STANDARD_ERRORS,
        },
        modern_only=True,
    ),
    Improvement(
        "policy_rules",
        2,
        "A policy now keeps its base's use by age, and a stock-out does not turn women to lasting methods.",
        ("impact",),
        {},
        kept_in_replays=True,
    ),
    Improvement(
        "plan_measures",
        2,
        "An impact now also counts life-years lost, and use among all women.",
        ("impact",),
        {},
        kept_in_replays=True,
    ),
    Improvement(
        "survey_inputs",
        2,
        "A survey's scenario now has inactive spells, women who want no child, and perhaps a past.",
        ("survey",),
        {"inputs.*": math.inf},
        modern_only=True,
    ),
)


def method_versions() -> dict[str, int]:
    """Return today's version of each method that has improved."""
    return {each.method: each.version for each in sorted(IMPROVEMENTS, key=lambda each: each.version)}


def improvements_since(record: Mapping[str, Any]) -> list[Improvement]:
    """Return the improvements that came after a result was made, and that touch a result like it."""
    versions = record.get("methods", {})
    return [
        each
        for each in IMPROVEMENTS
        if each.version > versions.get(each.method, 1)
        and record["kind"] in each.kinds
        and (not each.modern_only or _names_modern_rules(record))
    ]


def earlier_methods(record: Mapping[str, Any]) -> dict[str, int]:
    """Return the earlier versions of methods that a replay of this result must use."""
    versions = record.get("methods", {})
    return {
        each.method: versions.get(each.method, 1)
        for each in improvements_since(record)
        if each.kept_in_replays
    }


def _names_modern_rules(part: Any) -> bool:
    """Tell whether any scenario or setting in a record, at any depth, has the modern rules."""
    if isinstance(part, Mapping):
        return part.get("rules") == "modern" or any(map(_names_modern_rules, part.values()))
    return isinstance(part, list) and any(map(_names_modern_rules, part))
