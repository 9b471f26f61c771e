"""One batch of life histories as Arrow tables. Months count from the 15th birthday, and may be negative."""

import numpy as np
import pyarrow as pa

from fertsim.model.kernel.lives import LONGEST
from fertsim.model.kernel.modern.blocks import Lives
from fertsim.model.kernel.modern.layout import (
    ADULT,
    AGES,
    EPISODE,
    IN_USE,
    NO_METHOD,
    PASS,
    SPACING,
    STOPPING,
)
from fertsim.model.rates.arrays import cohort_column, column, labels

OUTCOMES = ("live_birth", "miscarriage", "stillbirth", "abortion", "under_way")
MOTIVES = ("none", "spacing", "stopping")
REASONS = ("failure", "wanted_pregnancy", "switched", "infecund", "other", "infrequent_sex")


def _months(months: np.ndarray, known: np.ndarray | None = None) -> pa.Array:
    """Return a column of the kernel's months, which count from age 10, counted from age 15."""
    return column((months - 12 * ADULT).astype(np.int16), known)


def _codes(codes: np.ndarray, names: tuple[str, ...], known: np.ndarray | None = None) -> pa.Array:
    return labels((codes if known is None else codes * known).astype(np.int8), names, known)


def _small(values: np.ndarray, known: np.ndarray | None = None) -> pa.Array:
    return column(values.astype(np.int16), known)


def _whose(year: int | None, women: np.ndarray) -> dict[str, pa.Array]:
    return {"cohort": cohort_column(year, len(women)), "woman": column(women.astype(np.int32))}


def first_month(lives: Lives, cohort: np.void, state: str) -> np.ndarray:
    """Return the month in which each woman enters a lasting state, or one past her last if she never does."""
    return PASS * np.searchsorted(cohort[state], lives.of_women(f"{state}_rank"), side="right")


def _by_woman(rows: np.ndarray) -> np.ndarray:
    """Sort records by woman, and keep each woman's in their order.

    For speed it sorts on 16 bits where it can, which NumPy does by radix, and moves the records as plain
    bytes.
    """
    women = rows["woman"].copy()
    places = women - women.min(initial=np.iinfo(np.int64).max)
    order = np.argsort(places.astype(np.uint16) if places.max(initial=0) < 1 << 16 else places, kind="stable")
    return rows.view(f"V{rows.itemsize}").take(order).view(rows.dtype)


def all_episodes(lives: Lives, first: int) -> np.ndarray:
    """Return the episodes of use in order of woman and date, with those that have not ended."""
    users = np.flatnonzero(lives.of_women("method") != NO_METHOD)
    going = np.zeros(len(users), EPISODE)
    going["woman"] = first + users
    going["method"] = lives.of_women("method")[users]
    going["start"] = lives.of_women("using_since")[users]
    going["end"] = PASS * lives.halves
    going["reason"] = IN_USE
    return _by_woman(np.concatenate([each.view(np.uint8) for each in (lives.episodes, going)]).view(EPISODE))


def all_pregnancies(lives: Lives) -> np.ndarray:
    """Return the pregnancies in order of woman and date."""
    return _by_woman(lives.pregnancies)


def _women(lives: Lives, cohort: np.void, year: int | None, first: int) -> pa.Table:
    end = PASS * lives.halves
    marriage, sex, sterility = (
        first_month(lives, cohort, state) for state in ("ever_married", "had_sex", "sterile")
    )
    sex = np.minimum(sex, marriage)
    needs = lives.of_women("needs")
    mothers = lives.pregnancies["woman"] - first
    born = lives.pregnancies["children"] * (lives.pregnancies["end"] < end)
    columns = {
        **_whose(year, first + np.arange(lives.women)),
        "last_month": _months(np.full(lives.women, end - 1)),
        "first_sex_month": _months(sex, sex < end),
        "marriage_month": _months(marriage, marriage < end),
        "sterility_month": _months(sterility, sterility < end),
        "desired_children": _small(lives.of_women("desired")),
        "pregnancies": _small(np.bincount(mothers, minlength=lives.women)),
        "births": _small(np.bincount(mothers, born, lives.women)),
    }
    # The years of unmet need are packed into one integer, with a bit for each age from 10.
    for name, motive in ("spacing", SPACING), ("limiting", STOPPING):
        years = np.zeros((lives.women, 8), np.uint8)
        for age in range(0, AGES, 8):
            years[:, age // 8] = sum((needs[age + bit] == motive).view(np.uint8) << bit for bit in range(8))
        columns[f"years_unmet_{name}"] = column(years.view("<i8").ravel())
    return pa.table(columns)


def _unions(lives: Lives, cohort: np.void, year: int | None, first: int) -> pa.Table:
    married = lives.of_women("ever_married_rank")[:, None] < cohort["ever_married"][: lives.halves]
    married &= lives.of_women("dissolved_rank")[:, None] >= cohort["dissolved"][: lives.halves]
    married = np.pad(married, ((0, 0), (1, 1)))
    women, changes = np.divmod(np.flatnonzero(married[:, 1:] != married[:, :-1]), lives.halves + 1)
    women, starts, ends = women[::2], changes[::2], changes[1::2]
    months = {"start_month": _months(PASS * starts), "end_month": _months(PASS * ends, ends < lives.halves)}
    return pa.table(_whose(year, first + women) | months)


def _pregnancies(lives: Lives, year: int | None, methods: tuple[str, ...]) -> pa.Table:
    rows = all_pregnancies(lives)
    ended = rows["end"] < PASS * lives.halves
    columns = {
        **_whose(year, rows["woman"]),
        "conception_month": _months(rows["conception"]),
        "end_month": _months(rows["end"], ended),
        "outcome": _codes(np.where(ended, rows["outcome"], len(OUTCOMES) - 1), OUTCOMES),
        "motive": _codes(rows["motive"], MOTIVES),
        "method": _codes(rows["method"], methods, rows["method"] != NO_METHOD),
        "fecund_month": _months(rows["ready"], ended),
        "months_trying": _small(rows["months_trying"], rows["months_trying"] > 0),
        "children": _small(rows["children"], ended),
    }
    for child, name in enumerate(("child", "twin")):
        born = ended & (rows["children"] > child)
        life = rows["life"][:, child]
        columns[f"{name}_sex"] = _codes(rows["girl"][:, child], ("male", "female"), born)
        columns[f"{name}_death_age_months"] = _small(life * born, born & (life < LONGEST))
    return pa.table(columns)


def _episodes(lives: Lives, year: int | None, first: int, methods: tuple[str, ...]) -> pa.Table:
    rows = all_episodes(lives, first)
    ended = rows["reason"] != IN_USE
    return pa.table(
        {
            **_whose(year, rows["woman"]),
            "method": _codes(rows["method"], methods),
            "start_month": _months(rows["start"]),
            "end_month": _months(rows["end"], ended),
            "reason": _codes(rows["reason"], REASONS, ended),
        }
    )


def history_tables(
    lives: Lives, cohort: np.void, year: int | None, first: int, methods: tuple[str, ...]
) -> dict[str, pa.Table]:
    """Return a batch's tables by name. `year` labels its cohort, and `first` is its first woman's number."""
    return {
        "women": _women(lives, cohort, year, first),
        "pregnancies": _pregnancies(lives, year, methods),
        "episodes": _episodes(lives, year, first, methods),
        "unions": _unions(lives, cohort, year, first),
    }
