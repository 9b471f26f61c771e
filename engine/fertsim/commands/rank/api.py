"""`rank`: scoring the rows of a table by several indicators, grouping them, and finding a row's peers.

`rows` and `indicators` read the table, `distance` weighs the indicators, and `groups` and `peers` use the
weighted distances between rows.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

from fertsim.bundled import bundled
from fertsim.commands.rank import indicators as source
from fertsim.commands.rank.display import indicator, ordinal, prediction_sentences
from fertsim.commands.rank.distance import METHODS, Scoring, score
from fertsim.commands.rank.groups import dissociation, equipartition, groups_of, tree_of
from fertsim.commands.rank.indicators import Indicators
from fertsim.commands.rank.peers import borrowed_scenario, leave_one_out, nearest
from fertsim.commands.rank.rows import read_rows
from fertsim.errors import InputError, suggestion
from fertsim.files.columns import column_name
from fertsim.files.job import note_input
from fertsim.files.tables import is_frame
from fertsim.model.rates.frames import frame
from fertsim.model.scenario.country_names import find_country
from fertsim.model.scenario.loader import load_from
from fertsim.model.scenario.scenario import origin_of, resolved
from fertsim.options import PathLike, TableLike, whole_number
from fertsim.output.headings import Record
from fertsim.output.provenance import replayable
from fertsim.output.stored import Stored
from fertsim.wording import counted

DEFAULT_YEAR = 2025
BORROWED = "borrowed.toml"


class Ranking(Stored):
    """A ranking, in the frames ranks, indicators, summary and tree.

    It also has peers and prediction, if they were asked for.
    """

    ranks: pl.DataFrame
    indicators: pl.DataFrame
    summary: pl.DataFrame
    tree: pl.DataFrame
    peers: pl.DataFrame
    prediction: pl.DataFrame

    _kind = "ranking"
    _names = ("ranks", "indicators", "summary", "tree", "peers", "prediction", BORROWED)

    def _texts(self) -> dict[str, str]:
        return self.record.get("texts", {})


def _as_list(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _ranking_tables(
    rows: Indicators, scoring: Scoring, cut: float, regions: str | None
) -> dict[str, pl.DataFrame]:
    ranks = rankdata(-scoring.scores.round(10), "min").astype(int)
    order = np.argsort(ranks, kind="stable")
    tree = tree_of(scoring.parts[order])  # so that its leaves are the rows of `ranks`
    groups = groups_of(tree, cut, scoring.scores[order])
    ranked = {"rank": ranks[order], "name": rows.names[order].astype(str), "score": scoring.scores[order]}
    ranked["group"] = groups
    apart = np.nan
    if regions:
        places = rows.table.names(regions).astype(str)
        rows.table.refuse(places == "", regions, "names no region. Fill it in, or remove the row.")
        ranked["region"] = places[order]
        apart = dissociation(groups, places[order])
    indicators = {
        "order": 1 + np.argsort(scoring.order),
        "indicator": np.array(rows.columns),
        "better": np.where(rows.signs > 0, "higher", "lower"),
        "weight": scoring.weights,
        "correlation": scoring.correlations,
    }
    summary = {
        "rows": len(ranks),
        "groups": groups.max(),
        "height": tree[-1, 2],
        "cut_height": cut * tree[-1, 2],
        "equipartition": equipartition(groups),
        "dissociation": apart,
    }
    left, right, height, size = tree.T
    merges = {
        "left": left.astype(int),
        "right": right.astype(int),
        "height": height,
        "rows": size.astype(int),
    }
    return {
        "ranks": frame(ranked),
        "indicators": frame(indicators).sort("order"),
        "summary": frame(summary),
        "tree": frame(merges),
    }


def _peers(
    rows: Indicators, scoring: Scoring, row: int, count: int, predict: str | None
) -> tuple[np.ndarray, dict[str, pl.DataFrame]]:
    """Return the rows of one row's peers, and the tables of them and of their prediction."""
    distances = squareform(pdist(scoring.parts, "cityblock"))
    values = rows.table.numbers(predict) if predict else np.zeros(len(distances))
    if np.count_nonzero(~np.isnan(values)) < 2:
        raise InputError(
            f"{rows.table.source}: column {predict} has under 2 values to predict from. Add some."
        )
    found = nearest(distances, row, ~np.isnan(values), count)
    peers = {"name": rows.names[found].astype(str), "distance": distances[row, found]}
    if not predict:
        return found, {"peers": frame(peers)}
    of_peers, of_all = leave_one_out(distances, values, count)
    prediction = {
        "name": np.array(rows.names[row]),
        "indicator": np.array(predict),
        "own": values[row],
        "median": np.median(values[found]),
        "lowest": values[found].min(),
        "highest": values[found].max(),
        "peers_error": of_peers,
        "overall_error": of_all,
    }
    return found, {"peers": frame(peers | {"value": values[found]}), "prediction": frame(prediction)}


