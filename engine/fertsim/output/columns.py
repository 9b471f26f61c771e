"""What every table and column of a result is called in words, with its unit and its number format.

`COLUMNS` goes by a column's name. A command's own `columns.py` adds to it, and overrides it.
A name that ends in `_se`, `_low` or `_high` follows the one that it is about: see `headings`.
"""

from dataclasses import dataclass
from functools import partial

from fertsim.language import (
    marked,
)


@dataclass(frozen=True)
class Column:
    """How one column is shown: its label, its unit and its number format."""

    label: str
    unit: str = ""
    number_format: str = "General"  # as Excel writes it
    declared: bool = True  # False if it was guessed from the name's own words
    about: str = ""  # the label of the estimate, for its standard error or the end of its band

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


MONEY = "money"  # a unit that is replaced by the result's currency
whole = partial(Column, number_format="0")  # years, ages and serial numbers
count = partial(Column, number_format="#,##0")
share = partial(Column, unit="%", number_format="0.0%")
money = partial(Column, unit=MONEY, number_format="#,##0.00")
tenths = partial(Column, number_format="#,##0.0")
hundredths = partial(Column, number_format="0.00")
fine = partial(Column, number_format="#,##0.000")
per_woman = partial(Column, unit="children per woman", number_format="0.000")
of_wives = partial(share, unit="% of women in a union")
month_of_life = partial(whole, unit="months from her 15th birthday")
in_months = partial(tenths, unit="months")
in_years = partial(tenths, unit="years")
couples = partial(count, unit="couples")
DAUGHTERS = "surviving daughters per woman in five years"
ENDINGS = {
    "any": "Ended for any reason",
    "failure": "Ended by failure",
    "wanted_pregnancy": "Ended to become pregnant",
    "other_fertility": "Ended for other fertility reasons",
    "side_effects": "Ended by side effects or health",
    "better_method": "Ended for a better method",
    "other_method": "Ended by access, cost or inconvenience",
    "other": "Ended for other reasons",
    "switch": "Switched method",
    "gross_failure": "Failure with no other reason to stop",
}


def named(names: str, like: partial[Column] | type[Column] = Column) -> dict[str, Column]:
    """Declare columns whose labels are just their names in words. `names` is separated by spaces."""
    return {name: like(name.replace("_", " ").capitalize()) for name in names.split()}


