"""The headings, units and number formats of the columns that are particular to `fertsim survey`."""

from fertsim.output.columns import (
    ENDINGS,
    Column,
    count,
    fine,
    hundredths,
    in_months,
    in_years,
    named,
    per_woman,
    share,
    tenths,
    whole,
)

COLUMNS: dict[str, Column] = {
    **named("current_pregnancies early_neonatal_deaths stops weighted_episodes", count),
    **named("unweighted_births unweighted_children unweighted_mothers unweighted_stops", count),
    **named("live_births abortions miscarriages other_outcomes", count),
    "abortions_per_birth": fine("Reported abortions per live birth"),
    "unweighted_years": count("Unweighted woman-years"),
    "unweighted_multiple": count("Unweighted multiple deliveries"),
    "little_exposure": Column("Rests on few cases"),
    "wanted_tfr": per_woman("Wanted total fertility"),
    "tfr_ages": Column("Ages in total fertility", "years"),
    "gfr": tenths("Births per 1,000 women aged 15-44 a year"),
    "gfr_15_49": tenths("Births per 1,000 women aged 15-49 a year"),
    "mean_children_ever_born": hundredths("Children ever born", "per woman"),
    "mean_ideal_children": hundredths("Ideal number of children", "mean"),
    "median_months": in_months("Median interval"),
    "share": share("Share", unit="% of women"),
    "unmet_need": share("Unmet need", unit="% of women"),
    **{k: share(f"Unmet need for {k}", unit="% of women") for k in ("spacing", "limiting")},
    **{f"using_{k}": share(f"Using for {k}", unit="% of women") for k in ("spacing", "limiting")},
    "demand": share("Demand for family planning", unit="% of women"),
    "satisfied": share("Demand satisfied"),
    "satisfied_modern": share("Demand satisfied by modern methods"),
    "then": share("Wanted then"),
    "later": share("Wanted later"),
    "no_more": share("Wanted no more"),
    "missing": share("No answer"),
    "median": in_years("Median age at first sex"),
    **{f"by_{age}": share(f"Had sex by age {age}") for age in (15, 18, 20, 22, 25)},
    "never": share("Never had sex"),
    "last_4_weeks": share("Had sex in the last four weeks"),
    "multiple_per_1000": tenths("Multiple deliveries per 1,000"),
}
BY_TABLE: dict[str, dict[str, Column]] = {
    "mortality": {"rate_per_1000": tenths("Deaths per 1,000 alive at the start of the age")},
    "perinatal": {"rate_per_1000": tenths("Perinatal deaths per 1,000 pregnancies of 7+ months")},
    "discontinuation": {
        **{name: tenths(each, "% of episodes") for name, each in ENDINGS.items()},  # in per cent already
        "months": whole("Within", "months of use"),
        "episodes_from_start": count("Episodes seen from their start"),
    },
    "discontinuation_reasons": {"share": share("Share", unit="% of stops")},
    "wait_to_conception": {
        f"within_{months}": share(f"Pregnant within {months} months", unit="% of stops")
        for months in (3, 6, 12)
    },
    "postpartum_use": {
        name: share(f"Began {method} within 12 months", unit="% of mothers")
        for name, method in (("any", "any method"), ("modern", "a modern method"))
    },
}
TITLES = {"inputs": "Estimated inputs", "mortality": "Child mortality", "perinatal": "Perinatal mortality"}