def _borrowed(rows: Indicators, row: int, peers: np.ndarray, folder: Path, year: int) -> dict[str, Any]:
    """Return the record's entries for a scenario made of the peers' median inputs."""
    table = rows.table
    cells = rows.table.texts("scenario")
    scenarios = {}
    for peer in peers:
        if not cells[peer]:
            raise table.error(peer, "this peer has no scenario. Name one, or remove the column.", "scenario")
        scenario = load_from(cells[peer], folder, f"{table.error(peer, '', 'scenario')}")
        scenarios[rows.names[peer]] = scenario
        for path in origin_of(scenario)[1]:
            if not path.is_relative_to(bundled("scenarios").resolve()):
                note_input(path)  # the record holds no copy, so a replay needs it unchanged
    scenario, text = borrowed_scenario(rows.names[row], scenarios, year)
    return {"scenario": resolved(scenario), "texts": {BORROWED: text}}


def _notes(record: Record, rows: Indicators, scoring: Scoring) -> list[str]:
    notes = []
    if not scoring.settled:
        notes.append(
            "The order of the indicators does not settle, so the one that correlates best with its own score "
            "is kept. To choose one, list them with --indicator and add --keep-order."
        )
    columns = np.array([indicator(record, key).label for key in rows.columns])
    if len(idle := columns[scoring.weights == 0]):
        notes.append(
            f"These weigh nothing, because earlier indicators explain them fully: {', '.join(idle)}."
        )
    # Not against the score, which an indicator the wrong way round pulls along with its full weight.
    correlations = np.atleast_2d(np.corrcoef(scoring.standard, rowvar=False))
    with_others = (correlations.sum(0) - 1) / max(len(columns) - 1, 1)
    if len(against := columns[with_others < -0.2]):
        notes.append(f"These run against the others. Check their direction (--lower): {', '.join(against)}.")
    return notes


def _headline(record: Record, tables: dict[str, pl.DataFrame]) -> list[str]:
    """Return the result in a few sentences. The row whose peers were asked for comes first."""
    ranks = tables["ranks"]
    names = ranks["name"]
    groups = tables["summary"]["groups"][0]
    by = "Pena's distance" if record["method"] == "dp2" else "the I-distance"
    overall = (
        f"Of {len(names):,}, {names[0]} ranks first by {by} and {names[-1]} last. "
        f"They fall into {counted(groups, 'group')}."
    )
    if "peers" not in tables:
        return [overall]
    of = record["peers_of"]
    own = ranks.filter(name=of).row(0, named=True)
    sentences = [
        f"{of} ranks {ordinal(own['rank'])} of {len(names):,}, and is in group {own['group']} of {groups}.",
        f"Nearest to {of}: {'; '.join(tables['peers']['name'])}.",
    ]
    if "prediction" in tables:
        sentences.append(prediction_sentences(record, tables["prediction"].row(0, named=True)))
    return [*sentences, overall]


