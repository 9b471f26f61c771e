"""A ranking's indicators and tables in words, for its sentences, the terminal and the report.

The stored tables keep each indicator's key, such as `under_5_mortality`, which is what the options take.
"""

from dataclasses import replace

import polars as pl

from fertsim.commands.rank.columns import COLUMNS as OWN_COLUMNS
from fertsim.output.columns import COLUMNS, Column, hundredths, share, tenths
from fertsim.output.headings import Record, in_words
from fertsim.output.stored import Stored
from fertsim.output.terms import in_unit
from fertsim.output.text_tables import Table, readable
from fertsim.wording import number

_OF_COUNTRIES = {
    **{key: COLUMNS[key] for key in ("life_expectancy", "prevalence", "unmet_need")},
    "tfr": hundredths("Total fertility", "children per woman"),
    "under_5_mortality": tenths("Under-5 mortality", "deaths per 1,000 births"),
    "teenagers_in_union": share("Teenagers in a union", unit="% of women aged 15-19"),
    "maternal_mortality": Column("Maternal mortality", "deaths per 100,000 births", "#,##0"),
}
_PREDICTED = ("own", "median", "lowest", "highest", "peers_error", "overall_error")


def indicator(record: Record, key: str) -> Column:
    """Return an indicator's heading. Only those of the bundled countries have a known meaning and unit."""
    if record.get("of_countries") and key in _OF_COUNTRIES:
        return _OF_COUNTRIES[key]
    return Column("TFR" if key == "tfr" else in_words(key))


def ordinal(rank: int) -> str:
    """Write a rank like 1st, 12th or 143rd."""
    ending = "th" if rank % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return f"{number(rank)}{ending}"


def prediction_sentences(record: Record, row: dict) -> str:
    """Describe the one row of the table `prediction`."""
    column = indicator(record, row["indicator"])
    own, median, lowest, highest, of_peers, of_all = (in_unit(row[key], column) for key in _PREDICTED)
    if lowest == highest:
        text = f"{column.heading} is {median} among these peers."
    else:
        text = f"{column.heading} has a median of {median} among these peers, from {lowest} to {highest}."
    if own:
        text += f" The figure for {row['name']} itself is {own}."
    return (
        f"{text} Over all rows with a known value, the median of the peers is wrong by {of_peers} "
        f"on average, and the median of all other rows by {of_all}."
    )


def _peers(ranking: Stored) -> Table:
    """Return the peers with their ranks, below the row whose peers they are."""
    rows = ranking.peers
    own = {"name": ranking.record.get("peers_of"), "distance": 0.0}
    columns = {}
    if "prediction" in ranking.tables:
        own["value"] = ranking.prediction["own"][0]
        columns["value"] = indicator(ranking.record, ranking.prediction["indicator"][0])
    if own["name"]:  # a folder from an earlier version does not record it
        rows = pl.concat([pl.DataFrame([own], schema=rows.schema), rows])
    rows = rows.join(ranking.ranks.select("name", "rank", "group"), "name", maintain_order="left")
    rows = rows.select("name", "rank", "group", pl.exclude("name", "rank", "group"))
    return readable(ranking.record, "peers", rows, columns=columns)


def in_text(ranking: Stored, table: str) -> Table:
    """Return one of a ranking's tables as text, with its indicators in words."""
    if table == "peers":
        return _peers(ranking)
    record, rows = ranking.record, getattr(ranking, table)
    columns = {}
    if table == "prediction":
        form = indicator(record, rows["indicator"][0]).number_format
        columns = {key: replace(OWN_COLUMNS[key], number_format=form) for key in _PREDICTED}
    if "indicator" in rows.columns:
        headings = [indicator(record, key).heading for key in rows["indicator"]]
        rows = rows.with_columns(indicator=pl.Series(headings))
    return readable(record, table, rows, columns=columns)
