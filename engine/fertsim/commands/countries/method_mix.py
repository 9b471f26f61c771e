"""Estimates a country's method mix over time, from the surveys that give one."""

from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.countries.country import Country

SOURCE_NAMES = {
    "pill": ["pill"],
    "injectable": ["injectable"],
    "implant": ["implant"],
    "iud": ["iud"],
    "condom": ["male_condom", "female_condom"],
    "other_modern": [
        "vaginal_barrier_methods",
        "lactational_amenorrhea",
        "emergency_contraception",
        "other_modern_methods",
    ],
    "rhythm": ["rhythm"],
    "withdrawal": ["withdrawal"],
    "other": ["other_traditional_methods"],
    "sterilization": ["female_sterilization"],
    "vasectomy": ["male_sterilization"],
}
_KNOTS = (1975, 1990, 2005, 2015)  # and the last survey's year
_CONDOMS_OF_WIVES = 0.6  # assumed: their share among wives, against that among all users
_RARE = 0.02  # of users, in every year. Such a method is left out, since each costs time in every run.


def _shares(methods: pl.DataFrame) -> pl.DataFrame:
    """Return each method's share of users, in the surveys whose methods roughly add up to their total."""
    users = methods.select(
        "iso3",
        "year",
        "any_method",
        **{name: pl.sum_horizontal(columns) for name, columns in SOURCE_NAMES.items()},
    )
    total = pl.sum_horizontal(list(SOURCE_NAMES))
    whole = users.filter(pl.col("any_method") > 0, (total / pl.col("any_method")).is_between(0.8, 1.3))
    return whole.select("iso3", "year", pl.col(list(SOURCE_NAMES)) / total)


def _later_shares(country: Country, earlier: pl.DataFrame) -> pl.DataFrame:
    """Return the shares in the country's DHS surveys that are newer than `earlier`, as shares of wives.

    Those surveys count all users, of whom more use condoms. A survey that is in both tables shows how many.
    """
    rows = (
        country.own(country.sources.later_methods)
        .group_by("iso3", "year")
        .agg(
            **{
                name: pl.col("share_of_users").filter(pl.col("method").is_in(names)).sum()
                for name, names in SOURCE_NAMES.items()
            }
        )
    )
    rows = (
        rows.with_columns(pl.col("year") + 0.5)
        .filter(pl.sum_horizontal(list(SOURCE_NAMES)) > 0.8)
        .sort("year")
    )
    both = rows.join(earlier, "iso3").filter((pl.col("year") - pl.col("year_right")).abs() < 1.2)
    of_wives = (both["condom_right"].to_numpy().sum() + 0.01 * _CONDOMS_OF_WIVES) / (
        both["condom"].to_numpy().sum() + 0.01
    )
    rows = rows.filter(pl.col("year") > earlier["year"].to_numpy().max(initial=0) + 1.2)
    rows = rows.with_columns(pl.col("condom") * min(of_wives, 1))
    return rows.select("iso3", "year", pl.col(list(SOURCE_NAMES)) / pl.sum_horizontal(list(SOURCE_NAMES)))


def method_mix(country: Country) -> dict[str, Any]:
    """Return the value of `contraception.methods`. Without surveys, a country borrows its neighbours'."""
    surveys = _shares(country.sources.methods)
    rows = country.own(surveys)
    if (rows := pl.concat([rows, _later_shares(country, rows)])).is_empty():
        rows = country.neighbours(surveys)
        country.borrowed.append("method mix")
    dates = rows["year"].to_numpy()
    shares = rows.select(list(SOURCE_NAMES)).to_numpy()
    years = [year for year in _KNOTS if dates.min() - 10 < year < dates.max() - 4] + [round(dates.max())]
    # Each knot is a mean of the surveys near it, and the last is nearly the last survey itself.
    gaps = np.abs(dates - np.array(years)[:, None])
    widths = np.array([3.0] * (len(years) - 1) + [3 if "method mix" in country.borrowed else 1])[:, None]
    mixes = np.exp(-(gaps - gaps.min(1, keepdims=True)) / widths) @ shares
    mixes /= mixes.sum(1, keepdims=True)
    mixes *= mixes.max(0) >= _RARE
    mixes /= mixes.sum(1, keepdims=True)
    tables = [
        {name: share for name, share in zip(SOURCE_NAMES, row.round(3).tolist(), strict=True) if share}
        for row in mixes
    ]
    return {"by_year": dict(zip(years, tables, strict=True))} if len(years) > 1 else tables[0]