@replayable()
def rank(
    file: TableLike | None = None,
    *,
    names: str | None = None,
    method: str = "i-distance",
    indicators: str | Sequence[str] | None = None,
    lower: str | Sequence[str] | None = None,
    keep_order: bool = False,
    year: int | None = None,
    cut: float = 0.25,
    regions: str | None = None,
    peers: str | None = None,
    count: int = 5,
    predict: str | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
) -> Ranking:
    """Rank and group countries, or any other rows, by several indicators.

    Parameters
    ----------
    file : path or frame, optional
        Your own table, or a publisher's export: see docs/ranking.md. Without it, the bundled countries.
    names : str, optional
        The column that names the rows. By default the first, or in an export its countries or regions.
    method : {"i-distance", "dp2"}
        Fabri's weights, or Pena's.
    indicators : list of str, optional
        The columns to rank by. By default all those of numbers.
    lower : list of str, optional
        The indicators of which less is better.
    keep_order : bool
        Weigh the indicators in the order given, and not by their correlation with the score.
    year : int, optional
        For the bundled countries, 2025 by default. In a file, it chooses the rows or the column of one year.
    cut : float
        The share of the tree's height at which it is cut into groups.
    regions : str, optional
        A column of regions, with which the groups are compared.
    peers : str, optional
        The row whose nearest peers are wanted.
    count : int
        How many peers.
    predict : str, optional
        A column to estimate from the peers. It is no indicator, and may have blanks.
    out : path, optional
        A folder to write the result to.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.

    Returns
    -------
    Ranking
        With `peers` that have scenarios, its `scenario` is of their median inputs.

    Examples
    --------
    >>> fertsim.rank("provinces").ranks["name"][0]
    'Capital'
    """
    if not isinstance(method, str) or method.lower() not in METHODS:
        raise InputError(f"method: {method!r} is not known. {suggestion(method, METHODS)}")
    if not isinstance(cut, int | float) or not 0 <= cut <= 1:
        raise InputError(f"cut: {cut!r} will not do. Give a share of the tree's height, like 0.25 for 25%.")
    if predict and not peers:
        raise InputError("--predict estimates a value of one row from its peers. Name the row with --peers.")
    method = method.lower()
    count = whole_number("count", count, 1, 100)
    chosen = _as_list(indicators)
    flipped = _as_list(lower)
    notes = list[str]()
    if count != 5 and not peers:
        notes.append("--count has no effect without --peers.")
    if names and file is None:
        notes.append("--names has no effect without a file.")
    with Ranking._opening(out, format, force) as output:
        if file is None:
            year = whole_number(
                "year", DEFAULT_YEAR if year is None else year, source.FIRST_YEAR, source.LAST_YEAR
            )
            table = source.countries_in(year)
            name = f"Countries in {year}"
            folder = Path()
            peers = country.name if peers and (country := find_country(peers)) else peers
            regions = regions or "subregion"
            notes.append("The indicators are the scenarios' inputs, of which some are borrowed or projected.")
        else:
            year = None if year is None else whole_number("year", year, 1000, 3000)
            table = read_rows(file, year, names, notes.append)
            path = Path("Table" if is_frame(file) else str(file)).expanduser()
            name = path.name.split(".")[0] + (f", {year}" if year else "")
            folder = path.parent
        regions = regions and table.chosen("--regions", regions)
        predict = predict and table.chosen("--predict", predict)
        if file is None:
            chosen = chosen or [each for each in source.OF_COUNTRIES if each != predict]
            flipped += [each for each in map(column_name, chosen) if each in source.LOWER]
        others = [each for each in (regions, predict, "scenario") if each]
        rows = source.read_indicators(table, chosen, flipped, others, notes.append)
        if predict in rows.columns:
            raise InputError(f"--predict: {predict} cannot be an indicator too. Leave it out of --indicator.")
        scoring = score(rows.values * rows.signs, method, keep_order)
        tables = _ranking_tables(rows, scoring, cut, regions)
        record: dict[str, Any] = {"name": name, "method": method, "of_countries": file is None}
        record["warnings"] = notes + _notes(record, rows, scoring)
        if peers:
            row = rows.row_of(peers)
            found, more = _peers(rows, scoring, row, count, predict)
            tables = tables | more
            record["peers_of"] = rows.names[row]
            if "scenario" in rows.table:
                record |= _borrowed(rows, row, found, folder, year or DEFAULT_YEAR)
        record["headline"] = _headline(record, tables)
        return Ranking(record, tables)._save(output)
