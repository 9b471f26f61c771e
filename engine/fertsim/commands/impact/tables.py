"""The tables of an impact study, from its start year.

Standard errors come from the spread between the groups of women. Intervals add the uncertain inputs.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import polars as pl

from fertsim.commands.impact.assumptions import ASSUMED, PLAN_COSTS
from fertsim.commands.impact.ledger import Answer, Ledger
from fertsim.commands.impact.policy_paths import Span
from fertsim.commands.impact.study import Study
from fertsim.commands.impact.uncertainty import Differences, differences
from fertsim.language import (
    marked,
)
from fertsim.model.rates.frames import frame
from fertsim.model.scenario.origin import still_assumed
from fertsim.model.scenario.population import SEXES
from fertsim.output.parts import parts_entry, standard_error

LEVELS: tuple[str, ...] = (
    "population",
    "tfr",
    "prevalence",
    "modern_prevalence",
    "demand_satisfied",
    "unmet_need",
)
SUMS: tuple[str, ...] = (
    *("users", "adopters", "women_with_unmet_need", "cyp", "cost"),
    *("pregnancies", "intended_pregnancies", "unintended_pregnancies"),
    *("births", "unintended_births", "teenage_births", "short_interval_births"),
    *("abortions", "miscarriages", "stillbirths", "maternal_deaths", "child_deaths"),
)
PRICED = {
    "unintended_pregnancy": ("unintended_pregnancies",),
    "birth": ("births",),
    "abortion": ("abortions",),
    "maternal_death": ("maternal_deaths",),
    "death": ("maternal_deaths", "child_deaths"),
}
_Z = 1.96
Lookup = Callable[[str], np.ndarray]  # from a measure's name to its values in the years shown


def _with_ends(name: str, values: Iterable[np.ndarray]) -> dict[str, np.ndarray]:
    """Name the columns of an estimate and of the two ends of its interval."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


