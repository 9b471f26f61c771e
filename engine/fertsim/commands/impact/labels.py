"""What an impact's measures, goals and assumptions are called in words."""

from fertsim.commands.impact.columns import COLUMNS
from fertsim.output import columns
from fertsim.output.terms import term

_SUMMED = {
    "users": "User-years",
    "adopters": "Adopters, with switchers",
    "women_with_unmet_need": "Years of unmet need",
    "cyp": "Couple-years of protection",
    "cost": "Cost, {}",
    "discounted_cost": "Discounted cost, {}",
    "care_cost": "Cost of care, {}",
    "teenage_births": "Births to teenagers",
    "short_interval_births": "Births within 24 months",
    "child_deaths": "Deaths under 5",
    "life_years_lost": "Life-years lost",
}
GOAL_WORDS = {
    "prevalence": "prevalence among women in a union",
    "modern_prevalence": "modern prevalence among women in a union",
    "prevalence_all": "prevalence among all women",
    "modern_prevalence_all": "modern prevalence among all women",
    "demand_satisfied": "demand satisfied by modern methods",
}
_FIGURES = {
    "price": "price",
    "removal": "cost of a removal",
    "per_adopter": "service for an adopter",
    "per_user_year": "service for a year of use",
    "units_a_year": "units a year",
    "lasts_years": "years until renewal",
    "cyp": "couple-years of protection",
}
_ASSUMPTIONS = {
    "costs.discount": "Discount rate",
    "costs.price_year": "Year of prices",
    "costs.buffer_months": "Buffer stock",
    "health.child_survival": "Child mortality",
}
_SECTIONS = {"costs.care": "Care for each ", "risks": "Risk: ", "uncertain": "Doubt about "}


def total_label(measure: str, currency: str, summed: bool = True) -> str:
    """Name a measure, as it is when `summed` over years or else in one year."""
    if summed or "cost" in measure:
        return _SUMMED.get(measure, measure.replace("_", " ").capitalize()).format(currency)
    return (
        (columns.COLUMNS | COLUMNS)[measure].heading.replace("(% of", "(share of").replace("(%)", "(share)")
    )


def assumption_label(key: str) -> str:
    """Name an assumption, given its key in a policy's file."""
    section, _, name = key.rpartition(".")
    words = name.replace("_", " ")
    if section.startswith("costs.methods."):
        return f"{term(section.removeprefix('costs.methods.'))}: {_FIGURES.get(name, words)}"
    return _ASSUMPTIONS.get(key) or (
        _SECTIONS[section] + words if section in _SECTIONS else words.capitalize()
    )
