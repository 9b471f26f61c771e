"""Whatever the plain modern loop can work out before the first woman, as one record of tables."""

import numpy as np

from fertsim.model.kernel.modern import layout
from fertsim.model.kernel.modern.blocks import Encoded
from fertsim.model.kernel.modern.layout import (
    CERTAIN,
    FACTOR,
    HALVES,
    MAX_METHODS,
    MONTH,
    MONTHS,
    PASS,
    QUANTILES,
)

EVER_MARRIED, DISSOLVED, HAD_SEX, STERILE, INFECUND = 1, 2, 4, 8, 16  # in the order of RANKED
# Rows of `change`: stopping by method, first year and motive, then starting by activity,
# insusceptibility and status.
START = 4 * MAX_METHODS
NO_CHANGE = START + 8

TABLES = np.dtype(
    [
        # For each of her four ranks. Women of one kind are in that state in the same half-years.
        ("kind", "u1", (4, CERTAIN + 1)),
        ("states", "u1", (4, HALVES + 1, HALVES)),
        ("until", "u2", (4, HALVES + 1, HALVES)),  # the month of the next change
        ("fecundability", "u2", (4, MONTHS)),  # by activity and status
        ("spell", "u2", CERTAIN + 1),  # the months until her rank in activity is drawn again
        ("change", "u2", (NO_CHANGE + 1, MONTHS)),
        ("possible", "u1", NO_CHANGE + 1),
        ("method_from", "u4", (2, 2, MAX_METHODS)),
        *((name, "u2", QUANTILES) for name in ("desired", "first", "interval", "insusceptible")),
        *((name, "u2", 4) for name in ("gestation", "recovery")),
        ("lives", "u2", CERTAIN + 1),
    ],
    align=True,
)


def _set_states(tables: np.void, cohort: np.void) -> None:
    ranks = np.minimum(np.arange(CERTAIN + 1), CERTAIN - 1)
    for k, name in enumerate(layout.RANKED):
        edges = np.unique(cohort[name])
        tables["kind"][k] = np.searchsorted(edges, ranks, "right")
        states = (np.append(0, edges)[:, None] < cohort[name]) << k
        if name == "sterile":
            states[:, layout.REALISES :] |= INFECUND * (states[:, : -layout.REALISES] > 0)
        changes = np.where(np.diff(states, append=-1) != 0, PASS * np.arange(1, HALVES + 1), MONTHS)
        tables["states"][k, : len(states)] = states
        tables["until"][k, : len(states)] = np.minimum.accumulate(changes[:, ::-1], axis=1)[:, ::-1]


def _set_changes(tables: np.void, year: np.void) -> None:
    first_year = np.repeat(year["stop"].T.astype(np.int64), 12, axis=1)
    motivated = np.stack([first_year - first_year // 4, first_year], axis=1)
    unmotivated = motivated + layout.EXTRA_STOPS * np.minimum(motivated, layout.MOST_EXTRA)
    reversible = slice(year["first_permanent"])
    unmotivated[reversible, 0] = motivated[reversible, 0] + layout.EXTRA_STOPS * layout.MOST_EXTRA
    tables["change"][:START] = np.stack([unmotivated, motivated], axis=2).reshape(START, MONTHS)
    starts = np.moveaxis([year["start"], year["inactive_start"]], 1, -1)
    tables["change"][START:NO_CHANGE] = np.repeat(starts.reshape(8, -1), PASS, 1)
    tables["possible"] = tables["change"].any(1)
    tables["method_from"] = year["method_from"].astype(np.int64) + (year["method_from"] == CERTAIN)


def tables_for(encoded: Encoded) -> np.void:
    (cohort,), (year,), tables = encoded.cohorts, encoded.years, np.zeros(1, TABLES)[0]

    def varied(name: str) -> np.ndarray:
        return cohort[name][:QUANTILES].astype(np.int64) * int(year[name])

    _set_states(tables, cohort)
    _set_changes(tables, year)
    active = np.repeat(year["fecundability"].astype(np.int64), PASS, axis=1)
    tables["fecundability"] = [*active, active[0] * layout.INACTIVE_CONCEPTION >> 16, 0 * active[1]]
    staying = max(1 - year["new_spell"] / (CERTAIN + 1), 1e-9)
    halves = np.ceil(np.log((np.arange(CERTAIN + 1) + 0.5) / (CERTAIN + 1)) / np.log(staying))
    tables["spell"] = PASS * np.minimum(halves, HALVES)
    tables["desired"] = (varied("desired") >> 16) + 128 >> 8
    tables["first"] = layout.FIRST_WAIT_FROM + ((varied("first_wait") >> 16) + 1 >> 1)
    tables["interval"] = (varied("interval") >> 16) + 1 >> 1
    tables["insusceptible"] = (varied("insusceptible") + FACTOR * MONTH // 2) // (FACTOR * MONTH)
    tables["gestation"], tables["recovery"] = layout.GESTATION, layout.RECOVERY
    tables["lives"] = encoded.lives[year["life_table"], : CERTAIN + 1]
    return tables
