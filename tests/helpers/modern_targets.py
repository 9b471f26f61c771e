"""Random scenarios, and a comparison of a run with what it was asked and what it says that it missed.

Run as a script, it makes that comparison for 300 scenarios.
"""

import numpy as np
import polars as pl

import fertsim
from fertsim.model.scenario.modern_methods import METHODS, PERMANENT
from modern_support import MIX, over, static

MIXES = [
    MIX,
    {"pill": 1},
    {"sterilization": 1},
    {"implant": 0.5, "iud": 0.5},
    {"sterilization": 0.6, "vasectomy": 0.1, "condom": 0.3},
    {"lam": 0.3, "rhythm": 0.3, "injectable": 0.4},
]


def random_scenario(seed):
    random = np.random.default_rng(seed)
    dynamic = seed % 3 > 0

    def pick(*values):
        return values[random.integers(len(values))]

    def path(*values):
        """Constant, a jump, a ramp, or a gap of one year."""
        a, b = pick(*values), pick(*values)
        shapes = a, {2021: a, 2022: b}, {2020: a, 2026: b}, {2021: a, 2022: b, 2023: a}
        shape = random.integers(4) * dynamic
        return {"by_year": shapes[shape]} if shape else a

    optional = {
        "contraception.methods": path(*MIXES),
        "contraception.prevalence_unmarried": pick(None, None, path(0, 0.03, 0.15, 0.5)),
        "contraception.discontinuation": path(0, 0.05, 0.25, 0.6, 0.9),
        "contraception.failure_rates": {"pill": pick(0, 0.2, 0.7)},
        "contraception.switching": pick(0, 0.7, 1),
        "contraception.postpartum": pick(0, 3),
        "contraception.raise_demand": True,
        "motivation.desired_children": path(1.5, 2.5, 5, 9),
        "motivation.interval_months": pick(0, 18, 70),
        "marriage.in_union": pick({15: 0}, {10: 1}, {15: 0.01, 25: 0.3, 35: 0.5}, {15: 0.6, 25: 0.95}),
        "exposure.unmarried": pick(0, 1),
        "biology.fecundability_level": pick(0.2, 1.3),
        "population": None,
        "exposure.inactive": path(0, 0.15, 0.4),
        "exposure.inactive_unmarried": pick(0.4, 0.9),
    }
    changes = {key: value for key, value in optional.items() if random.random() < 0.3}
    changes["contraception.prevalence"] = path(0, 0.02, 0.15, 0.3, 0.45, 0.6, 0.8, 1)
    return over(2020, 2027, changes) if dynamic else static(changes), changes


def outcomes(scenario, result):
    """Year, key, the least and most that was asked, what came of it, its standard error and the tolerance."""
    women = result.prevalence.filter(pl.col("age") >= 15, method="any")
    for row in result.summary.to_dicts():
        period = row["period"]

        def asked(key, back=0, year=period or 0):
            return scenario.get(f"contraception.{key}", year - back)

        def rows(table, period=period):
            return table.filter(pl.col("period").eq_missing(period))

        def error(share, number, period=period):
            # In a static run the same women are seen at every age.
            return ((share * (1 - share) + 1e-3) / max(number, 1) * (1.3 if period else 8)) ** 0.5

        for key, married in ("prevalence", True), ("prevalence_unmarried", False):
            if asked(key) is not None and row[key] is not None:
                number = rows(women).filter(in_union=married)["woman_years"].sum()
                yield period, key, asked(key), asked(key), row[key], error(row[key], number), 0.005
        users = rows(women).filter(in_union=True)["user_years"].sum()
        shares = dict(rows(result.methods).select("method", "share").rows())
        for method in shares.keys() | asked("methods").keys() if users and asked("prevalence") else []:
            share, found = asked("methods").get(method, 0), shares.get(method, 0)
            yield period, f"methods.{method}", share, share, found, error(found, users), 0.015
        for each in rows(result.discontinuation).to_dicts():
            if (method := each["method"]) in ("all", *PERMANENT):
                continue
            # They were begun last year, and end under either year's rates.
            usual = METHODS[method]
            stops = [asked("discontinuation", back).get("all", usual.discontinuation) for back in (0, 1)]
            failure = asked("failure_rates").get(method, usual.failure)
            for key, rates, found, tolerance in (
                ("discontinuation", stops, each["any"], 0.02),
                ("failure_rates", [failure], each["failure"], failure / 10),
            ):
                spread = (
                    2 * (max(rate * (1 - rate) for rate in (found, *rates)) + 1e-3) / each["episodes"]
                ) ** 0.5
                yield period, f"{key}.{method}", min(rates), max(rates), found, spread, tolerance


def faults(scenario, women):
    """Targets missed in silence, and shortfalls that are not those of the run."""
    result = fertsim.simulate(scenario, women=women, threads=1)
    said = {(row["period"], row["target"].split(".", 1)[1]): row for row in result.shortfalls.to_dicts()}
    found = []
    for period, key, least, most, reached, error, tolerance in outcomes(scenario, result):
        gap, shortfall = max(least - reached, reached - most), said.get((period, key))
        if shortfall is None and gap > tolerance + 4 * error:
            found.append(("silent", period, key, least, reached))
        if shortfall and abs(shortfall["reached"] - reached) > tolerance + 4 * error:
            found.append(("misstated", period, key, shortfall["reached"], reached))
        elif shortfall and gap < tolerance / 2 - 4 * error:
            found.append(("needless", period, key, shortfall["reached"], reached))
    return found, result


if __name__ == "__main__":
    for seed in range(300):
        scenario, changes = random_scenario(seed)
        if found := faults(scenario, 10_000 if scenario.periods else 100_000)[0]:
            print(seed, changes, *found, sep="\n  ", flush=True)
