"""The figures that turn events into supplies, costs and deaths. Each has its source, and can be replaced."""

from dataclasses import dataclass, field
from typing import NamedTuple

from fertsim.commands.impact.spec import Costs, Latest, MethodCosts
from fertsim.errors import InputError, suggestion
from fertsim.language import (
    marked,
    tr,
)
from fertsim.model.scenario.modern_advice import has_inactive_women
from fertsim.model.scenario.modern_methods import PERMANENT, TRADITIONAL
from fertsim.model.scenario.scenario import Scenario

# Units and sources go into the tables in English. Reports and workbooks translate them.
ASSUMED, GIVEN = marked("Assumed"), marked("Yours")
PRICES_OF = 2015
DOLLARS = f"{PRICES_OF} US$"
_PRICES = marked("Global Health: Science and Practice, prices of 2015: the commodity and its consumables")
_CYP = marked("USAID's conversion factors, as revised in 2022")

# A method's unit of supply, and the value and source of each of its figures.
_Supply = tuple[str, dict[str, tuple[float, str]]]


class Figure(NamedTuple):
    """An assumed number, with its unit and its source."""

    value: float
    unit: str
    source: str = ASSUMED


RISKS = {
    "maternal_under_20": Figure(
        260 / 190, marked("a delivery's risk, against that at 20-34"), marked("Nove and others (2014)")
    ),
    "maternal_from_35": Figure(2.5, marked("a delivery's risk, against that at 20-34")),
    "unsafe_abortions": Figure(0.45, marked("share of abortions")),
    "unsafe_abortion": Figure(
        218 / 190,
        marked("its risk, against a delivery's at 20-34"),
        marked("WHO for 2008, against Nove and others (2014)"),
    ),
    "child_short_interval": Figure(
        1.48,
        marked("under-5 risk after an interval under 24 months"),
        marked("Kozuki and Walker (2013), an odds ratio"),
    ),
    "child_mother_under_20": Figure(1.3, marked("under-5 risk, against an older mother's child")),
}
# Standard deviations.
UNCERTAIN = {
    "abortion": Figure(0.35, marked("relative, of the odds that an unintended pregnancy is aborted")),
    "desired_children": Figure(0.1, marked("relative")),
    "failure": Figure(0.3, marked("relative")),
    "maternal_mortality": Figure(0.25, marked("relative")),
    "child_mortality": Figure(0.12, marked("relative")),
    "costs": Figure(0.25, marked("relative")),
}
# For a base in which some women are inactive.
UNCERTAIN_EXPOSURE = {
    "selection": Figure(0.4, marked("relative, of an inactive woman's chance of starting a method")),
    "fecundability": Figure(0.15, marked("relative, of active women")),
}
_OF_THE_FIT = marked("The country's fit")
_SURVEY_SE = 0.05  # of the logit of prevalence, in a survey given under [latest]
_UNITS = {
    "units_a_year": marked("for each user-year"),
    "lasts_years": marked("years, after which it is renewed"),
    "cyp": marked("couple-years of protection a unit"),
    "price": marked("a unit"),
    "removal": marked("each"),
    "per_adopter": marked("service, each"),
    "per_user_year": marked("service, each"),
    "wastage": marked("share of the units ordered"),
}
# The figures of a costed plan. All but the first change nothing unless they are given.
PLAN_COSTS = {
    "inflation": Figure(0.03, marked("a year, of prices in US$ from 2015 to the year of prices")),
    "overheads": Figure(0, marked("share added to commodities and services")),
    "wastage": Figure(0, _UNITS["wastage"]),
    "buffer_months": Figure(0, marked("months of use that are kept in stock")),
}
MONEY = ("price", "removal", "per_adopter", "per_user_year")


def _resupplied(unit: str, units: float, price: float, published: bool = True) -> _Supply:
    """Return the figures of a method whose user needs so many `units` a year, like the pill."""
    cyp, cost = (_CYP, _PRICES) if published else (ASSUMED, ASSUMED)
    service = {"per_adopter": (2, ASSUMED), "per_user_year": (3, ASSUMED)}
    return unit, {"units_a_year": (units, cyp), "cyp": (1 / units, cyp), "price": (price, cost)} | service


