"""Finding how much of each woman's childbearing a file lists.

A history may be complete, absent, or truncated to the last years or the last few births. Truncation is found
by comparing the births listed with each woman's stated number of children, or with the births that women of
their ages should have had. Rates are then given only for periods that the histories cover.

Fertility needs the window to be covered to within 1% of its births. Mortality over 60 months needs 72 months
of births for infants, and 120 for children under 5. Histories that lack over 15% of the stated children, in
no such pattern, are refused.
"""

from dataclasses import dataclass

import numpy as np

from fertsim.errors import InputError
from fertsim.files.columns import UserTable
from fertsim.surveys import variables as dhs
from fertsim.surveys.births import Births
from fertsim.surveys.pooled_files import Round
from fertsim.wording import listed

_SHORTEST_INTERVAL = 8  # months
_SHORTEST_COMMON_INTERVAL = 12  # so few are shorter that last births are nearly all those of a year
_TOLERANCE = 0.01  # of the births in a period, the most that may be unlisted


@dataclass
class Histories:
    """How complete the birth histories are. The arrays have an entry for each woman."""

    children: np.ndarray  # ever born, NaN if not known
    absent: np.ndarray  # she has no history, and may have children
    since: np.ndarray  # the month from which all her births are listed
    truncation: str = ""  # how they are cut short, if they are
    one_each: bool = False  # whether they are cut to one birth a woman

    def cover(self, start: np.ndarray, births: Births) -> bool:
        """Return whether the births from each woman's month `start` are all listed, or nearly all."""
        listed = np.count_nonzero(births.date >= start[births.mother])
        return bool(np.count_nonzero(self.since > start) <= _TOLERANCE * listed)

    def months_covered(self, interview: np.ndarray, births: Births, most: int) -> int:
        return next((months for months in range(most, 0, -1) if self.cover(interview - months, births)), 0)


@dataclass(frozen=True)
class _RoundHistories:
    """One survey's women, and its dated births in order of mother and date."""

    interview: np.ndarray
    born: np.ndarray
    listed: np.ndarray  # with the undated
    stated: np.ndarray
    mother: np.ndarray
    date: np.ndarray

    @property
    def earliest(self) -> np.ndarray:
        earliest = np.full(len(self.born), np.nan)
        np.fmin.at(earliest, self.mother, self.date)
        return earliest

    @property
    def partial(self) -> np.ndarray:
        return (self.listed > 0) & (self.stated > self.listed)


