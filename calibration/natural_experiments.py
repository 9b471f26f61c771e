"""Three real changes in contraception or abortion, repeated in the bundled countries. See docs/validation.md.

Nothing is fitted to them. The study takes a few seconds.
"""

import polars as pl

import fertsim

PREVALENCE = "contraception.prevalence"


def outcome(scenario: fertsim.Scenario, first: int, last: int) -> dict[str, float]:
    """The means over those years."""
    years = scenario.updated({"time": {"start": first, "end": last + 1, "step": 1}})
    run = fertsim.simulate(years, women=8192)
    abortions = run.outcomes.select(pl.sum("abortions") / pl.sum("woman_years")).item()
    return run.summary.select(pl.mean("tfr", "prevalence")).row(0, named=True) | {"abortions": abortions}


def changed(base: fertsim.Scenario, key: str, since: int, values: dict[int, float]) -> fertsim.Scenario:
    earlier = {year: base.get(key, year) for year in range(1970, since + 1)}
    return base.updated({key: {"by_year": earlier | values}})


def matlab() -> tuple[float, float, float]:
    """The points of use that are gained of 25 asked for, and the changes in fertility and in abortion."""
    base = fertsim.load("BGD")
    more = changed(
        base, PREVALENCE, 1977, {year: base.get(PREVALENCE, year) + 0.25 for year in range(1980, 1997)}
    )
    before, after = (outcome(each, 1982, 1996) for each in (base, more))
    gain = 100 * (after["prevalence"] - before["prevalence"])
    return gain, after["tfr"] / before["tfr"] - 1, after["abortions"] / before["abortions"] - 1


def rwanda() -> float:
    """The fall in the TFR for each point by which use rose after 2005. Births follow use by a year."""
    base = fertsim.load("RWA")
    held = changed(base, PREVALENCE, 2005, {})
    gain = outcome(base, 2010, 2010)["prevalence"] - outcome(held, 2010, 2010)["prevalence"]
    return (outcome(held, 2011, 2011)["tfr"] - outcome(base, 2011, 2011)["tfr"]) / (100 * gain)


def romania() -> float:
    """The TFR in the year after abortion ends, times that with it. The ban of 1966 is before the scenario."""
    base = fertsim.load("ROU")
    banned = changed(base, "abortion.unintended", 1990, {1991: 0})
    return outcome(banned, 1992, 1992)["tfr"] / outcome(base, 1992, 1992)["tfr"]


if __name__ == "__main__":
    print("Matlab, {:.0f} points more use: fertility {:+.0%}, abortion {:+.0%}".format(*matlab()))
    print(f"Rwanda: {rwanda():.3f} for each point")
    print(f"Romania: {romania():.1f} times")