def _fitted(
    unit: str, cyp: float, price: float, service: float, removal: float = 0, lasts: float = 0
) -> _Supply:
    """Return the figures of a method that is provided once and then lasts, like an implant."""
    renewal = {"removal": (removal, _PRICES), "lasts_years": (lasts, ASSUMED)} if lasts else {}
    return unit, {"cyp": (cyp, _CYP), "price": (price, _PRICES), "per_adopter": (service, ASSUMED)} | renewal


_METHODS = {
    "pill": _resupplied(marked("cycles"), 15, 0.27),
    "injectable": _resupplied(marked("doses"), 4, 1.06),
    "condom": _resupplied(marked("condoms"), 120, 0.03),
    "female_condom": _resupplied(marked("condoms"), 120, 0.5, published=False),
    "emergency": _resupplied(marked("doses"), 20, 0.3, published=False),
    "implant": _fitted(marked("insertions"), 3.8, 9.85, 8, 1.32, 5),
    "iud": _fitted(marked("insertions"), 4.6, 1.38, 8, 0.9, 10),
    "sterilization": _fitted(marked("procedures"), 10, 6.79, 25),
    "vasectomy": _fitted(marked("procedures"), 10, 4.7, 15),
    **dict.fromkeys(["lam", "standard_days"], ("", {"per_adopter": (2.0, ASSUMED)})),
    **dict.fromkeys(TRADITIONAL, ("", {})),
}
_STERILIZED_YOUNG = ("IND", "NPL", "BGD")
_CYP_IF_YOUNG = 13
_CYP_SOURCE_IF_YOUNG = marked(
    "USAID's conversion factors, as revised in 2022, for India, Nepal and Bangladesh"
)
_OTHER = _resupplied(marked("years' supplies"), 1, 4, published=False)


@dataclass
class Assumptions:
    """All the figures of one study. Index it by a key of the policy's file to get a value."""

    currency: str = DOLLARS
    figures: dict[str, Figure] = field(default_factory=dict)  # by the key that replaces each
    units: dict[str, str] = field(default_factory=dict)  # by method

    def __getitem__(self, key: str) -> float:
        return self.figures[key].value

    def __contains__(self, key: str) -> bool:
        return key in self.figures

    def of_method(self, method: str, name: str) -> float:
        """Return one of a method's figures, or 0 if it has none of that name."""
        return self.figures.get(f"costs.methods.{method}.{name}", Figure(0, "")).value

    def get(self, key: str, otherwise: float = 0) -> float:
        return self.figures.get(key, Figure(otherwise, "")).value

    def is_resupplied(self, method: str) -> bool:
        """Say whether a method's units are counted by the user-year, and not by the adopter."""
        return f"costs.methods.{method}.units_a_year" in self.figures

    def _replace(
        self, section: str, defaults: dict[str, Figure], given: dict[str, float], source: str
    ) -> None:
        """Add a section's figures, with the user's values in place of the defaults."""
        for name in given:
            if name not in defaults:
                raise InputError(
                    tr(
                        "{source}: unknown key '{section}.{name}'. {cure}",
                        source=source,
                        section=section,
                        name=name,
                        cure=suggestion(name, defaults),
                    )
                )
        for name, figure in defaults.items():
            self.figures[f"{section}.{name}"] = (
                Figure(given[name], figure.unit, GIVEN) if name in given else figure
            )

    def _add_method(self, method: str, given: MethodCosts, per_dollar: float, country: str | None) -> None:
        unit, usual = _METHODS.get(method, _OTHER)
        if method in PERMANENT and country in _STERILIZED_YOUNG:
            usual = usual | {"cyp": (_CYP_IF_YOUNG, _CYP_SOURCE_IF_YOUNG)}
        self.units[method] = given.unit or unit
        if given.lasts_years and given.units_a_year is None:  # it is fitted, and not resupplied
            usual = {name: each for name, each in usual.items() if name != "units_a_year"}
        for name, words in _UNITS.items():
            words = f"{self.currency}, {words}" if name in MONEY else words
            if (own := getattr(given, name)) is not None:
                self.figures[f"costs.methods.{method}.{name}"] = Figure(own, words, GIVEN)
            elif name in usual:
                value, origin = usual[name]
                self.figures[f"costs.methods.{method}.{name}"] = Figure(
                    value * (per_dollar if name in MONEY else 1), words, origin
                )