def _years_lived(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return the woman-years at each age from 15 to 49, of women seen between these ages in months."""
    seen = last > first
    first = first[seen]
    last = last[seen]
    edges = [np.clip(edge, first, last).sum() for edge in range(180, 601, 12)]
    return np.diff(edges) / 12


def _expected_before(survey: _RoundHistories, among: np.ndarray, months: float) -> float:
    """Return the births expected more than `months` ago, had the rates since then always held."""
    now = survey.interview - survey.born
    ago = survey.interview[survey.mother] - survey.date
    ages = ((survey.date - survey.born[survey.mother]) // 12)[among & (ago <= months)]
    births = np.histogram(ages[~np.isnan(ages)], np.arange(15, 51) - 0.5)[0]
    recent = _years_lived(now - months, now + 1)
    earlier = _years_lived(now * 0, now - months)
    return float(births @ (earlier / np.maximum(recent, 1)))


def _horizon(survey: _RoundHistories) -> np.ndarray | None:
    """Return each woman's first listed month if the histories are cut at a date, and otherwise None."""
    ago = survey.interview[survey.mother] - survey.date
    if np.isnan(survey.born).all():  # a whole births file goes back thirty years
        short = len(ago) >= 100 and ago.max() < 180
        return np.maximum(survey.interview - ago.max(), survey.date.min()) if short else None
    every = np.ones(len(ago), bool)
    followed = np.append(np.diff(survey.mother) == 0, False)
    fewest = 2 if (survey.stated > survey.listed).any() else 15
    # Some files also have a few stray dates, or each woman's latest birth however old.
    for among, share in (every, 1), (every, 0.995), (followed, 1):
        if among.sum() >= (1 if among is every else 100):
            months = np.quantile(ago[among], share, method="higher")
            if _expected_before(survey, among, months) >= max(fewest, 0.15 * among.sum()):
                return np.maximum(survey.interview - months, survey.date[among & (ago <= months)].min())
    return None


def _capped(survey: _RoundHistories, by_date: bool) -> np.ndarray:
    """Return which women's histories stop at the most births that the file has room for."""
    most = survey.listed.max()
    full = survey.listed == most
    mothers = np.count_nonzero(survey.listed)
    partial = survey.partial
    if not np.isnan(survey.stated).all():
        unlisted = np.count_nonzero((survey.listed == 0) & (survey.stated > 0))
        capped = partial.sum() >= max(3, _TOLERANCE * mothers) and full[partial].mean() >= 0.9
        return partial & full & (capped and (most == 1 or not by_date or unlisted == 0))
    # Without a count, women pile up at the limit, and the oldest seem to have had no children when young.
    ages = (survey.interview - survey.born) // 12
    early = np.bincount(survey.mother, survey.date - survey.born[survey.mother] < 300, len(ages))
    younger = early[(ages >= 25) & (ages < 30)]
    older = early[ages >= 38]
    if min(len(younger), len(older)) < 20 or (most > 1 and full.sum() <= np.sum(survey.listed == most - 1)):
        return np.zeros(len(ages), bool)
    error = np.sqrt(younger.var() / len(younger) + older.var() / len(older))
    return full & (older.mean() < min(0.7 * younger.mean(), younger.mean() - 4 * error))


def _truncation(survey: _RoundHistories, identified: bool, one_birth: bool) -> tuple[np.ndarray, str]:
    """Return the month from which each woman's births are all listed, and words for what is listed."""
    since = np.full(len(survey.born), -np.inf)
    words = []
    counted = ~np.isnan(survey.stated)
    short = survey.stated > survey.listed
    if not len(survey.date) or (counted.any() and short.sum() <= _TOLERANCE * np.sum(survey.stated > 0)):
        return since, ""
    if (horizon := _horizon(survey)) is not None:
        since = np.where(short | ~counted, horizon, since)
        words.append(f"the last {np.max(survey.interview - horizon) + 1:.0f} months")
    capped = (survey.listed > 0) & (short | ~counted) & one_birth
    if identified and not one_birth:
        capped = _capped(survey, bool(words))
    if capped.any():
        most = survey.listed.max()
        age = survey.earliest - survey.born
        whole = age[(survey.stated == survey.listed) & (survey.listed >= most - 1) & ~np.isnan(age)]
        # Those who go on to have more children start no later, so a later start shows a lost beginning.
        first = not words and len(whole) > 0 and np.nanmedian(age[capped]) <= np.median(whole)
        gap = _SHORTEST_INTERVAL if most > 1 else _SHORTEST_COMMON_INTERVAL
        listed_from = survey.interview if first else survey.earliest - gap
        since = np.where(capped, np.fmax(since, listed_from), since)
        words.append(
            f"each woman's {'first' if first else 'last'} {f'{most} births' if most > 1 else 'birth'}"
        )
    return since, listed(words)


def _skipped_as_childless(stated: np.ndarray, blank: np.ndarray, status: np.ndarray) -> np.ndarray:
    """Return which women have no history or count because the questionnaire took them as childless."""
    single = status == dhs.NEVER_MARRIED
    if not (stated == 0).any():
        return blank
    return single & (blank[single].all() and blank[~single].mean() < 1)


def assess_histories(
    table: UserTable,
    women: dict[str, np.ndarray],
    listed: np.ndarray,
    births: Births,
    rounds: list[Round],
    notes: list[str],
    own_row: np.ndarray | None = None,
    one_birth: bool = False,
) -> Histories:
    """Find which histories are absent or truncated, in each survey of the file.

    `listed` counts each woman's births, dated or not. In a births file, `own_row` has the first row of each
    row's mother. `one_birth` says that the file has room for no more than one.
    """
    stated = women["children_ever_born"]
    size = len(table)
    dated = np.bincount(births.mother, minlength=size)
    found = Histories(np.fmax(stated, dated), np.zeros(size, bool), np.full(size, -np.inf))
    mothers = births.mother if own_row is None else own_row[births.mother]
    order = np.lexsort((births.date, mothers))
    mothers = mothers[order]
    dates = births.date[order]
    counted = (women["weight"] > 0) & (own_row is None or own_row == np.arange(size))
    # Where every row of a births file stands alone, only a count can show that births are left out.
    identified = own_row is None or (own_row != np.arange(size)).any() or not np.isnan(stated).all()
    for each in rounds:
        rows = each.rows[counted[each.rows]]
        if not len(rows):
            continue
        theirs = np.isin(mothers, rows)
        survey = _RoundHistories(
            women["interview"][rows],
            women["born"][rows],
            listed[rows],
            stated[rows],
            np.searchsorted(rows, mothers[theirs]),
            dates[theirs],
        )
        found.since[rows], words = _truncation(survey, identified, one_birth)
        by_date = "months" in words
        blank = np.isnan(survey.stated) & (survey.listed == 0)
        if words:
            found.truncation = f"{each.prefix}The birth histories are truncated to {words}"
            found.one_each |= bool(survey.listed.max() == 1)
            found.children[rows] = np.where(np.isnan(survey.stated), np.nan, found.children[rows])
        else:
            _check_counts(table, survey, rows, notes)
        if own_row is not None:
            continue
        uncounted = np.isnan(survey.stated)
        # Where many without a count have a history, it was the count that was not asked.
        if not uncounted.all() and np.sum(uncounted & ~blank) <= 0.2 * uncounted.sum():
            childless = _skipped_as_childless(survey.stated, blank, women["marital_status"][rows])
            if childless.any():
                found.children[rows[childless]] = 0
                notes.append(
                    f"{each.prefix}{childless.sum():,} women have no births and a blank number of children "
                    "(v201), as have all the single or all the childless. They count as childless."
                )
            unknown = blank & ~childless
        else:
            unknown = blank & (len(rounds) > 1 and not survey.listed.any())
        found.children[rows[unknown]] = np.nan
        found.absent[rows] = unknown | ((survey.listed == 0) & (survey.stated > 0) & (not by_date))
    if found.absent.any():
        if not len(births.date):
            raise InputError(f"{table.source}: no woman has a birth history. Add the birth dates.")
        notes.append(
            f"{found.absent.sum():,} women have no birth history, the first at {table.unit} "
            f"{table.lines[found.absent][0]}: none is listed, and their number of children (v201) is blank "
            "or above 0. Rates are from the others, with mothers standing in for mothers of their age."
        )
    return found


def _check_counts(table: UserTable, survey: _RoundHistories, rows: np.ndarray, notes: list[str]) -> None:
    """Compare the births listed with the children stated. Note small gaps, and refuse large ones."""
    compared = (survey.listed > 0) & ~np.isnan(survey.stated)
    differ = compared & (survey.stated != survey.listed)
    listed = survey.listed[compared].sum()
    stated = survey.stated[compared].sum()
    if stated - listed > 10 + 0.15 * stated:
        raise InputError(
            f"{table.source}: the birth histories are incomplete. They list {listed:,} of the {stated:,.0f} "
            "children that their mothers report (v201), and not simply the latest. Give every birth, with "
            "the children who died or live elsewhere."
        )
    most = survey.listed.max()
    full, one_less = (np.count_nonzero(survey.listed == each) for each in (most, most - 1))
    if not compared.any() and most > 2 and full > one_less + 3 * np.sqrt(full + one_less):
        notes.append(
            f"{full:,} women list {most} births and none lists more, as if the histories were cut there. If "
            "so, the results are too low. Add each woman's number of children (v201), which would show it."
        )
    if differ.any():
        notes.append(
            f"{differ.sum():,} women report another number of children than the births listed, the first at "
            f"{table.unit} {table.lines[rows[differ][0]]}."
        )
