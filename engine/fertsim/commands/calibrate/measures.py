"""The measures that can be targets or checks.

Each has a function that takes a sampled run and a cell of ages and parities, and returns a value by period.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from fertsim.commands.calibrate.survey_view import Sampled
from fertsim.model.kernel.modern.layout import ABORTION, LENGTH_STEP, SPACING, STOPPING, UNMARRIED
from fertsim.model.rates.base import ratio
from fertsim.model.scenario.rule_sets import INOUE, MODERN, RuleSet


class Cell(NamedTuple):
    """The ages and parities that one target covers."""

    ages: range
    parities: slice
    years_back: int = 0  # for birth rates in a scenario's past


class Unit(NamedTuple):
    low: float  # of what is plausible
    high: float
    words: str
    matters: float  # a smaller difference is no disagreement, however large the survey


_SHARE = Unit(0, 1, "a share from 0 to 1: write 0.21 for 21%", 0.03)
_MONTHS = Unit(8, 240, "months, not years", 3)
_BIRTH_RATE = Unit(0, 800, "births per 1,000 women a year: write 250, not 0.25", 10)
_TFR = Unit(0.05, 20, "children per woman, like 4.7", 0.1)
_AGE = Unit(12, 50, "years of age", 1)
_CHILDREN = Unit(0, 20, "children per woman", 0.25)


@dataclass(frozen=True)
class Measure:
    label: str
    unit: Unit
    of: Callable[[Sampled, Cell], np.ndarray]
    rules: RuleSet | None = None  # if only these have it
    from_orders: bool = False  # Inoue's rules then need histories, which are too slow for a search


def _asfr(sample: Sampled, cell: Cell) -> np.ndarray:
    rates = sample.rates
    if cell.years_back:
        return 1000 * sample.earlier_birth_rate(cell.ages, cell.years_back)
    if not sample.survey:
        return rates.births_per_woman(cell.ages) * (1000 / len(cell.ages))
    return 1000 * sample.share(rates.counted("births"), rates.counted("women"), cell.ages, "window")


def _tfr(sample: Sampled, cell: Cell) -> np.ndarray:
    if not sample.survey:
        return sample.rates.births_per_woman(cell.ages)
    groups = range(15, 15 + len(sample.survey.women), 5)
    return np.nansum([_asfr(sample, cell._replace(ages=range(age, age + 5))) for age in groups], axis=0) / 200


def _parity(sample: Sampled, cell: Cell, married: bool = False) -> np.ndarray:
    women = sample.rates.parity_at(cell.ages.start)[married]
    return ratio(women[:, cell.parities].sum(1), women.sum(1))


def _mean_parity(sample: Sampled, cell: Cell) -> np.ndarray:
    everyone, _ = sample.rates.parity_at(cell.ages.start)
    return everyone @ np.arange(everyone.shape[1]) / sample.rates.women


def _reached(sample: Sampled, cell: Cell, orders: slice) -> np.ndarray:
    shares = sample.orders.at_least(orders)
    return sample.share(shares, np.ones(shares.shape), cell.ages)


def _medians(shares_below: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the median of each row of cumulative shares, or the last edge if half is never reached."""
    return np.array([np.interp(0.5, each, edges) for each in shares_below])


def _age_at_first_birth(sample: Sampled, cell: Cell) -> np.ndarray:
    mothers = sample.total(sample.orders.mothers_by(), cell.ages)
    return _medians(ratio(mothers, sample.weights(cell.ages).sum(1, keepdims=True)), np.arange(10, 51))


def _intervals_under(sample: Sampled, cell: Cell) -> np.ndarray:
    """Return the share of birth intervals that are shorter than each class of length, by period."""
    lengths = sample.total(sample.orders.by_period(sample.orders.lengths), cell.ages, "five years")
    return ratio(np.cumsum(lengths, axis=1) - lengths, lengths.sum(1, keepdims=True))


def _median_interval(sample: Sampled, cell: Cell) -> np.ndarray:
    under = _intervals_under(sample, cell)
    return _medians(under, LENGTH_STEP * np.arange(under.shape[1]))


def _mean_interval(sample: Sampled, cell: Cell, starting: bool = False) -> np.ndarray:
    return sample.rates.mean_interval(cell.ages, starting)


def _in_union(sample: Sampled, cell: Cell) -> np.ndarray:
    return sample.share(sample.rates.counted("wives"), sample.rates.counted("women"), cell.ages)


def _prevalence(sample: Sampled, cell: Cell) -> np.ndarray:
    return sample.share(sample.rates.counted("users"), sample.rates.counted("wives"), cell.ages)


