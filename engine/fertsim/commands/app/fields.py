"""The numbers that a user can give on the page. A field's name is also its key in the page's address.

Saved plans and copied links hold these names, so a name must keep its meaning.
"""

from typing import NamedTuple

from fertsim.language import marked

FIRST_YEAR, LAST_YEAR = 2025, 2050
LONGEST_NAME, LONGEST_CURRENCY, MOST_KEPT = 40, 30, 5
MEASURES = {
    "modern_prevalence_all": marked("Modern methods, all women"),
    "modern_prevalence": marked("Modern methods, women in a union"),
    "prevalence_all": marked("Any method, all women"),
    "prevalence": marked("Any method, women in a union"),
    "demand_satisfied": marked("Demand satisfied by modern methods"),
}
SUPPLIED = ("implant", "injectable", "iud", "pill", "condom", "sterilization")
MIXED = (*SUPPLIED, "rhythm", "withdrawal")
SURVEYED = (*MIXED, "other_modern")
_MOST_MONEY = 1e15


class Field(NamedTuple):
    """A number's label and its range. A method's field has the method's name for a label."""

    label: str
    low: float
    high: float
    unit: str = ""  # "%" for a share, which a policy's file has as a fraction
    step: float | None = None  # of its slider, if it has one

    @property
    def is_year(self) -> bool:
        return self.low > 1900


# Those that belong to one policy. All the others hold for every policy in the plan.
OF_A_POLICY = {
    "by": Field(marked("Goal year"), FIRST_YEAR + 1, LAST_YEAR),
    "goal": Field(marked("Goal"), 0, 95, "%", 1),
    "less_discontinuation": Field(marked("Less discontinuation in the first year"), 0, 75, "%", 5),
    "later_marriage": Field(marked("Later marriage, in years"), 0, 5, "", 0.5),
    "fixed_cost": Field(marked("Fixed cost of this policy, each year"), 0, _MOST_MONEY),
    **{f"shares.{name}": Field(name, 0, 100, "%", 1) for name in MIXED},
}
FIELDS = {
    "start": Field(marked("First year"), FIRST_YEAR, LAST_YEAR - 1),
    "end": Field(marked("Last year"), FIRST_YEAR + 1, LAST_YEAR),
    **OF_A_POLICY,
    "latest.year": Field(marked("Year of the survey"), FIRST_YEAR - 15, LAST_YEAR - 1),
    "latest.prevalence": Field(marked("Any method, women in a union"), 1, 95, "%"),
    "latest.modern_prevalence": Field(marked("Modern methods, women in a union"), 1, 95, "%"),
    "latest.unmet_need": Field(marked("Unmet need, women in a union"), 1, 60, "%"),
    "latest.tfr": Field(marked("Total fertility rate"), 0.5, 10),
    "latest.maternal_mortality": Field(marked("Maternal deaths per 100,000 births"), 1, 10_000),
    **{f"latest.{name}": Field(name, 0, 100, "%") for name in SURVEYED},
    "costs.per_dollar": Field(marked("Exchange rate to one US$"), 0.001, 1e9),
    "costs.price_year": Field(marked("Year of prices"), 1990, LAST_YEAR),
    "costs.discount": Field(marked("Discount rate"), 0, 30, "%"),
    "costs.overheads": Field(marked("Overheads"), 0, 300, "%"),
    "costs.wastage": Field(marked("Wastage"), 0, 90, "%"),
    "costs.buffer_months": Field(marked("Months of buffer stock"), 0, 36),
    **{f"costs.methods.{name}.price": Field(name, 0, _MOST_MONEY) for name in SUPPLIED},
    **{f"costs.methods.{name}.per_adopter": Field(name, 0, _MOST_MONEY) for name in SUPPLIED},
    **{f"costs.methods.{name}.per_user_year": Field(name, 0, _MOST_MONEY) for name in SUPPLIED},
    "costs.care.delivery": Field(marked("A delivery"), 0, _MOST_MONEY),
    "costs.care.abortion": Field(marked("An abortion"), 0, _MOST_MONEY),
    "costs.care.miscarriage": Field(marked("A miscarriage"), 0, _MOST_MONEY),
}
# The keys of a policy that are not numbers.
CHOICES_OF_A_POLICY = ("measure", "keep_lead", "raise_demand")
