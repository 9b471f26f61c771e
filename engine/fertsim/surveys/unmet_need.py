"""Rebuilding unmet need for family planning, by the definition of Bradley, Croft, Fishel and Westoff (2012).

Each woman takes the first class that fits her: using a method, pregnant or amenorrhoeic after a birth,
infecund, or not exposed. Any other has an unmet need unless she wants a child soon.

A pregnant woman, or one amenorrhoeic within 24 months of a birth, is judged by whether that child was wanted.
An unmarried woman is not exposed if she has had no sex in 30 days. "Soon" is within two years.
"""

import numpy as np

from fertsim.surveys import variables as dhs
from fertsim.surveys.sample import Sample
from fertsim.wording import listed

_NEEDED = ("marital_status", "method", "pregnant", "last_period")
# Without one of these, fewer women are found to be infecund.
_HELPFUL = {"ever_used": "v302a", "menopausal": "v3a08d", "first_marriage": "v509"}
_HYSTERECTOMY, _MENOPAUSE, _BEFORE_LAST_BIRTH, _NEVER_MENSTRUATED = 993, 994, 995, 996
_NOT_RETURNED, _INCONSISTENT = 96, 97


def had_sex_within(last_sex: np.ndarray, days: int) -> np.ndarray:
    return (last_sex <= days) | (last_sex == dhs.WITHIN_FOUR_WEEKS)


def _months_since_period(code: np.ndarray) -> np.ndarray:
    unit, number = np.divmod(code, 100)
    months = [number // 30, number // 4.3, number, 12 * number]
    return np.select([(unit == each) & (number <= 90) for each in (1, 2, 3, 4)], months, np.nan)


def _states(women: dict[str, np.ndarray], since_birth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return who is pregnant or amenorrhoeic after a recent birth, and who else is infecund."""
    period = women["last_period"]
    reported = women["months_amenorrhoeic"]
    since_period = _months_since_period(period)
    recent_birth = since_birth < 60
    if np.isnan(reported).all():
        reported = np.select(
            [women["amenorrhoeic"] == 1, women["amenorrhoeic"] == 0], [_NOT_RETURNED, 0], np.nan
        )
    unreported = np.isnan(reported) | (reported == _INCONSISTENT)
    none_since = recent_birth & ((since_period > since_birth) | (period == _BEFORE_LAST_BIRTH))
    pregnant = women["pregnant"] == 1
    amenorrhoeic = (reported == _NOT_RETURNED) | (unreported & none_since)
    long_married = (women["marital_status"] == dhs.MARRIED) & (
        women["interview"] - women["first_marriage"] >= 60
    )
    infecund = (
        (long_married & ~recent_birth & (women["ever_used"] == 0))
        | (women["wants_more"] == dhs.INFECUND)
        | (women["menopausal"] == 1)
        | ((since_period >= 6) & ~amenorrhoeic)
        | np.isin(period, (_HYSTERECTOMY, _MENOPAUSE))
        | (np.isin(period, (_BEFORE_LAST_BIRTH, _NEVER_MENSTRUATED)) & ~recent_birth)
    )
    after_conception = pregnant | (amenorrhoeic & (since_birth < 24))
    return after_conception, infecund & ~after_conception


def _codes(women: dict[str, np.ndarray], since_birth: np.ndarray, last_planning: np.ndarray) -> np.ndarray:
    """Return each woman's code of v626a, by the first rule that fits her."""
    after_conception, infecund = _states(women, since_birth)
    wants = women["wants_more"]
    using = women["method"] > 0
    planning = np.where(women["pregnant"] == 1, women["pregnancy_planning"], last_planning)
    unexposed = (women["marital_status"] != dhs.MARRIED) & ~had_sex_within(women["last_sex"], 30)
    rules = [
        (using & (wants >= dhs.WANTS_NO_MORE) & (wants <= dhs.INFECUND), dhs.USING_LIMITING),
        (using, dhs.USING_SPACING),
        (after_conception & (planning == dhs.THEN), dhs.NO_NEED),
        (after_conception & (planning == dhs.LATER), dhs.UNMET_SPACING),
        (after_conception & (planning == dhs.NO_MORE), dhs.UNMET_LIMITING),
        (after_conception, np.nan),
        (infecund, dhs.NOT_FECUND),
        (unexposed & (women["first_sex"] == 0), dhs.NEVER_HAD_SEX),
        (unexposed, dhs.NOT_EXPOSED),
        (wants == dhs.WANTS_SOON, dhs.NO_NEED),
        (wants <= dhs.UNDECIDED, dhs.UNMET_SPACING),
        (wants == dhs.WANTS_NO_MORE, dhs.UNMET_LIMITING),
    ]
    return np.select([who for who, _ in rules], [code for _, code in rules], np.nan)


def rebuild_unmet_need(sample: Sample, rows: np.ndarray) -> list[str]:
    """Fill in unmet need for one survey's rows, if it has the inputs, and return notes."""
    if np.isnan(sample.women["last_period"][rows]).all():
        return []
    women = {name: values[rows] for name, values in sample.women.items()}
    lacking = {name for name, values in women.items() if np.isnan(values).all()}
    since_birth, planning = (each[rows] for each in sample.last_births)
    timed = np.isin(women["wants_more"], (dhs.WANTS_SOON, dhs.WANTS_LATER)).any()  # v602 does not say when
    unplanned = "pregnancy_planning" in lacking and (women["pregnant"] == 1).any()
    if (
        lacking & set(_NEEDED)
        or not timed
        or unplanned
        or np.isnan(planning).all()
        or not sample.covers(sample.women["interview"] - 59)
    ):
        return []
    if "months_since_birth" not in lacking:  # from DHS-7 it counts days too
        since_birth = women["months_since_birth"]
    asked = np.minimum(sample.asked["method"], sample.asked["wants_more"])[rows]
    asked *= (women["marital_status"] == dhs.MARRIED) | (sample.asked["last_sex"][rows] > 0)
    sample.women["unmet_need"][rows] = np.where(asked > 0, _codes(women, since_birth, planning), np.nan)
    sample.asked["unmet_need"][rows] = asked
    note = "There is no v626a, so unmet need is rebuilt from its inputs."
    if absent := [column for name, column in _HELPFUL.items() if name in lacking]:
        note += f" Without {listed(absent)}, too few women count as infecund, and it runs high."
    return [note]