class Tables:
    """Makes the tables from one place's answer. With `as_first_released`, they lack the later measures."""

    def __init__(self, answer: Answer, span: Span, discount: float, as_first_released: bool = False) -> None:
        self._answer, self._ledgers, self._base = answer, answer.ledgers, answer.ledgers[0]
        self._years = np.array(span.years)
        self._discounts = (1 + discount) ** (span.start - self._years)
        self._as_first_released = as_first_released
        self._levels, self._sums = LEVELS, SUMS
        if not as_first_released:
            self._levels += ("prevalence_all", "modern_prevalence_all")
            self._sums += (
                "life_years_lost",
                *(["care_cost"] if self._base.totals["care_cost"].any() else []),
            )

    def _by_case(self, columns: Callable[[Ledger], dict], first: int = 0) -> pl.DataFrame:
        """Stack the columns of each case into one table. With `first` as 1, the base is left out."""
        return pl.concat(
            frame({"case": np.array(each.name), **columns(each)}) for each in self._ledgers[first:]
        )

    def _by_group(self, each: Ledger, name: str) -> np.ndarray:
        """Return a measure by group of women and year."""
        return np.array([part[name] for part in each.parts])

    def parts(self) -> dict[str, object]:
        """Return the record's entry for the groups' own figures, from which `compare` gets its errors."""
        names = (*self._levels, *self._sums)
        return parts_entry(names, [[self._by_group(each, name) for name in names] for each in self._ledgers])

    def years(self) -> pl.DataFrame:
        def columns(each: Ledger) -> dict:
            totals = {name: values for name, values in each.totals.items() if name != "women_with_demand"}
            errors = {
                f"{name}_se": standard_error(self._by_group(each, name))
                for name in (*self._levels, *self._sums)
            }
            return {
                "year": self._years,
                **totals,
                "discounted_cost": totals["cost"] * self._discounts,
                **errors,
            }

        return self._by_case(columns)

    def methods(self) -> pl.DataFrame:
        labels = {
            "year": self._years[:, None],
            "method": np.array(list(self._answer.methods)),
            "unit": np.array(list(self._answer.methods.values())),
        }
        return self._by_case(lambda each: labels | each.by_method)

    def population(self) -> pl.DataFrame:
        labels = {
            "year": self._years[:, None, None],
            "sex": np.array(SEXES)[:, None],
            "age": np.arange(self._base.population.shape[2]),
        }
        return self._by_case(lambda each: labels | {"population": each.population})

    def _interval(self, each: Ledger, of: Callable[[Lookup], np.ndarray]) -> np.ndarray:
        """Return an estimate and the ends of its interval.

        `of` computes it, linearly, from the differences.
        """
        assert each.uncertainty is not None

        def shown(found: Differences) -> np.ndarray:
            return of(lambda name: found[name])

        estimate = shown(differences(each.totals, self._base.totals))
        return estimate + np.multiply.outer([0, -_Z, _Z], each.uncertainty.error(shown))

    def differences(self) -> pl.DataFrame:
        def columns(each: Ledger) -> dict:
            assert each.uncertainty is not None
            found = differences(each.totals, self._base.totals)
            names = (*self._levels, *self._sums)
            yearly = np.array([found[name] for name in names])
            errors = np.array([each.uncertainty.yearly_error(name) for name in names])
            sums = self._interval(each, lambda of: np.array([of(name).cumsum() for name in names]))
            sums[:, : len(self._levels)] = np.nan
            return {
                "measure": np.array(names)[:, None],
                "year": self._years,
                **_with_ends("difference", (yearly, yearly - _Z * errors, yearly + _Z * errors)),
                **_with_ends("cumulative", sums),
            }

        return self._by_case(columns, first=1)

    def totals(self) -> pl.DataFrame:
        def summed(of: Lookup) -> np.ndarray:
            return np.array([*(of(name).sum() for name in self._sums), of("cost") @ self._discounts])

        def columns(each: Ledger) -> dict:
            bases = np.array([summed(part.__getitem__) for part in self._ledgers[0].parts])
            policies = np.array([summed(part.__getitem__) for part in each.parts])
            return {
                "measure": np.array([*self._sums, "discounted_cost"]),
                "base": summed(self._base.totals.__getitem__),
                "policy": summed(each.totals.__getitem__),
                **_with_ends("difference", self._interval(each, summed)),
                "base_se": standard_error(bases),
                "policy_se": standard_error(policies),
                "difference_se": standard_error(policies - bases),
            }

        return self._by_case(columns, first=1)

    def _cost_for_each(self, each: Ledger, names: tuple[str, ...]) -> list[float]:
        """Return the cost for each event averted, and the ends of its interval by the delta method.

        Costs and events are both discounted. All three are NaN unless the policy surely averts some.
        """

        def averted(of: Lookup) -> np.ndarray:
            return -sum(of(name) for name in names) @ self._discounts  # type: ignore[operator]

        def cost(of: Lookup) -> np.ndarray:
            return of("cost") @ self._discounts

        number, fewest, _ = self._interval(each, averted)
        if not fewest > 0:
            return [np.nan] * 3
        price = self._interval(each, cost)[0] / number
        centre, low, _ = self._interval(each, lambda of: (cost(of) - price * averted(of)) / number)
        margin = centre - low
        return [price, price - margin, price + margin]

    def cost_effectiveness(self) -> pl.DataFrame:
        def columns(each: Ledger) -> dict:
            ends = np.array([self._cost_for_each(each, names) for names in PRICED.values()]).T
            return {"averted": np.array(list(PRICED)), **_with_ends("cost_each", ends)}

        return self._by_case(columns, first=1)

    def assumptions(self) -> pl.DataFrame:
        later = [f"costs.{name}" for name in PLAN_COSTS] if self._as_first_released else []
        rows = [row for row in self._answer.assumptions if row[0] not in later]
        schema = {"input": pl.String, "value": pl.Float64, "unit": pl.String, "source": pl.String}
        return pl.DataFrame(rows, schema, orient="row")

    def present_use(self) -> pl.DataFrame:
        return frame({"year": self._years, **self._answer.present_use})

    def all(self) -> dict[str, pl.DataFrame]:
        made = (
            self.totals,
            self.cost_effectiveness,
            self.years,
            self.differences,
            self.methods,
            self.population,
            self.assumptions,
            self.present_use,
        )
        return {table.__name__: table() for table in made}


def assumption_rows(study: Study, base: Ledger) -> list[list[Any]]:
    """Return the input, value, unit and source of every figure that a study assumed or was given."""
    year = study.span.start
    rows = [
        (key, float(figure.value), figure.unit, figure.source)
        for key, figure in study.assumed.figures.items()
    ]
    totals = base.totals
    births = totals["births"][0] or 1
    own = (
        marked("The scenario's")
        if study.base.get("health.maternal_mortality") is not None
        else marked("Assumed: usual at the life expectancy")
    )
    rows += [
        (
            "health.maternal_mortality",
            1e5 * totals["maternal_deaths"][0] / births,
            marked("per 100,000 births in {year}").format(year=year),
            own,
        ),
        (
            "health.child_survival",
            1e3 * totals["child_deaths"][0] / births,
            marked("deaths under 5 per 1,000 births in {year}").format(year=year),
            ASSUMED if "health.life_expectancy" in still_assumed(study.base) else marked("The scenario's"),
        ),
    ]
    return list(map(list, rows))
