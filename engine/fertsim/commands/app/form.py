"""Checks what the page's address holds, and turns it into the settings of `fertsim.impact`.

The address is a flat table of texts. A field that it leaves out follows the base, or has its default.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl
from pydantic import FiniteFloat, TypeAdapter

from fertsim.commands.app.fields import (
    CHOICES_OF_A_POLICY,
    FIELDS,
    LONGEST_CURRENCY,
    LONGEST_NAME,
    MEASURES,
    MOST_KEPT,
    OF_A_POLICY,
    SURVEYED,
)
from fertsim.commands.app.places import Place, country_with, place
from fertsim.commands.impact.goals import PREVALENCE
from fertsim.commands.impact.provinces import as_survey
from fertsim.commands.impact.spec import with_changes
from fertsim.language import tr
from fertsim.wording import some_of, to_figures

Settings = dict[str, Any]  # the lines of a policy's file
_TEXTS = TypeAdapter(dict[str, str])
_KEPT = TypeAdapter(list[dict[str, str]])
_PROVINCES = TypeAdapter(dict[str, dict[str, FiniteFloat]])
_VIEW = ("step", "tab", "chart", "year", "place")
_KNOWN = {*FIELDS, *CHOICES_OF_A_POLICY, *_VIEW, "country", "costs.currency", "kept", "provinces", "survey"}
_MIX_TOLERANCE = 0.1  # of the total that a survey's methods should have. Reports leave out the rarest.


class Mistakes(Exception):
    """Raised for a plan that is not valid, with a message for each field at fault."""

    def __init__(self, by_field: dict[str, str]) -> None:
        self.by_field = by_field


@dataclass(frozen=True)
class Plan:
    """All that the page asks about."""

    place: Place
    provinces: str  # the JSON of each one's figures, or empty
    start: int
    end: int
    measure: str  # of the goal on the controls
    policy: Settings  # on the controls
    kept: list[tuple[str, Settings]]  # with their names
    latest: Settings  # the figures of the user's national survey
    costs: Settings
    view: dict[str, str]

    @property
    def by(self) -> int:
        return self.policy["plan_years"][1]

    @property
    def shared(self) -> Settings:
        """The sections that hold for every policy. Provinces have their own use and fertility."""
        latest = self.latest
        if self.provinces:
            latest = {
                key: latest[key] for key in ("year", "maternal_mortality") if "maternal_mortality" in latest
            }
        return {name: each for name, each in (("latest", latest), ("costs", self.costs)) if each}

    def province_table(self) -> pl.DataFrame | None:
        if not self.provinces:
            return None
        rows = [row | {"province": name} for name, row in _PROVINCES.validate_json(self.provinces).items()]
        return pl.DataFrame(rows, infer_schema_length=None).select("province", pl.exclude("province"))


def _range_of(name: str) -> str:
    field = FIELDS[name]
    if field.is_year:
        return tr("Give a year from {low} to {high}.", low=field.low, high=field.high)
    if field.high >= 1e9:
        return tr("Give a number, like {example}.", example=to_figures(1300.5, 5, commas=False))
    return tr("Give a number from {low:,g} to {high:,g}.", low=field.low, high=field.high)


def _numbers(values: Mapping[str, str]) -> dict[str, float]:
    """Return the numbers that are given, with shares as fractions."""
    numbers: dict[str, float] = {}
    mistakes: dict[str, str] = {}
    for name, field in FIELDS.items():
        if not (text := values.get(name, "").strip()):
            continue
        try:
            value = int(text) if field.is_year else float(text)
        except ValueError:
            value = float("nan")
        if found := re.fullmatch(r"\?(\d+)[.,](\d+)", text):  # the page marks a number that has two readings
            readings = int(found[1] + found[2]), float(f"{found[1]}.{found[2]}")
            mistakes[name] = tr(
                "This can be read in two ways. Type {whole} or {decimal}.",
                whole=readings[0],
                decimal=readings[1],
            )
        elif not field.low <= value <= field.high:
            mistakes[name] = _range_of(name)
        elif field.unit == "%" and 0 < value < 1 and not name.startswith("latest."):
            mistakes[name] = tr("This box is in per cent. For {share:g}%, type {share:g}.", share=100 * value)
        numbers[name] = round(value / 100, 10) if field.unit == "%" else value
    mistakes |= {name: _range_of(name) for name in ("start", "by") if name not in numbers}
    if mistakes:
        raise Mistakes(mistakes)
    return numbers


def _measure(values: Mapping[str, str]) -> str:
    measure = values.get("measure", next(iter(MEASURES)))
    if measure not in MEASURES:
        raise Mistakes({"measure": tr("Choose from the list.")})
    return measure


def _policy(values: Mapping[str, str]) -> Settings:
    """Return the settings of the one policy that these values describe."""
    numbers = _numbers(values)
    if numbers["by"] <= numbers["start"]:
        raise Mistakes({"by": tr("The goal year must be after the first year.")})
    if numbers["by"] > numbers.get("end", numbers["by"]):
        raise Mistakes({"end": tr("The last year cannot be before the goal year.")})
    policy: Settings = {"plan_years": [numbers["start"], numbers["by"]]}
    if "goal" in numbers:
        policy[_measure(values)] = numbers["goal"]
        policy |= {"raise_demand": True} if values.get("raise_demand") == "yes" else {}
        policy |= {"after": "keep-lead"} if values.get("keep_lead") != "no" else {}
    shares = {name.partition(".")[2]: each for name, each in numbers.items() if name.startswith("shares.")}
    if (total := sum(shares.values())) > 1 + 1e-9:
        message = tr("The shares that you set sum to {total:.0%}. Lower some of them.", total=total)
        raise Mistakes({"shares": message})
    others = {name: numbers.get(name) for name in ("less_discontinuation", "later_marriage", "fixed_cost")}
    return policy | {name: each for name, each in (others | {"shares": shares}).items() if each}


def _kept(values: Mapping[str, str]) -> list[tuple[str, Settings]]:
    years = {name: values[name] for name in ("start", "end") if name in values}
    kept = _KEPT.validate_json(values.get("kept", "[]"))
    names = [each.pop("name", "") for each in kept]
    if (
        len(set(names)) < len(names)
        or len(kept) > MOST_KEPT
        or not all(0 < len(each) <= LONGEST_NAME for each in names)
    ):
        raise ValueError("the kept policies need names of their own")
    policies = []
    for name, own in zip(names, kept, strict=True):
        if own.keys() - {*OF_A_POLICY, *CHOICES_OF_A_POLICY}:
            raise ValueError("a kept policy has a key of the whole plan")
        try:
            policies.append((name, _policy(own | years)))
        except Mistakes as found:
            cure = tr('Change the years, or remove the kept policy "{name}".', name=name)
            raise Mistakes({"kept": f"{next(iter(found.by_field.values()))} {cure}"}) from None
    return policies


def _latest(numbers: Mapping[str, float], of: Place) -> Settings:
    """Return the section [latest], if the user gave any figure from a survey."""
    row = {name.removeprefix("latest."): each for name, each in numbers.items() if name.startswith("latest.")}
    if not row.keys() - {"year"}:
        return {}
    start, mistakes = int(numbers["start"]), dict[str, str]()
    if not start - 15 <= row.get("year", 0) <= start:
        raise Mistakes({"latest.year": tr("Give a year from {low} to {high}.", low=start - 15, high=start)})
    if "unmet_need" in row and "tfr" not in row:
        mistakes["latest.tfr"] = tr("Give this too, since unmet need is used only with it.")
    if row.get("modern_prevalence", 0) > row.get("prevalence", 1):
        mistakes["latest.modern_prevalence"] = tr("This cannot be above the use of any method.")
    if total := sum(row.get(name, 0) for name in SURVEYED):
        using = row.get("prevalence") or of.base.get(PREVALENCE, row["year"])
        if min(abs(total - 1), abs(total / using - 1)) > _MIX_TOLERANCE:
            mistakes["latest.methods"] = tr(
                "These sum to {total:.1%}. Give every method, so that they sum to 100% of users, or to "
                "the {using:.1%} of women in a union who use a method.",
                total=total,
                using=using,
            )
    if mistakes:
        raise Mistakes(mistakes)
    return as_survey(row, of.base, int(row["year"]), "latest").model_dump(exclude_none=True)


def _costs(numbers: Mapping[str, float], currency: str) -> Settings:
    """Return the section [costs], if the user gave any of it."""
    given: dict[str, object] = {name: each for name, each in numbers.items() if name.startswith("costs.")}
    if len(currency) > LONGEST_CURRENCY or ("costs.per_dollar" in given and not currency):
        raise Mistakes({"costs.currency": tr("Give the currency's code, like KES.")})
    if currency and "costs.per_dollar" not in given:
        raise Mistakes(
            {"costs.per_dollar": tr("Give the rate, so that the built-in prices can be converted.")}
        )
    if currency and "costs.price_year" not in given:  # or the budget would silently be in the prices of 2015
        raise Mistakes({"costs.price_year": tr("Give the year of your prices.")})
    return with_changes({}, given | ({"costs.currency": currency} if currency else {})).get("costs", {})


def _plan(values: dict[str, str]) -> Plan:
    if unknown := values.keys() - _KNOWN:
        message = tr(
            "This plan has settings that the page does not know: {names}.", names=some_of(unknown, 5)
        )
        raise Mistakes({"plan": f"{message} {tr('Choose New plan, or open another.')}"})
    if country_with(values.get("country", "")) is None:
        raise Mistakes({"country": tr("Choose from the list.")})
    numbers, policy, kept = _numbers(values), _policy(values), _kept(values)
    of = place(values["country"], values.get("survey", ""))
    provinces = values.get("provinces", "")
    if provinces and not _PROVINCES.validate_json(provinces):
        raise ValueError("there are no provinces")
    every_policy = [policy, *dict(kept).values()]
    end = int(numbers.get("end", max(each["plan_years"][1] for each in every_policy)))
    for each in every_policy:
        if each["plan_years"][1] == end:  # or the report would speak of later years
            each.pop("after", None)
    return Plan(
        place=of,
        provinces=provinces,
        start=int(numbers["start"]),
        end=end,
        measure=_measure(values),
        policy=policy,
        kept=kept,
        latest=_latest(numbers, of),
        costs=_costs(numbers, values.get("costs.currency", "").strip()),
        view={name: values[name] for name in _VIEW if name in values},
    )


def read_plan(text: str | bytes) -> Plan:
    """Check the JSON that the page sent, and return it as a `Plan` or raise `Mistakes`."""
    try:
        return _plan(_TEXTS.validate_json(text))
    except ValueError:  # the controls cannot cause this
        damaged = tr("This plan is damaged. If it came from a link, check that the whole link was copied.")
        raise Mistakes({"plan": f"{damaged} {tr('Choose New plan, or open another.')}"}) from None
