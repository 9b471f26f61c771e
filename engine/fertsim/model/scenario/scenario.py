"""`Scenario`, a checked and immutable set of inputs, and the functions by which the package reads it.

It holds only the values that were given, by dotted key. Defaults are filled in when an input is read.
"""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fertsim.errors import InputError
from fertsim.model.scenario.display import scenario_html
from fertsim.model.scenario.fit import Fit
from fertsim.model.scenario.inputs import MAX_SPAN, table_kind
from fertsim.model.scenario.keys import applied, split_key
from fertsim.model.scenario.kinds import Invalid, Shares, label
from fertsim.model.scenario.methods import built_in_rate, check_methods, methods_in
from fertsim.model.scenario.paths import ByYear, every_value, value_at
from fertsim.model.scenario.population import population_table
from fertsim.model.scenario.rule_sets import RULE_SETS, RuleSet
from fertsim.model.scenario.toml_text import as_toml


class Scenario:
    """The inputs of one simulation. Get one from `fertsim.load`, and vary it with `updated`."""

    __slots__ = ("_values", "_source", "_files", "_replaced", "_fit")

    def __init__(self, values: Mapping[str, Any], source: str, files: tuple[Path, ...] = ()) -> None:
        self._values = dict(values)
        self._source = source
        self._files = files
        self._replaced: frozenset[str] = frozenset()  # inputs that a change to another has put aside
        self._fit: Fit | None = None  # if a calibration in Python gave it
        self._check()

    @property
    def name(self) -> str:
        return self._values.get("name", "Unnamed")

    @property
    def rules(self) -> str:
        """Either "inoue" or "modern"."""
        return self._values.get("rules", "inoue")

    @property
    def step(self) -> int:
        """Years in a period."""
        return self._values.get("time.step", 5)

    @property
    def periods(self) -> tuple[int, ...]:
        """The first year of each period. Empty in static mode. With only a [past], the present is the one."""
        if "time.start" not in self._values:
            return (self._values["past.year"] - 4,) if "past.year" in self._values else ()
        return tuple(range(self._values["time.start"], self._values["time.end"], self.step))

    def updated(self, changes: Mapping[str, Any]) -> "Scenario":
        """Make a copy with some inputs changed.

        Parameters
        ----------
        changes : dict
            Values by dotted key, like `{"practice.stopping.by_year.1985": 0.5}`. None restores a default.

        Returns
        -------
        Scenario
            The copy, checked.
        """
        changed = Scenario(applied(self._values, changes, self._source), self._source, self._files)
        changed._replaced = self._replaced.union(self._values).difference(changed._values, changes)
        changed._fit = self._fit
        return changed

    def get(self, key: str, year: float | None = None) -> Any:
        """Look up an input, or one entry of it.

        Parameters
        ----------
        key : str
            A dotted key.
        year : float, optional
            For an input that changes over time. Without it, the whole path is given.

        Returns
        -------
        number, str, dict or None
            The value given, or else the default.
        """
        name, place = split_key(key, self._source, rules_of(self))
        inputs = rules_of(self).inputs
        if name not in inputs:
            return copy.deepcopy(self._values.get(name))
        kind = inputs[name].kind
        value = self._values.get(name, inputs[name].default)
        if place.startswith("by_year."):
            when, _, place = place.removeprefix("by_year.").partition(".")
            year = float(when)
        if isinstance(value, ByYear) and year is None:
            return _plain(value)
        value = value_at(value, year, kind)
        if not place:
            return copy.copy(value)
        if isinstance(kind, Shares) and value is not None:
            return kind.entry(value, float(place))
        if not isinstance(value, dict):
            return None
        return value.get(place, value.get("all", built_in_rate(name, place)))

    def to_dict(self) -> dict[str, Any]:
        """The inputs that were given, nested as in a scenario file."""
        return copy.deepcopy(_nested(self._values))

    def to_toml(self) -> str:
        """The text of a scenario file."""
        return as_toml(self.to_dict())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._values == other._values

    def __hash__(self) -> int:
        return hash(_frozen(self._values))

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    def _repr_html_(self) -> str:
        return scenario_html(self.to_dict(), self.name, self.rules)

    def _refuse(self, problem: str) -> InputError:
        return InputError(f"{self._source}: {problem}")

    def _check(self) -> None:
        """Refuse inputs that are each valid, but are missing a partner or contradict one another."""
        values = self._values
        for key, own, example in (
            ("marriage.mean_age", rules_of(self).alternatives[0][-1], "mean_age = 20 under [marriage]"),
            ("health.life_expectancy", "health.child_survival", "life_expectancy = 60 under [health]"),
        ):
            if not any(
                each in values for keys in rules_of(self).alternatives if key in keys for each in keys
            ):
                raise self._refuse(f"{key} is missing. Add {example}, or give {own}.")
        wanted = "motivation.desired_children" in values or "motivation.desired_shares" in values
        if not wanted and any(every_value(values.get("motivation.have_target"))):
            raise self._refuse("motivation.have_target needs a family size. Add motivation.desired_children.")
        for table in every_value(values.get("marriage.ever_married")):
            if table and abs(table_kind("marriage.ever_married").entry(table, 50) - 1) > 0.00501:
                raise self._refuse(
                    "marriage.ever_married must reach 1 by age 50: it is among those who marry. "
                    "Divide by its last value, and put the rest in marriage.never."
                )
        for key in "marriage.in_union", "ages.weights":
            if any(age % 5 for table in every_value(values.get(key)) for age in table or ()):
                raise self._refuse(f"{key} is by five-year group. Name each by its first age: 15, 20, …")
        for table in every_value(values.get("ages.weights")):
            if table and not any(women for age, women in table.items() if age >= 15):
                raise self._refuse("ages.weights has no women aged 15-49. Add them.")
        if (
            self.rules == "modern"
            and "population" in values
            and not sum(population_table(values["population"])["female"][3:10])
        ):
            raise self._refuse("population has no women aged 15-49, by whom ages are weighted. Add them.")
        try:
            check_methods(values, rules_of(self))
        except Invalid as invalid:
            raise self._refuse(invalid.problem) from None
        self._check_time()
        self._check_past()

    def _check_past(self) -> None:
        given = {key: value for key, value in self._values.items() if key.startswith("past.")}
        if given and "past.year" not in given:
            raise self._refuse(
                f"{next(iter(given))} needs the year of the present. Add year = 2025 under [past]."
            )
        for key, value in given.items():
            if isinstance(value, ByYear):
                raise self._refuse(f"{key} cannot change by year. Give one number.")

    def _check_time(self) -> None:
        """Refuse a [time] section that is incomplete, or absent where an input changes by year."""
        values = self._values
        if not any(key in values for key in ("time.start", "time.end", "time.step")):
            for key, value in values.items():
                if isinstance(value, ByYear):
                    raise self._refuse(
                        f"{key}.by_year needs years to run over. Add [time] with start and end."
                    )
            return
        for key in ("time.start", "time.end"):
            if key not in values:
                raise self._refuse(f"{key} is missing. [time] needs both start and end, as years.")
        if self.step not in (1, 5):
            raise self._refuse(f"time.step is {self.step}. Use 5 or 1.")
        if not 0 < values["time.end"] - values["time.start"] <= MAX_SPAN:
            raise self._refuse(
                f"time.end is {values['time.end']}. Give a year 1 to {MAX_SPAN} years after time.start."
            )