def usual_doubts(base: Scenario, latest: Latest | None) -> dict[str, Figure]:
    """Return the standard deviations that hold for this base, unless the user gives others."""
    figures = UNCERTAIN | (UNCERTAIN_EXPOSURE if has_inactive_women(base) else {})
    fit = base.get("country") or {}
    for name in "abortion", "desired_children":
        if f"{name}_se" in fit:
            figures[name] = Figure(fit[f"{name}_se"], figures[name].unit, _OF_THE_FIT)
    if "prevalence_se" in fit:
        unit = marked("relative, of the odds that a wife uses a method today")
        surveyed = (
            latest is not None
            and latest.prevalence is not None
            and (latest.year is None or latest.year >= fit.get("newest_survey", 0))
        )
        figures["prevalence"] = (
            Figure(_SURVEY_SE, unit) if surveyed else Figure(fit["prevalence_se"], unit, _OF_THE_FIT)
        )
    return figures


def assumptions(
    methods: tuple[str, ...],
    costs: Costs,
    risks: dict[str, float],
    uncertain: dict[str, float],
    source: str,
    country: str | None = None,
    doubts: dict[str, Figure] = UNCERTAIN,
) -> Assumptions:
    """Return the built-in figures, with the user's in their place where given. `country` is an ISO code."""
    currency = costs.currency or "US$"
    found = Assumptions(f"{costs.price_year} {currency}" if costs.price_year else costs.currency or DOLLARS)
    if costs.inflation is not None and costs.price_year is None:
        raise InputError(
            tr(
                "{source}: costs.inflation needs costs.price_year. Add it, like price_year = 2026.",
                source=source,
            )
        )
    if bool(costs.currency) != bool(costs.per_dollar):
        raise InputError(
            tr(
                "{source}: give costs.currency and costs.per_dollar together, to convert the prices.",
                source=source,
            )
        )
    if unknown := [name for name in costs.methods if name not in (*methods, *_METHODS)]:
        name = unknown[0]
        raise InputError(
            tr(
                "{source}: costs.methods: {name} is not a method. {cure}",
                source=source,
                name=repr(name),
                cure=suggestion(name, methods),
            )
        )
    if risks.get("unsafe_abortions", 0) > 1:
        raise InputError(
            tr("{source}: risks.unsafe_abortions is a share. Write 0.45 for 45%.", source=source)
        )
    for name, spread in uncertain.items():
        if name not in doubts and name in ("prevalence", *UNCERTAIN_EXPOSURE):
            if name == "prevalence":
                raise InputError(
                    tr(
                        "{source}: uncertain.{name} is only for a base that is a country. Remove it.",
                        source=source,
                        name=name,
                    )
                )
            raise InputError(
                tr(
                    "{source}: uncertain.{name} is only for a base that has inactive women. Remove it.",
                    source=source,
                    name=name,
                )
            )
        if spread > 0.6:
            raise InputError(
                tr("{source}: uncertain.{name} is past 0.6. Write 0.25 for 25%.", source=source, name=name)
            )
    inflation = PLAN_COSTS["inflation"].value if costs.inflation is None else costs.inflation
    per_dollar = (costs.per_dollar or 1) * (1 + inflation) ** ((costs.price_year or PRICES_OF) - PRICES_OF)
    for method in methods:
        found._add_method(method, costs.methods.get(method, MethodCosts()), per_dollar, country)
    discount = {} if costs.discount is None else {"discount": costs.discount}
    found._replace("costs", {"discount": Figure(0.03, marked("a year"))}, discount, source)
    found._replace("risks", RISKS, risks, source)
    found._replace("uncertain", doubts, uncertain, source)
    plan = {name: each for name, each in PLAN_COSTS.items() if name != "inflation" or costs.price_year}
    found._replace("costs", plan, costs.model_dump(include=set(plan), exclude_none=True), source)
    if costs.price_year:
        found.figures["costs.price_year"] = Figure(costs.price_year, marked("year"), GIVEN)
    for outcome, price in costs.care.model_dump(exclude_none=True).items():
        found.figures[f"costs.care.{outcome}"] = Figure(price, f"{found.currency}, each", GIVEN)
    return found
