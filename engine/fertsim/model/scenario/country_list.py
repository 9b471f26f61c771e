"""Lists the bundled countries and the errors of their fits, as a table."""

import polars as pl

from fertsim.model.scenario.country import past_limits
from fertsim.model.scenario.country_names import bundled_countries
from fertsim.model.scenario.sections import ERRORS

_COLUMNS: dict[str, pl.DataType | type[pl.DataType]] = {
    "iso3": pl.String,
    "iso2": pl.String,
    "m49": pl.Int64,
    "name": pl.String,
    "subregion": pl.String,
    "fitted_until": pl.Int64,
    **dict.fromkeys(ERRORS, pl.Float64()),
    "poor": pl.Boolean,
    "borrowed": pl.List(pl.String),
    "newest_survey": pl.Int64,
    "future_tfr_error": pl.Float64,
}


def list_countries() -> pl.DataFrame:
    """List the countries that have a bundled scenario. `load` takes any of their codes.

    Returns
    -------
    polars.DataFrame
        A row for each, with its codes, name and subregion, the errors of its fit, whether that is `poor`, and
        the inputs `borrowed`: see docs/countries.md.

    Examples
    --------
    >>> fertsim.list_countries().columns[:4]
    ['iso3', 'iso2', 'm49', 'name']
    """
    rows = [
        {"name": each.name, "poor": bool(past_limits(each.about)), "borrowed": []} | each.about
        for each in bundled_countries()
    ]
    return pl.DataFrame(rows, _COLUMNS)
