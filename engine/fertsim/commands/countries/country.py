"""Selects one country's rows of the source tables, or its neighbours' rows where it has none."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fertsim.commands.countries.sources import Sources


def fitted_knots(years: np.ndarray, values: np.ndarray, knots: Sequence[int]) -> np.ndarray:
    """Return the values at the knots of the broken line that is closest to a series, by least squares.

    The first axis of `values` is years.
    """
    near = (years >= knots[0]) & (years <= knots[-1])
    hats = np.column_stack([np.interp(years[near], knots, hat) for hat in np.eye(len(knots))])
    # The series itself, lightly weighted, settles a knot that has no year near it.
    at_knots = np.apply_along_axis(lambda each: np.interp(knots, years, each), 0, values)
    rows = np.vstack([hats, 0.01 * np.eye(len(knots))])
    light = 0.01 * at_knots
    return np.linalg.lstsq(rows, np.concatenate([values[near], light]))[0]


def by_year_and_age(rows: pl.DataFrame, column: str, ages: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the years, and one column as an array by year and age."""
    rows = rows.filter(pl.col("age").is_in(ages)).sort("year", "age")
    return rows["year"].unique().sort().to_numpy(), rows[column].to_numpy().reshape(-1, len(ages))


class Country:
    """One country in the source tables. `borrowed` names the data that it has taken from its neighbours."""

    def __init__(self, sources: Sources, iso3: str, until: int | None) -> None:
        self.sources = sources
        self.iso3 = iso3
        self.until = until
        self.location = sources.locations.filter(iso3=iso3).row(0, named=True)
        self.location["subregion"] = self.location["subregion"] or self.location["region"]
        self.borrowed: list[str] = []

    def own(self, table: pl.DataFrame) -> pl.DataFrame:
        """Keep this country's rows."""
        return table.filter(iso3=self.iso3)

    def known(self, table: pl.DataFrame) -> pl.DataFrame:
        """Drop the rows after the year `until`, which the fit may not see."""
        return table if self.until is None else table.filter(pl.col("year") < self.until + 1)

    def neighbours(self, table: pl.DataFrame, widest: int = 3, fewest: int = 1) -> pl.DataFrame:
        """Keep the rows of its subregion, or else of its region, or else of the world.

        `widest` says how many of those three are tried. One with under `fewest` rows is passed over.
        """
        places = self.sources.locations
        circles = [pl.col(name) == self.location[name] for name in ("subregion", "region")] + [pl.lit(True)]
        found = (
            table.join(places.filter(each).select("iso3"), "iso3", maintain_order="left")
            for each in circles[:widest]
        )
        return next((rows for rows in found if len(rows) >= fewest), table.clear())

    def own_or_borrowed(self, table: pl.DataFrame, name: str, *keys: str) -> pl.DataFrame:
        """Return its own rows, or else its neighbours' median for each value of `keys`.

        In the second case, `name` is added to `borrowed`.
        """
        if len(own := self.own(table)):
            return own.sort(keys)
        if len(rows := self.neighbours(table)):
            self.borrowed.append(name)
        return rows.group_by(keys).agg(pl.selectors.float().exclude(keys).median()).sort(keys)
