"""Birth rates in the twenty years before a survey, which show whether fertility has been changing.

If it has, the scenario gets a past, and these rates are targets for it.
"""

import numpy as np

from fertsim.commands.survey.inputs import Estimate, assumed
from fertsim.commands.survey.measures import Figure, Measures
from fertsim.model.schedules.past import USUAL_YEARS_OF_CHANGE
from fertsim.surveys.rates import Window, fertility

_YEARS_BACK = (5, 10, 15)
_TOLERANCE = 0.1  # of a rate. Women misdate and forget earlier births, and they do so at every age alike.
_LEAST_CHANGE, _ERRORS = 0.05, 3  # a share of the rates under 35, and standard errors


def past_birth_rates(measures: Measures, window: Window) -> list[Figure]:
    """Return the rates of three earlier periods of five years, or none if they show no clear change.

    A period has only the age groups that the women passed through in full.
    """
    sample = measures.sample
    if sample.histories.truncation or np.median(sample.women["interview"] - window.end) > 12:
        return []

    def rates(years_back: int) -> tuple[dict[str, float], dict[str, np.ndarray]]:
        earlier = Window.before_interview(sample, 60, 12 * years_back)
        return fertility(measures.listed, earlier, min(35, sample.age_limit - 15))

    periods = {back: rates(back) for back in (0, *_YEARS_BACK)}
    now, before = (periods[back][0] for back in (0, 10))
    noise = _ERRORS * np.hypot(now["tfr_se"], before["tfr_se"])
    if not abs(before["tfr"] - now["tfr"]) > max(noise, _LEAST_CHANGE * now["tfr"]):
        return []
    return [
        Figure("asfr", ages, rate, float(np.hypot(error, _TOLERANCE * rate)), back)
        for back in _YEARS_BACK
        for ages, rate, error in zip(
            measures.groups, periods[back][1]["rate_per_1000"], periods[back][1]["se"], strict=False
        )
        if ages.stop + back + 5 <= sample.age_limit and rate > 0
    ]


def past_inputs(year: int) -> dict[str, Estimate]:
    """Return the section [past], with no change yet. The fit finds the change."""
    unchanged = assumed(1.0, "fertility has changed, and the fit finds how")
    return {
        "past.year": Estimate(year, "estimated", "the year of the survey"),
        "past.years_of_change": unchanged._replace(value=USUAL_YEARS_OF_CHANGE),
        **dict.fromkeys(["past.use", "past.desired_children", "past.waits"], unchanged),
    }
