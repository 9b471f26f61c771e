"""The base that a policy is set against: a country, or a survey's fit with a country's people."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pydantic import BaseModel

import fertsim
from fertsim.files.words import plain
from fertsim.model.scenario.country_names import BundledCountry, bundled_countries


class SurveyFit(BaseModel, extra="forbid", allow_inf_nan=False):
    """What the page's address keeps of an uploaded survey. It has no woman's answers."""

    name: str
    scenario: dict[str, Any]
    by_age: dict[str, list[tuple[float, float, float]]]  # by measure: an age, the model and the survey
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Place:
    code: str
    base: fertsim.Scenario
    survey: SurveyFit | None

    @property
    def population(self) -> str | None:
        """The country that lends a survey's fit its people, and any mortality that the survey lacks."""
        return self.code if self.survey else None


def countries() -> dict[str, str]:
    """Return each country's name in the current language, by its ISO code, in the order of the names."""
    names = {each.iso3: each.shown_name for each in bundled_countries()}
    return dict(sorted(names.items(), key=lambda each: plain(each[1])))


def country_with(code: str) -> BundledCountry | None:
    """Return the country that has exactly this ISO code."""
    return next((each for each in bundled_countries() if each.iso3 == code), None)


@lru_cache(maxsize=16)
def place(code: str, survey: str = "") -> Place:
    """Return the base for a country's code. `survey` is the JSON of a `SurveyFit`, or is empty."""
    bundled = country_with(code)
    if bundled is None:
        raise ValueError("no country has this code")
    country = fertsim.load(bundled.path)
    if not survey:
        return Place(code, country, None)
    fit = SurveyFit.model_validate_json(survey)
    if "extends" in fit.scenario:
        raise ValueError("a page may not name a file")
    people = {"population": country.get("population"), "name": fit.name}
    return Place(code, fertsim.load(fit.scenario | people), fit)
