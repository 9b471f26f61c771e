"""The report's section for `fertsim rank`: the scores, the tree of groups, the weights and the peers."""

import numpy as np
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import dendrogram

from fertsim.commands.rank.api import Ranking
from fertsim.commands.rank.display import in_text
from fertsim.output.report.chart import Chart
from fertsim.output.report.sections import Part, Section, colour, panels

_MOST_NAMED, _LETTERS = 250, 28


def _row_by_row(ranking: Ranking, order: list[int]) -> tuple[Chart, Axes]:
    """Return a panel with a line for each row, from the top, and its name if there is room."""
    named = len(order) <= _MOST_NAMED
    figure, (axes,) = panels(height=1 + 0.17 * len(order) if named else 8)
    names = [name if len(name) <= _LETTERS else f"{name[: _LETTERS - 1]}…" for name in ranking.ranks["name"]]
    axes.set_yticks(range(len(order) * named), [names[row] for row in order] if named else [])
    for label, row in zip(axes.get_yticklabels(), order, strict=False):
        if ranking.ranks["name"][row] == ranking.record.get("peers_of"):
            label.set_fontweight("bold")
    axes.set_ylim(len(order) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.tick_params(labeltop=len(order) > 30)
    return figure, axes


def _scores(ranking: Ranking) -> Chart:
    ranks = ranking.ranks
    figure, axes = _row_by_row(ranking, list(range(len(ranks))))
    axes.barh(range(len(ranks)), ranks["score"], color=[colour(group - 1) for group in ranks["group"]])
    axes.set_xlabel("Score (weighted standard deviations)")
    return figure


def _tree(ranking: Ranking) -> Chart:
    tree = ranking.tree.to_numpy().astype(float)
    groups = ranking.ranks["group"].to_list()
    for left, right, *_ in tree:  # a merge is of its branches' group, or of none
        groups.append(groups[int(left)] if groups[int(left)] == groups[int(right)] else 0)
    drawn = dendrogram(
        tree,
        no_plot=True,
        link_color_func=lambda node: colour(groups[node] - 1) if groups[node] else "#bbbbbb",
    )
    figure, axes = _row_by_row(ranking, drawn["leaves"])
    for heights, places, shade in zip(drawn["dcoord"], drawn["icoord"], drawn["color_list"], strict=True):
        axes.plot(heights, (np.array(places) - 5) / 10, color=shade)  # SciPy puts leaves at 5, 15, …
    axes.axvline(ranking.summary["cut_height"][0], color="#555", linestyle="--", linewidth=1)
    axes.set(xlabel="Distance at which they merge", xlim=(0, None))
    return figure


def section(ranking: Ranking, name: str) -> Section:
    parts = [
        Part(table, title, table=in_text(ranking, table))
        for table, title in (("peers", "Peers"), ("prediction", "The peers' estimate"))
        if table in ranking.tables
    ]
    weights = "Each counts for what those before it leave unexplained."
    parts += [
        Part("ranks", "Ranks", "Colours show the groups.", _scores(ranking), in_text(ranking, "ranks")),
        Part("indicators", "Indicators", weights, table=in_text(ranking, "indicators")),
        Part(
            "tree",
            "Groups",
            "The tree is cut at the dashed line.",
            _tree(ranking),
            in_text(ranking, "summary"),
        ),
    ]
    return Section(f"Ranking: {name}", ranking.record["headline"], parts, ranking.warnings)