def _prevalence_unmarried(sample: Sampled, cell: Cell) -> np.ndarray:
    rates = sample.modern
    return sample.share(rates.users_of()[..., UNMARRIED], rates.woman_years[..., UNMARRIED], cell.ages)


def _prevalence_inactive(sample: Sampled, cell: Cell) -> np.ndarray:
    users, wives = (sample.modern.by_period(name) for name in ("inactive_users", "inactive_wives"))
    return sample.share(users, wives, cell.ages)


def _unmet(sample: Sampled, cell: Cell, motives: tuple[int, ...]) -> np.ndarray:
    unmet, wives = (sample.modern.by_period(name) for name in ("unmet", "married"))
    return sample.share(unmet[..., motives].sum(2), wives[..., 0], cell.ages)


def _unmet_unmarried(sample: Sampled, cell: Cell) -> np.ndarray:
    others = sample.rates.counted("women") - sample.modern.by_period("married")[..., 0]
    return sample.share(sample.modern.by_period("unmet_unmarried"), others, cell.ages)


def _want_no_more(sample: Sampled, cell: Cell) -> np.ndarray:
    stopping, wives = (sample.modern.by_period(name) for name in ("wives_stopping", "married"))
    return sample.share(stopping, wives[..., 0], cell.ages)


def _wanted_tfr(sample: Sampled, cell: Cell) -> np.ndarray:
    """Return the TFR without births that were conceived while stopping.

    At each age those are taken to be the same share of unintended births as of unintended conceptions.
    """
    rates = sample.modern
    conceptions = rates.by_period("conceptions")
    unwanted = np.nan_to_num(ratio(conceptions[..., STOPPING], conceptions[..., SPACING:].sum(2)))
    wanted = rates.by_period("births") - unwanted * rates.by_period("unintended_births")
    return wanted[:, cell.ages.start - 10 : cell.ages.stop - 10].sum(1) / (rates.women * rates.period_years)


def _mean_age_at_first_birth(sample: Sampled, cell: Cell) -> np.ndarray:
    firsts = sample.orders.by_period(sample.orders.reached[..., 0])
    return sample.share(firsts * np.arange(10.5, 50), firsts, cell.ages, "five years")


def _of_births(sample: Sampled, cell: Cell, tally: str) -> np.ndarray:
    """Return the share of births that a modern tally counts. Under Inoue's rules it is 0."""
    births = sample.rates.counted("births")
    part = sample.modern.by_period(tally) if sample.rates.scenario.rules == "modern" else 0 * births
    return sample.share(part, births, cell.ages, "five years")


def _abortion_rate(sample: Sampled, cell: Cell) -> np.ndarray:
    abortions = sample.modern.by_period("outcomes")[..., ABORTION]
    return 1000 * sample.share(abortions, sample.rates.counted("women"), cell.ages, "window")


def _unintended_rate(sample: Sampled, cell: Cell) -> np.ndarray:
    unintended = sample.modern.by_period("unintended_outcomes").sum(2)
    return 1000 * sample.share(unintended, sample.rates.counted("women"), cell.ages, "window")


def _marital_asfr(sample: Sampled, cell: Cell) -> np.ndarray:
    rates = sample.rates
    outside = sample.modern.by_period("births_outside_union") if rates.scenario.rules == "modern" else 0
    return 1000 * sample.share(rates.counted("births") - outside, rates.counted("wives"), cell.ages, "window")


def _conceived_within(sample: Sampled, cell: Cell, months: int) -> np.ndarray:
    tries = sample.modern.by_period("tries")
    return sample.share(tries[..., :months].sum(2), tries.sum(2), cell.ages, "five years")


def _pregnant_after_stopping(sample: Sampled, cell: Cell) -> np.ndarray:
    conceived, stops = (
        sample.modern.begun_last_year(name) for name in ("conceived_after_stop", "stops_to_conceive")
    )
    return sample.share(conceived, stops, cell.ages, "five years")


def _discontinuation(sample: Sampled, cell: Cell) -> np.ndarray:
    stops, starts = (sample.modern.begun_last_year(name) for name in ("early_stops", "starts"))
    return sample.share(stops.sum((2, 3)), starts.sum(2), cell.ages, "five years")


