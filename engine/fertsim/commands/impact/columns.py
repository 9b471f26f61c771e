"""The headings, units and number formats of the columns that are particular to `fertsim impact`."""

from fertsim.output.columns import MONEY, Column, count, fine, money, named, of_wives, share, whole

COLUMNS: dict[str, Column] = {
    **named("case place figure key unit source averted", Column),
    **named("users discontinuers units base policy women_with_unmet_need", count),
    **named("intended_pregnancies unintended_pregnancies unintended_births", count),
    **named("unintended_miscarriages unintended_stillbirths", count),
    **named("commodity_cost service_cost discounted_cost", money),
    "age": whole("Age", "years"),
    "population": count("Population at mid-year"),
    "women": count("Women aged 15-49"),
    "women_in_union": count("Women in a union"),
    "demand_satisfied": share("Demand satisfied by modern methods"),
    "users_start": count("Users on 1 January"),
    "users_end": count("Users on 31 December"),
    "other_leavers": count("Users who turn 50, die or emigrate, less those who immigrate"),
    "cyp": count("Couple-years of protection"),
    "teenage_births": count("Births to women under 20"),
    "short_interval_births": count("Births within 24 months of the last"),
    "child_deaths": count("Children born in the year who will die under 5"),
    "difference": fine("Policy minus base"),
    "cumulative": count("Summed from the start year"),
    "cost_each": money("Cost for each event averted"),
    "modern_prevalence_all": share("Using a modern method", unit="% of all women"),
    "users_outside_union": count("Users who are not in a union"),
    "life_years_lost": count("Life-years lost by mothers and children", "the fatal part of DALYs"),
    "maternal_life_years_lost": count("Life-years lost by mothers"),
    "child_life_years_lost": count("Life-years lost by children under 5"),
    "units_to_order": count("Units to order, with wastage and buffer stock"),
    "overhead_cost": money("Overheads"),
    "care_cost": money("Care for pregnancies and abortions"),
    **named("unintended_pregnancies_averted births_averted abortions_averted maternal_deaths_averted", count),
}
BY_TABLE: dict[str, dict[str, Column]] = {
    "totals": {
        "measure": Column("Measure", "summed over the years, so users are user-years"),
        "difference": count("Policy minus base"),
    },
    "places": {
        "base_use": share("Use in the base"),
        "policy_use": share("Use with the policy"),
        "further_users": count("Further users"),
        "pregnancies_averted": count("Unintended pregnancies averted"),
        "deaths_averted": count("Deaths averted"),
        "whole_cost": count("Cost of the whole programme", MONEY),
        "extra_cost": count("Extra cost", MONEY),
    },
    "methods": {"prevalence": of_wives("Using the method")},
}
TITLES = {"methods": "Methods", "present_use": "What present use averts"}
