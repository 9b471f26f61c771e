"""Discontinuation of methods, by the conventions of DHS reports.

Episodes of use 3 to 62 months before the interview enter a life table in which reasons compete. If q(r, m) is
the share of those at risk in month m of use who stop for reason r, and S(m) the share still using when that
month starts, then the share who have stopped for r by month M is

    Σ S(m) q(r, m), summed over m up to M.

The gross failure rate is that of a table in which failure is the only way out.

An episode that was running when the calendar opened is left out. One that began before month 62 enters the
table late, and is not among `episodes_from_start`.
"""

from collections.abc import Collection, Iterator

import numpy as np

from fertsim.model.rates.base import ratio
from fertsim.surveys.episodes import BLANK, Episodes
from fertsim.surveys.methods import NAMES
from fertsim.surveys.rates import Group, jackknife

DURATIONS = (12, 24, 36)
FEW_EPISODES = 250  # DHS reports bracket a rate with fewer
# Months before the interview. In the latest three, a woman may not know yet that her method has failed.
_LATEST, _EARLIEST = 3, 62
_REASONS_MONTHS = 60
# The letters of vcal_2. Any other is "other".
_COLUMNS = {
    "failure": b"1",
    "wanted_pregnancy": b"2",
    "other_fertility": b"9AD",
    "side_effects": b"45",
    "better_method": b"7",
    "other_method": b"68C",
    "other": b"",
}
_REASONS = {
    "failure": b"1",
    "wanted_pregnancy": b"2",
    "partner_disapproved": b"3",
    "side_effects": b"45",
    "access": b"6",
    "better_method": b"7",
    "inconvenient": b"8",
    "infrequent_sex": b"9",
    "cost": b"C",
    "fatalistic": b"F",
    "infecund": b"A",
    "union_ended": b"D",
    "unknown": b"K?",
    "other": b"",
}
RATES = ("any", "any_se", *_COLUMNS, "switch", "gross_failure")
_COUNTS = ("episodes", "episodes_from_start", "weighted_episodes")


def _classified(letters: np.ndarray, classes: dict[str, bytes]) -> np.ndarray:
    """Return the position in `classes` of each letter. An unlisted letter falls in the last class."""
    places = np.full(256, len(classes) - 1)
    for place, theirs in enumerate(classes.values()):
        places[list(theirs)] = place
    return places[letters]


def _episodes(group: Group) -> Episodes | None:
    calendar = group.sample.calendar
    if calendar is None or not calendar.has_reasons.any():
        return None
    women = calendar.episodes.woman
    return calendar.episodes.where(group.members[women] & (group.weight[women] > 0))


def _observed(episodes: Episodes) -> Episodes:
    """Keep the episodes whose start is known and which overlap the months of the life table."""
    return episodes.where(episodes.start_known & (episodes.first >= _LATEST) & (episodes.last <= _EARLIEST))


def _by_method(episodes: Episodes) -> Iterator[tuple[str, Episodes]]:
    yield "all", episodes
    for method in np.unique(episodes.method):
        yield NAMES[method], episodes.where(episodes.method == method)


def _any_stop(chances: np.ndarray) -> np.ndarray:
    return 1 - np.cumprod(1 - np.nan_to_num(chances), axis=-1)