MEASURES = {
    "asfr": Measure("Births per 1,000 women", _BIRTH_RATE, _asfr),
    "tfr": Measure("Total fertility", _TFR, _tfr),
    "crude_birth_rate": Measure(
        "Crude birth rate",
        Unit(1, 100, "births per 1,000 people: write 40, not 0.04", 1),
        lambda sample, cell: sample.rates.crude_birth_rate(),
    ),
    "parity": Measure("Share at a parity", _SHARE, _parity),
    "married_parity": Measure(
        "Share of the ever married at a parity", _SHARE, partial(_parity, married=True), INOUE
    ),
    "mean_parity": Measure("Mean parity", _CHILDREN, _mean_parity),
    "interval": Measure("Mean interval, months", _MONTHS, _mean_interval),
    "starting_interval": Measure(
        "Mean interval by age at its start", _MONTHS, partial(_mean_interval, starting=True), INOUE
    ),
    "prevalence": Measure("Wives who use a method", _SHARE, _prevalence),
    "abortion_ratio": Measure(
        "Abortions per birth",
        Unit(0, 10, "abortions per live birth: write 0.68 for 68 per 100", 0.05),
        lambda sample, cell: sample.rates.abortion_ratio(cell.ages),
    ),
    "abortion_rate": Measure(
        "Abortions per 1,000 women",
        Unit(0, 400, "abortions per 1,000 women a year", 5),
        _abortion_rate,
        MODERN,
    ),
    "unmet_need": Measure(
        "Wives with unmet need", _SHARE, partial(_unmet, motives=(SPACING, STOPPING)), MODERN
    ),
    "unmet_spacing": Measure("Unmet need for spacing", _SHARE, partial(_unmet, motives=(SPACING,)), MODERN),
    "unmet_limiting": Measure(
        "Unmet need for limiting", _SHARE, partial(_unmet, motives=(STOPPING,)), MODERN
    ),
    "prevalence_unmarried": Measure(
        "Unmarried women who use a method", _SHARE, _prevalence_unmarried, MODERN
    ),
    "unintended_share": Measure(
        "Pregnancies unintended",
        _SHARE,
        lambda sample, cell: sample.modern.unintended_share(cell.ages),
        MODERN,
    ),
    "unintended_births": Measure(
        "Births unintended", _SHARE, partial(_of_births, tally="unintended_births"), MODERN
    ),
    "discontinuation": Measure("Episodes ended in 12 months", _SHARE, _discontinuation, MODERN),
    "in_union": Measure("Women in a union", _SHARE, _in_union),
    "premarital_conceptions": Measure(
        "Births conceived before a union", _SHARE, partial(_of_births, tally="premarital_conceptions")
    ),
    "children_ever_born": Measure(
        "Children ever born", _CHILDREN, partial(_reached, orders=slice(None)), from_orders=True
    ),
    "childless": Measure(
        "Women with no child",
        _SHARE,
        lambda sample, cell: 1 - _reached(sample, cell, slice(1)),
        from_orders=True,
    ),
    "age_at_first_birth": Measure("Median age at first birth", _AGE, _age_at_first_birth, from_orders=True),
    "median_interval": Measure("Median interval, months", _MONTHS, _median_interval, from_orders=True),
    "intervals_under_24": Measure(
        "Intervals under 24 months",
        _SHARE,
        lambda sample, cell: _intervals_under(sample, cell)[:, 24 // LENGTH_STEP],
        from_orders=True,
    ),
    "intervals_from_60": Measure(
        "Intervals of 60 months or more",
        _SHARE,
        lambda sample, cell: 1 - _intervals_under(sample, cell)[:, 60 // LENGTH_STEP],
        from_orders=True,
    ),
    "marital_asfr": Measure("Births per 1,000 wives", _BIRTH_RATE, _marital_asfr),
    "unintended_rate": Measure(
        "Unintended pregnancies per 1,000 women",
        Unit(0, 800, "pregnancies per 1,000 women a year: write 64, not 0.064", 8),
        _unintended_rate,
        MODERN,
    ),
    **{
        f"within_{months}": Measure(
            f"Planned pregnancies within {months} months",
            _SHARE,
            partial(_conceived_within, months=months),
            MODERN,
        )
        for months in (3, 6, 12)
    },
    "unmet_unmarried": Measure("Unmarried women with unmet need", _SHARE, _unmet_unmarried, MODERN),
    "want_no_more": Measure("Wives who want no more children", _SHARE, _want_no_more, MODERN),
    "wanted_tfr": Measure("Wanted total fertility", _TFR, _wanted_tfr, MODERN),
    "mean_age_at_first_birth": Measure(
        "Mean age at first birth", _AGE, _mean_age_at_first_birth, from_orders=True
    ),
    "prevalence_inactive": Measure("Inactive wives who use a method", _SHARE, _prevalence_inactive, MODERN),
    "pregnant_after_stopping": Measure(
        "Pregnant within a year of stopping to conceive", _SHARE, _pregnant_after_stopping, MODERN
    ),
}
