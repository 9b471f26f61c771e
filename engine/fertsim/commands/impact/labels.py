"""What an impact's measures, goals, places and assumptions are called, in the current language."""

import re

from fertsim.commands.impact.columns import COLUMNS
from fertsim.language import (
    Message,
    joined,
    marked,
    tr,
    tr_as,
)
from fertsim.model.scenario.country_names import bundled_countries
from fertsim.model.scenario.modern_methods import METHODS
from fertsim.output import columns
from fertsim.output.terms import term
from fertsim.wording import currency_name, labelled

_SUMMED = {
    "users": marked("User-years"),
    "adopters": marked("Adopters, with switchers"),
    "women_with_unmet_need": marked("Years of unmet need"),
    "cyp": marked("Couple-years of protection"),
    "cost": marked("Cost, {currency}"),
    "discounted_cost": marked("Discounted cost, {currency}"),
    "care_cost": marked("Cost of care, {currency}"),
    "teenage_births": marked("Births to teenagers"),
    "short_interval_births": marked("Births within 24 months"),
    "child_deaths": marked("Deaths under 5"),
    "life_years_lost": marked("Life-years lost"),
}
GOAL_WORDS = {
    "prevalence": marked("prevalence among women in a union"),
    "modern_prevalence": marked("modern prevalence among women in a union"),
    "prevalence_all": marked("prevalence among all women"),
    "modern_prevalence_all": marked("modern prevalence among all women"),
    "demand_satisfied": marked("demand satisfied by modern methods"),
}
_FIGURES = {
    "price": marked("price"),
    "removal": marked("cost of a removal"),
    "per_adopter": marked("service for an adopter"),
    "per_user_year": marked("service for a year of use"),
    "units_a_year": marked("units a year"),
    "lasts_years": marked("years until renewal"),
    "cyp": marked("couple-years of protection"),
    "wastage": marked("wastage"),
}
_ASSUMPTIONS = {
    "costs.discount": marked("Discount rate"),
    "costs.price_year": marked("Year of prices"),
    "costs.buffer_months": marked("Buffer stock"),
    "health.child_survival": marked("Child mortality"),
}
_SECTIONS = {"costs.care": "Care for each ", "risks": "Risk: ", "uncertain": "Doubt about "}


def total_label(measure: str, currency: str, summed: bool = True) -> Message:
    """Name a measure, as it is when `summed` over years or else in one year."""
    if summed or "cost" in measure:
        return tr(
            _SUMMED.get(measure, measure.replace("_", " ").capitalize()), currency=currency_name(currency)
        )
    column = (columns.COLUMNS | COLUMNS)[measure]
    if not column.unit:
        return tr(column.label)
    return tr("{label} ({unit})", label=tr(column.label), unit=tr(column.unit.replace("%", "share")))


def assumption_label(key: str) -> Message:
    """Name an assumption, given its key in a policy's file."""
    section, _, name = key.rpartition(".")
    words = name.replace("_", " ")
    if section.startswith("costs.methods."):
        return labelled(term(section.removeprefix("costs.methods.")), tr(_FIGURES.get(name, words)))
    return tr(
        _ASSUMPTIONS.get(key) or (_SECTIONS[section] + words if section in _SECTIONS else words.capitalize())
    )


def unit_label(unit: str, currency: str) -> str:
    """Translate the unit of an assumption, which its table has in English with any currency or year."""
    if unit.startswith(f"{currency}, "):
        return joined([currency_name(currency), tr(unit.removeprefix(f"{currency}, "))], ", ")
    if dated := re.fullmatch(r"(.+ in )(\d{4})", unit):
        return tr(dated[1] + "{year}", year=dated[2])
    return tr(unit)


def case_label(case: str) -> str:
    """Name a case in a table or a legend. A policy's own name stays as it is."""
    return {"base": tr_as("case", "base"), "policy": tr_as("case", "policy")}.get(case, case)


def of_case(title: str, case: str) -> str:
    """Add a policy's name to a title, if there are several policies."""
    return title if case == "policy" else labelled(title, case)


def method_word(method: str) -> str:
    """Name a method inside a sentence. A user's own stays as it is."""
    return tr_as("method", method) if method in METHODS else method


def method_share(method: str, share: float) -> Message:
    return tr("{method} {share:.0%}", method=method, share=share)


def place_label(name: str, is_province: bool = False) -> str:
    """Translate a place's name, if it is that of a country. A province may be called Niger or Georgia."""
    country = None if is_province else next((each for each in bundled_countries() if each.name == name), None)
    return country.shown_name if country else name