def _curves(group: Group, episodes: Episodes, months: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return each of RATES by the end of each month of use, and whether any episode was followed that far."""
    if not len(episodes.woman):
        return dict.fromkeys(RATES, np.full(months, np.nan)), np.zeros(months, bool)
    weight = group.weight[episodes.woman]
    # Months of use, from 0. All that come after the table's last are put in one more.
    enters = np.clip(episodes.first - _EARLIEST, 0, months)
    leaves = np.minimum(episodes.first - np.maximum(episodes.last, _LATEST), months)
    stopped = (episodes.reason != BLANK) & (episodes.last >= _LATEST)

    def totals(row: np.ndarray, month: np.ndarray, who: np.ndarray | bool, rows: int) -> np.ndarray:
        sums = np.bincount(row * (months + 1) + month, weight * who, rows * (months + 1))
        return sums.reshape(rows, -1)[:, :months]

    of_woman, all_clusters = group.clusters
    found, cluster = np.unique(of_woman[episodes.woman], return_inverse=True)
    if (strata := group.sample.strata) is not None:
        found = np.arange(all_clusters)
        cluster = of_woman[episodes.woman]
    at_risk = totals(cluster, enters, True, len(found))
    at_risk -= totals(cluster, np.minimum(leaves + 1, months), True, len(found))
    at_risk = at_risk.cumsum(1)
    at_risk[at_risk < 1e-9 * weight.max()] = 0  # what subtraction leaves of nothing
    stops, error = jackknife(_any_stop, totals(cluster, leaves, stopped, len(found)), at_risk, strata)
    if len(found) > 1:  # clusters without episodes add nothing to the spread, but count in its factor
        error *= np.sqrt((1 - 1 / all_clusters) / (1 - 1 / len(found)))

    exposed = at_risk.sum(0)
    surviving = np.append(1, 1 - stops[:-1])
    reasons = totals(_classified(episodes.reason, _COLUMNS), leaves, stopped, len(_COLUMNS))
    switches = totals(np.zeros_like(leaves), leaves, stopped & episodes.switched, 1)
    chances = np.nan_to_num(ratio(np.vstack([reasons, switches]), exposed))
    curves = [np.minimum(stops, 1), error, *(surviving * chances).cumsum(1), _any_stop(chances[0])]
    return dict(zip(RATES, curves, strict=True)), (exposed > 0) | (surviving < 1e-9)


def _counts(group: Group, episodes: Episodes) -> dict[str, float]:
    counts = len(episodes.woman), int((episodes.first <= _EARLIEST).sum()), group.weight[episodes.woman].sum()
    return dict(zip(_COUNTS, counts, strict=True))


def life_table(group: Group, methods: Collection[str] | None = None, months: int = 12) -> dict[str, float]:
    """Return the shares of episodes that end within `months`, by reason, and the numbers of episodes."""
    if (episodes := _episodes(group)) is None:
        return dict.fromkeys(RATES, np.nan) | dict.fromkeys(_COUNTS, 0)
    episodes = _observed(episodes)
    if methods is not None:
        episodes = episodes.where(np.array([name in methods for name in NAMES])[episodes.method])
    curves = _curves(group, episodes, months)[0]
    return {name: float(curve[-1]) for name, curve in curves.items()} | _counts(group, episodes)


def discontinuation_rows(group: Group) -> Iterator[dict[str, object]]:
    """Yield the rates per 100 episodes, for each method and each of DURATIONS."""
    if (everything := _episodes(group)) is None:
        return
    for method, episodes in _by_method(_observed(everything)):
        (curves, followed) = _curves(group, episodes, DURATIONS[-1])
        counts = _counts(group, episodes)
        for months in DURATIONS:
            rates = {name: 100 * curve[months - 1] for name, curve in curves.items()}
            thin = counts["episodes_from_start"] < FEW_EPISODES or not followed[months - 1]
            yield {"method": method, "months": months, **rates, **counts, "little_exposure": thin}


def reason_rows(group: Group) -> Iterator[dict[str, object]]:
    """Yield each reason's share of the stops in the last five years, whenever the episode began."""
    if (everything := _episodes(group)) is None:
        return
    recent = everything.where((everything.reason != BLANK) & (everything.last < _REASONS_MONTHS))
    for method, episodes in _by_method(recent):
        reasons = _classified(episodes.reason, _REASONS)
        stops = np.bincount(reasons, group.weight[episodes.woman], len(_REASONS)).astype(float)
        unweighted = np.bincount(reasons, minlength=len(_REASONS))
        shares = ratio(stops, stops.sum())
        for k, reason in enumerate(_REASONS):
            yield {
                "method": method,
                "reason": reason,
                "share": shares[k],
                "stops": stops[k],
                "unweighted_stops": int(unweighted[k]),
            }
