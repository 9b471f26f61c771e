"""What a user-year averts in ten countries, beside Adding It Up and Bongaarts' index. See docs/validation.md.

Prevalence rises to five points above the base's by 2030, and stays so. Figures are for 2031-40, and
nothing is tuned to them. It takes a minute.
"""

import numpy as np
import polars as pl
from backtest import EFFECTIVENESS, TRADITIONAL

import fertsim

COUNTRIES = ("NER", "NGA", "COD", "ETH", "KEN", "PAK", "IND", "PHL", "EGY", "GTM")
RISE = 0.05


def averted(iso3: str) -> list[float]:
    """Pregnancies, births and abortions for each user-year, and the TFR's fall by us and by Bongaarts."""
    base = fertsim.load(iso3)
    path = {year: base.get("contraception.prevalence", year) + RISE for year in range(2030, 2041)}
    years = fertsim.impact(
        base, changes={"contraception.prevalence.by_year": path}, end=2040, women=32_768
    ).years
    before, after = (years.filter(pl.col("year") > 2030, case=case).mean() for case in ("base", "policy"))
    fall = {name: (before[name] - after[name]).item() for name in years.columns[2:]}
    mix = base.get("contraception.methods", 2035)
    protection = 1.08 * sum(share * EFFECTIVENESS.get(name, TRADITIONAL) for name, share in mix.items())
    indices = [1 - protection * each["prevalence"].item() for each in (before, after)]
    events = [
        fall[name] / -fall["users"]
        for name in ("unintended_pregnancies", "pregnancies", "births", "abortions")
    ]
    return [
        *events,
        -100 * fall["prevalence"],
        fall["tfr"],
        before["tfr"].item() * (1 - indices[1] / indices[0]),
    ]


if __name__ == "__main__":
    rows = {fertsim.load(iso3).name: averted(iso3) for iso3 in COUNTRIES}
    for name, figures in (rows | {"Median": np.median(list(rows.values()), axis=0)}).items():
        print(f"| {name} |", " | ".join(f"{figure:.2f}" for figure in figures), "|")
