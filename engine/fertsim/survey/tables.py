"""A survey's tables, for the whole sample and for each subgroup."""

from typing import Any

import numpy as np
import polars as pl

from fertsim.results.rates import ratio
from fertsim.results.tables import frame
from fertsim.survey.rates import MORTALITY, MORTALITY_MONTHS, Group, Window, fertility, mortality
from fertsim.survey.sample import Sample
from fertsim.survey.variables import MARRIED

# DHS reports bracket a rate with less exposure than this.
FEW_YEARS, FEW_CHILDREN = 250, 500
_AGES = np.arange(15, 50, 5)


def children_ever_born(sample: Sample) -> np.ndarray:
    return np.bincount(sample.births.mother, minlength=len(sample.weight)).astype(float)


def _current(group: Group) -> dict[str, float]:
    sample = group.sample
    women, of_age = sample.women, (sample.age >= 15) & (sample.age < 50)
    using = (women["method"] > 0) * (1.0 if sample.has("method") else np.nan)
    return {
        "mean_children_ever_born": group.mean(children_ever_born(sample), of_age, all_women=True),
        "mean_ideal_children": group.mean(women["ideal_children"], of_age & (women["ideal_children"] < 90)),
        "prevalence_all": group.mean(using, of_age, all_women=True),
        "prevalence_married": group.mean(using, of_age & (women["marital_status"] == MARRIED)),
    }


def _parity(group: Group) -> dict[str, Any]:
    sample, rows = (
        group.sample,
        group.rows[(group.sample.age[group.rows] >= 15) & (group.sample.age[group.rows] < 50)],
    )
    children = children_ever_born(sample).astype(int)
    women = np.zeros((7, children.max() + 1))
    ages = (sample.age[rows].astype(int) - 15) // 5
    np.add.at(women, (ages, children[rows]), sample.weight[rows])
    np.add.at(women, (ages, 0), sample.weight[rows] * (group.factor[rows] - 1))
    return {
        "age": _AGES[:, None],
        "parity": np.arange(women.shape[1]),
        "women": women,
        "share": ratio(women, women.sum(1, keepdims=True)),
    }


def _intervals(group: Group) -> dict[str, Any]:
    sample, births = group.sample, group.sample.births
    mothers, months = births.mother[1:], np.diff(births.date)
    recent = sample.women["interview"][mothers] - births.date[1:] < MORTALITY_MONTHS
    closed = (
        group.members[mothers] & (mothers == births.mother[:-1]) & (months > 0) & recent
    )  # twins are one birth
    ages = (births.date[1:] - sample.women["born"][mothers]) // 60 * 5
    number, means, medians = np.zeros(7, int), np.full(7, np.nan), np.full(7, np.nan)
    for k, age in enumerate(_AGES):
        if (cell := closed & (ages == age)).any():
            weights = sample.weight[mothers[cell]]
            number[k], means[k] = cell.sum(), np.average(months[cell], weights=weights)
            medians[k] = np.quantile(months[cell], 0.5, weights=weights, method="inverted_cdf")
    return {"age": _AGES, "intervals": number, "mean_months": means, "median_months": medians}


def survey_tables(sample: Sample, window: Window | None) -> dict[str, pl.DataFrame]:
    """Without a window, child mortality alone."""
    groups = {"all": Group.everyone(sample)}
    groups |= {name: Group(sample, members, sample.group_factor) for name, members in sample.groups.items()}
    parts: dict[str, list[pl.DataFrame]] = {}
    for name, group in groups.items():
        tables: dict[str, dict[str, Any]] = {}
        if window:
            summary, by_age = fertility(group, window)
            thin = by_age["unweighted_years"] < FEW_YEARS
            tables["summary"] = {
                "women": len(group.rows),
                **summary,
                **_current(group),
                "little_exposure": thin.any(),
            }
            tables["asfr"] = {"age": _AGES, **by_age, "little_exposure": thin}
            tables |= {"parity": _parity(group), "intervals": _intervals(group)}
        if sample.births.has_deaths:
            rates = mortality(group)
            tables["mortality"] = {
                "measure": np.array(MORTALITY),
                **rates,
                "little_exposure": rates["unweighted_children"] < FEW_CHILDREN,
            }
        for table, columns in tables.items():
            parts.setdefault(table, []).append(frame({"group": np.array(name), **columns}))
    return {table: pl.concat(frames) for table, frames in parts.items()}
