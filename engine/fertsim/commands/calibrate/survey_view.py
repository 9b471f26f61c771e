"""A simulation seen as a survey would see it: with the sample's ages, its windows, and nobody past 49.

Shares of women take the sample's ages at the interview. Birth rates take its ages in the window, and shares
of births and intervals take them in the last five years. So the rate at 45-49 leans young, as it does in the
survey. Mean intervals, parity at exact ages, the crude birth rate and shares of pregnancies keep the
scenario's own weights.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, field_validator

from fertsim.commands.calibrate.birth_orders import BirthOrders
from fertsim.files.specs import SpecModel
from fertsim.model.rates.base import Rates, ratio
from fertsim.model.rates.modern.rates import ModernRates

When = Literal["interview", "window", "five years"]
_AGES = np.arange(10, 50)


class SurveyDesign(SpecModel):
    """A survey's women by age, and its window for rates: so many `months`, ending `before` months back."""

    women: list[NonNegativeFloat]  # interviewed, at each age from 15
    months: Annotated[int, Field(ge=1, le=600)] = 36
    before: Annotated[int, Field(ge=0, le=600)] = 0

    @field_validator("women")
    @classmethod
    def _single_ages(cls, women: list[float]) -> list[float]:
        if not 20 <= len(women) <= 35 or not any(women):
            raise ValueError("give the women interviewed at each single age, from 15 to 49 or the last asked")
        return women

    def exposure(self, months: int, before: int = 0) -> np.ndarray:
        """Return the sample's time at each age from 10 to 49, in a window before the month of interview."""
        by_month = np.zeros(480 + before + months + 1)
        by_month[60 : 60 + 12 * len(self.women)] = np.repeat(self.women, 12)
        return np.convolve(by_month[before + 1 :], np.ones(months), "valid")[:480].reshape(40, 12).sum(1)

    @cached_property
    def weights(self) -> dict[When, np.ndarray]:
        return {
            "interview": np.pad(self.women, (5, 35 - len(self.women))),
            "window": self.exposure(self.months, self.before),
            "five years": self.exposure(60, -1),
        }


@dataclass(frozen=True)
class Sampled:
    """A run's rates, weighted by the ages of a survey if there is one, and else by the scenario's own."""

    rates: Rates
    survey: SurveyDesign | None = None
    histories: BirthOrders | None = None  # for rules that do not tally them

    @property
    def modern(self) -> ModernRates:
        assert isinstance(self.rates, ModernRates)
        return self.rates

    @cached_property
    def orders(self) -> BirthOrders:
        return self.histories or BirthOrders.tallied(self.modern)

    def weights(self, ages: range, when: When = "interview") -> np.ndarray:
        """Return weights by period and age from 10, which are 0 outside `ages`.

        Over five years, births under 15 count with those at 15-19.
        """
        weights = self.rates.weights
        if self.survey:
            weights = np.broadcast_to(self.survey.weights[when], weights.shape)
        first = 10 if when == "five years" and ages.start == 15 else ages.start
        return weights * ((first <= _AGES) & (ages.stop > _AGES))

    def total(self, by_age: np.ndarray, ages: range, when: When = "interview") -> np.ndarray:
        """Return the weighted sums over age of values by period, age and any further axes."""
        return np.einsum("pa,pa...->p...", self.weights(ages, when), by_age)

    def share(self, part: np.ndarray, whole: np.ndarray, ages: range, when: When = "interview") -> np.ndarray:
        return ratio(self.total(part, ages, when), self.total(whole, ages, when))

    def earlier_birth_rate(self, ages: range, years_back: int) -> np.ndarray:
        """Return the birth rate at these ages so many years before each period, from its women's lives."""
        rates = self.modern
        places = np.array(ages) - 10
        births = rates.tallies["births"][rates.cohort_at[:, places + years_back], places]
        by_period = births.reshape(-1, rates.period_years, len(ages)).mean(1) / rates.women
        weights = self.survey.exposure(60, 12 * years_back)[places] if self.survey else np.ones(len(ages))
        return ratio(by_period @ weights, weights.sum())