COLUMNS: dict[str, Column] = {
    # What a row is of
    **named("scenario variant group method measure status sex reason outcome motive input basis target"),
    **named("child_sex twin_sex plan transition lever parameter title table row rates value"),
    **named("year run draw replicate point package woman", whole),
    "period": whole("Period", "first year"),
    "period_end": whole("End of period", "the first year after it"),
    "cohort": whole("Cohort", "year of 15th birthday"),
    "age": whole("Age", "first year of group"),
    "ages": Column("Ages", "years"),
    "parity": whole("Parity", "births"),
    # Fertility
    **named("women births conceptions deliveries miscarriages stillbirths abortions pregnancies", count),
    **named("foetal_deaths sterilizations ever_married_women births_outside_union mothers", count),
    "tfr": per_woman("Total fertility"),
    "completed_fertility": per_woman("Completed fertility"),
    "desired_children": hundredths("Desired children", "per woman"),
    "gross_reproduction_rate": fine("Gross reproduction rate", "daughters per woman"),
    "mean_age_at_childbearing": in_years("Mean age at childbearing"),
    "crude_birth_rate": tenths("Births per 1,000 people a year"),
    "rate_per_1000": tenths("Births per 1,000 women a year"),
    "woman_years": count("Woman-years"),
    "married_years": count("Woman-years in a union"),
    "in_span": Column("Wholly in the reported periods"),
    "in_union": share("In a union", unit="% of women"),
    "share": share("Share"),
    "intervals": count("Birth intervals, by age at their end"),
    "mean_months": in_months("Mean interval"),
    "share_under_24": share("Intervals under 24 months"),
    "starting_intervals": count("Birth intervals, by age at their start"),
    "starting_mean_months": in_months("Mean interval by age at its start"),
    "abortion_ratio": fine("Abortions per live birth"),
    "unintended_share": share("Unintended", unit="% of pregnancies"),
    "outside_union_share": share("Outside a union", unit="% of births"),
    "mistimed": count("Mistimed conceptions"),
    "unwanted": count("Unwanted conceptions"),
    "under_way": count("Pregnancies under way at 50"),
    "infant_deaths": count("Deaths under age 1"),
    "child_deaths": count("Deaths under age 5"),
    "mean_infecund_months": in_months("Mean time infecund after a birth"),
    "mean_insusceptible_months": in_months("Mean time insusceptible after a birth"),
    "total_fecundity": per_woman("Total fecundity"),
    **{f"within_{k}": share(f"Conceived within {k} months") for k in (3, 6, 12, 24)},
    # Contraception
    "prevalence": of_wives("Using any method"),
    "prevalence_married": of_wives("Using any method"),
    "modern_prevalence": of_wives("Using a modern method"),
    "prevalence_unmarried": share("Using any method", unit="% of women not in a union"),
    "prevalence_all": share("Using any method", unit="% of all women"),
    "unmet_need": of_wives("Unmet need"),
    "unmet_spacing": of_wives("Unmet need for spacing"),
    "unmet_limiting": of_wives("Unmet need for limiting"),
    "using_years": count("Woman-years of use"),
    "user_years": count("Woman-years of use"),
    "sterilized_years": count("Woman-years sterilized"),
    "effectiveness": share("Effectiveness", unit="% of fecundability removed"),
    "adopters": count("Episodes of use begun"),
    "episodes": count("Episodes of use"),
    "share_all_users": share("Method mix", unit="% of all users"),
    "asked": fine("Asked for"),
    "reached": fine("Reached"),
    "cause": Column("Cause and cure"),
    # Histories
    "last_month": month_of_life("Last followed"),
    "first_sex_month": month_of_life("First sex"),
    "marriage_month": month_of_life("First marriage"),
    "dissolution_month": month_of_life("End of marriage"),
    "sterility_month": month_of_life("Onset of sterility"),
    "sterilization_month": month_of_life("Sterilization"),
    "conception_month": month_of_life("Conception"),
    "start_month": month_of_life("Start"),
    "end_month": month_of_life("End"),
    "fecund_month": month_of_life("Able to conceive again"),
    "months_trying": whole("Time trying", "months"),
    "children": whole("Children born"),
    "child_death_age_months": whole("Child's age at death", "months"),
    "twin_death_age_months": whole("Twin's age at death", "months"),
    "method_draw": fine("Random draw for her method", "0 to 1"),
    "years_using": whole("Years of use", "bit k is age 15 + k"),
    "years_unmet_spacing": whole("Years of unmet need for spacing", "bit k is age 10 + k"),
    "years_unmet_limiting": whole("Years of unmet need for limiting", "bit k is age 10 + k"),
    # Experiments
    "runs": count("Runs"),
    "base_tfr": per_woman("Total fertility of the base"),
    "tfr_difference": per_woman("Total fertility less the base's"),
    "births_averted": count("Births averted", "per 1,000 women, over their lives"),
    "first_order": share("First-order index", unit="% of variance"),
    # Populations
    **named("deaths maternal_deaths emigrants surviving_girls", count),
    "population": count("Population", "persons"),
    "population_start": count("Population at the start", "persons"),
    "population_end": count("Population at the end", "persons"),
    "female": count("Females", "persons"),
    "male": count("Males", "persons"),
    "migrants": count("Net migrants", "persons"),
    "share_under_15": share("Under 15", unit="% of population"),
    "share_65_and_over": share("65 and over", unit="% of population"),
    "dependency_ratio": fine("Dependants per person aged 15-64"),
    "crude_death_rate": tenths("Deaths per 1,000 people a year"),
    "growth_rate": Column("Growth", "% a year", "0.00%"),
    "intrinsic_rate": Column("Intrinsic growth", "% a year", "0.00%"),
    "life_expectancy": in_years("Life expectancy at birth"),
    "dominant_root": fine("Dominant root", "growth factor in five years"),
    "net_reproduction_rate": fine("Net reproduction rate", "surviving daughters per woman"),
    "mean_age_of_mothers": in_years("Mean age of mothers"),
    **named("damping_ratio momentum reproductive_value modulus", fine),
    "real": fine("Real part"),
    "imaginary": fine("Imaginary part"),
    "wave_years": in_years("Length of wave"),
    "cost": money("Cost"),
}


# Words for the codes in cells that cannot be read as they are.
TERMS = {
    "iud": "IUD",
    "lam": "LAM",
    "death": "Mother's or child's death",
    "cyp": "Couple-years of protection",
    "active_unmarried": "Unmarried, sexually active",
}
# What the rows of a calibration or a validation measure, where that is not a share.
MEASURED = {
    **{
        name: COLUMNS[name]
        for name in ("tfr", "crude_birth_rate", "gross_reproduction_rate", "abortion_ratio")
    },
    "asfr": COLUMNS["rate_per_1000"],
    "mean_parity": hundredths("Mean parity", "children per woman"),
    "interval": COLUMNS["mean_months"],
    "starting_interval": COLUMNS["starting_mean_months"],
    "parity_per_cent": tenths("Share at a parity", "%"),
    "per_cent": tenths("Share", "%"),
    "millions": tenths("Population", "millions"),
}

# What a column called just `se` is the standard error of: the first of these that its table has.
ESTIMATES = ("rate_per_1000", "mean_months", "q5", "estimate", "value")

# The titles of tables whose names are not enough.
TITLES = {
    "asfr": "Fertility by age",
    "intervals": "Birth intervals",
    "outcomes": "Pregnancy outcomes",
    "indices": "Bongaarts indices",
    "progression": "Parity progression",
    "methods": "Method mix",
    "shortfalls": "Targets missed",
    "episodes": "Episodes of use",
    "stable": "Stable population",
    "roots": "Roots of the Leslie matrix",
}

# The words that go with an error or an interval of simulation noise, wherever it is shown.
NOISE = marked("simulation noise alone")
SE_IS_NOISE = f"SE is {NOISE}."
NOISE_IN_JSON = {"se_covers": NOISE}