def inputs_at(scenario: Scenario, year: int | None, clock: str) -> dict[str, Any]:
    """Return the inputs of one clock that are in force in a year, with defaults filled in."""
    return {
        key: value_at(scenario._values.get(key, each.default), year, each.kind)
        for key, each in rules_of(scenario).inputs.items()
        if each.clock == clock
    }


def inputs_over(scenario: Scenario, years: Sequence[int | None], clock: str) -> list[dict[str, Any]]:
    """Return `inputs_at` for each of several years. Constant inputs are read only once."""
    first = inputs_at(scenario, years[0], clock)
    inputs = rules_of(scenario).inputs
    paths = {key: path for key in first if isinstance(path := scenario._values.get(key), ByYear)}
    return [
        first | {key: value_at(path, year, inputs[key].kind) for key, path in paths.items()} for year in years
    ]


def rules_of(scenario: Scenario) -> RuleSet:
    return RULE_SETS[scenario.rules]


def input_step(scenario: Scenario) -> int:
    """Return the years between readings of an input. The modern rules read them every year."""
    return 1 if scenario.rules == "modern" else scenario.step


def methods_of(scenario: Scenario) -> tuple[str, ...]:
    """Return every contraceptive method that is ever in the scenario's mix, in the kernel's order."""
    return methods_in(scenario._values, rules_of(scenario))


def source_of(scenario: Scenario) -> str:
    """Return the name of the file or option that the scenario's errors begin with."""
    return scenario._source


def with_source(scenario: Scenario, source: str) -> Scenario:
    """Return the same scenario, with errors that name another file or option."""
    renamed = Scenario(scenario._values, source, scenario._files)
    renamed._fit = scenario._fit
    return renamed


def with_fit(scenario: Scenario, fit: Fit | None) -> Scenario:
    """Return the same scenario, marked as coming from this fit. Its updates keep the mark."""
    marked = copy.copy(scenario)
    marked._fit = fit
    return marked


def origin_of(scenario: Scenario) -> tuple[Fit | None, tuple[Path, ...]]:
    """Return the fit that a scenario came from, and the files it was read from, each extending the next."""
    return scenario._fit, scenario._files


def resolved(scenario: Scenario, unsaid: Sequence[str] = ()) -> dict[str, Any]:
    """Return every input with defaults spelt out, so that a new default cannot alter a stored run.

    The inputs in `unsaid` are left out where they have their defaults.
    """
    defaults = {
        key: each.default for key, each in rules_of(scenario).inputs.items() if each.default is not None
    }
    values = defaults | scenario._values
    values = {key: value for key, value in values.items() if key not in unsaid or value != defaults[key]}
    if "contraception.prevalence_by_age" in values and "contraception.prevalence" not in scenario._values:
        del values["contraception.prevalence"]  # it follows from the ages, and the default of 0 is not used
    curve = values["biology.fecundability"]
    if isinstance(curve, str):
        values["biology.fecundability"] = table_kind("biology.fecundability").levels[curve]
    return _nested(values)


def _frozen(value: Any) -> Any:
    """Return a hashable copy of a value."""
    value = value.values if isinstance(value, ByYear) else value
    if isinstance(value, dict):
        return frozenset((key, _frozen(entry)) for key, entry in value.items())
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _plain(value: Any) -> Any:
    """Return a value as a file has it, with text for the keys of its tables."""
    if isinstance(value, ByYear):
        value = {"by_year": value.values}
    return (
        {label(key): _plain(entry) for key, entry in value.items()} if isinstance(value, Mapping) else value
    )


def _nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn values by dotted key into the nested sections of a file."""
    tables: dict[str, Any] = {}
    for key in sorted(
        values, key=lambda key: ("." in key, RULE_SETS[values.get("rules", "inoue")].keys.index(key))
    ):
        *sections, name = key.split(".")
        table = tables
        for section in sections:
            table = table.setdefault(section, {})
        table[name] = _plain(values[key])
    return tables
