"""The bundled countries beside their evidence, on a seed that no fit saw. See docs/validation.md.

    python calibration/countries.py DATA [--withheld]

DATA is a folder as in docs/refitting.md. It needs `births` in its annual table, and adding_it_up_2019.csv.
The study takes three minutes, and draws docs/countries.png. With --withheld it instead refits every other
country that has a median birth interval, without that figure.
"""

import multiprocessing
import sys
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import polars as pl

import fertsim
from fertsim.commands.calibrate.survey_view import Sampled
from fertsim.commands.calibrate.targets import Target, simulated
from fertsim.commands.countries.recipe import fit_one
from fertsim.commands.countries.sources import read_sources
from fertsim.commands.countries.use_and_need import national_surveys
from fertsim.model.scenario.sections import ERRORS
from fertsim.model.simulation import tally
from fertsim.output.report.chart import Chart, styled

SEED, WOMEN = 2718, 4096
PREVALENCE, INTERVAL = "contraception.prevalence", "median_birth_interval_months"
RISE = 0.03
# Per cent at 45-49, and the year. From Destatis, PLOS ONE e0266835 and the Pew Research Center.
CHILDLESS = {"DEU": (20, 2022), "JPN": (27.6, 2020), "USA": (14, 2016)}
sources_in = cache(read_sources)


def measured(scenario: fertsim.Scenario, first: int, last: int, *targets: Target) -> np.ndarray:
    """The targets' values in a run of single years, as means over the years from `first` to `last`."""
    rates = tally(scenario.updated({"time": {"start": first, "end": last + 1, "step": 1}}), WOMEN, SEED, 1)
    by_year = [[replace(each, period=year) for each in targets] for year in range(first, last + 1)]
    return np.mean([simulated(each, Sampled(rates)) for each in by_year], axis=0)


def room(base: fertsim.Scenario) -> float:
    """The most that prevalence can be above the base's in 2030."""
    path = {year: base.get(PREVALENCE, year) for year in range(1970, 2026)} | {2026: 1}
    (most,) = measured(base.updated({PREVALENCE: {"by_year": path}}), 2030, 2030, Target("prevalence", None))
    return most - base.get(PREVALENCE, 2030)


def averted_by_a_further_user(base: fertsim.Scenario) -> tuple[float, float]:
    """Unintended pregnancies a year in 2028-32, for three points more use. Also the base's births in 2025."""
    path = {year: base.get(PREVALENCE, year) + RISE for year in range(2026, 2033)}
    changes = {f"{PREVALENCE}.by_year": path}
    result = fertsim.impact(base, changes=changes, end=2032, women=WOMEN, seed=SEED, threads=1)
    later = result.differences.filter(pl.col("year") >= 2028)
    users, pregnancies = (
        later.filter(measure=name)["difference"].sum() for name in ("users", "unintended_pregnancies")
    )
    return -pregnancies / users, result.years["births"][0]


def figures(data: str, iso3: str) -> dict[str, object]:
    sources, base = sources_in(data), fertsim.load(iso3)
    names = ("abortion_rate", "unintended_rate", "pregnant_after_stopping")
    values = measured(base, 2015, 2019, *(Target(name, None) for name in names))
    found = {"iso3": iso3, "room": room(base), "need": base.get("country")["unmet_need_targets"]["2030"]}
    found |= dict(zip(names, values.tolist(), strict=True))
    found["averted"], found["births"] = averted_by_a_further_user(base)
    people = sources.population.filter(iso3=iso3, year=2050).select(pl.sum("female") + pl.sum("male")).item()
    projected = fertsim.project(iso3, women=WOMEN, seed=SEED, threads=1).totals["population"][-1]
    found["population_2050"] = abs(projected / people - 1)
    surveys = national_surveys(sources.surveys).filter(pl.col("year") >= 2018, iso3=iso3, series="DHS")
    for year, share in surveys.sort("year").tail(1).select("year", "prevalence_any").rows():
        found["surveyed"] = share
        (found["prevalence"],) = measured(base, int(year), int(year), Target("prevalence", None))
    return found


def withheld_interval(data: str, iso3: str) -> float:
    """The median birth interval of a fit that never saw it, less the newest survey's."""
    sources = sources_in(data)
    year, months = (
        sources.dhs.filter(iso3=iso3).drop_nulls(INTERVAL).sort("year").select("year", INTERVAL).row(-1)
    )
    blind = replace(sources, dhs=sources.dhs.with_columns(pl.lit(None, pl.Float64).alias(INTERVAL)))
    fitted = fit_one(blind, iso3, None, 1, 1).scenario
    return measured(fitted, year - 4, year, Target("median_interval", None)).item() - months


def with_evidence(data: str, rows: list[dict[str, object]]) -> pl.DataFrame:
    sources = sources_in(data)
    annual = pl.read_csv(next(Path(data).glob("wpp_annual.csv*")), columns=["iso3", "year", "births"])
    # What each woman who lacks a modern method would avert, if all need were met.
    theirs = pl.read_csv(Path(data, "adding_it_up_2019.csv")).select(
        "iso3",
        their_averted=(pl.col("unintended_pregnancies") - pl.col("unintended_pregnancies_all_met"))
        / (pl.col("unmet_no_method") + pl.col("traditional_users")),
    )
    return (
        pl.DataFrame(rows, infer_schema_length=None)
        .join(fertsim.list_countries(), "iso3")
        .join(sources.pregnancies, "iso3", how="left", suffix="_published")
        .join(theirs, "iso3", how="left")
        .join(annual.filter(year=2025).select("iso3", un_births=1000 * pl.col("births")), "iso3")
        .with_columns(
            births_2025=(pl.col("births") / pl.col("un_births") - 1).abs(),
            has_dhs=pl.col("iso3").is_in(set(sources.preferences["iso3"])),
            averted_ratio=pl.col("averted") / pl.col("their_averted"),
            room_share=pl.col("room") / pl.col("need"),
        )
    )


def spread(found: pl.DataFrame, name: str, low_is_bad: bool = False) -> None:
    own = found.drop_nulls(name).sort(name, descending=not low_is_bad)
    low, median, high = np.quantile(own[name].to_numpy(), [0.1, 0.5, 0.9])
    worst = ", ".join(f"{code} {value:.3g}" for code, value in own.head(6).select("iso3", name).rows())
    print(f"{name}: {len(own)} countries, median {median:.3g}, 8 in 10 from {low:.3g} to {high:.3g}. {worst}")


def report(found: pl.DataFrame) -> None:
    for name in *ERRORS, "future_tfr_error", "population_2050", "births_2025", "averted_ratio":
        spread(found, name)
    for name in "room", "room_share":
        spread(found, name, low_is_bad=True)
    alike = found.select(pl.corr("averted", "their_averted")).item()
    print(f"Averted by a further user: median {found['averted'].median():.2f}, correlation {alike:.2f}")
    print("Poor fits:", *found.filter("poor")["iso3"])
    misses = (found["prevalence"] - found["surveyed"]).drop_nulls().abs()
    print(f"Prevalence against the newest DHS: mean miss {100 * misses.mean():.1f} points in {len(misses)}")
    for name in "abortion_rate", "unintended_rate":
        inside = (
            found.select(pl.col(name).round().is_between(f"{name}_80l", f"{name}_80u"))
            .to_series()
            .drop_nulls()
        )
        print(f"{name} inside the published 80% interval: {inside.sum()} of {len(inside)}")
    waits = found.filter("has_dhs")["pregnant_after_stopping"]
    usual = waits.is_between(0.7, 0.85).sum()
    print(f"Pregnant after stopping: median {waits.median():.1%}, 70-85% in {usual} of {len(waits)}")
    for iso3, (share, year) in CHILDLESS.items():
        (ours,) = measured(fertsim.load(iso3), year, year, Target("childless", None, 45, 50))
        print(f"Childless in {iso3}: {100 * ours:.1f} against {share}")


def draw(found: pl.DataFrame, path: Path) -> None:
    with styled():
        chart = Chart(4, 3.6, 2)
        use, abortion, averted, waits = chart.panels
        use.plot(100 * found["surveyed"], 100 * found["prevalence"], ".")
        use.set(title="Wives who use a method, % (fitted)", xlabel="Newest DHS since 2018")
        rows = found.drop_nulls("abortion_rate_published")
        abortion.hlines(
            rows["abortion_rate"], rows["abortion_rate_80l"], rows["abortion_rate_80u"], "#c8d8e8"
        )
        abortion.plot(rows["abortion_rate_published"], rows["abortion_rate"], ".")
        abortion.set(title="Abortions per 1,000 women (fitted)", xlabel="Published, with its 80% interval")
        averted.plot(found["their_averted"], found["averted"], ".")
        averted.set(title="Pregnancies that a further user averts (not fitted)", xlabel="Adding It Up 2019")
        for panel in use, abortion, averted:
            panel.axline((0, 0), slope=1, color="#555", linewidth=0.8)
            panel.set_ylabel("fertsim")
        waits.axvspan(73, 82, color="#c8d8e8")
        waits.hist(100 * found.filter("has_dhs")["pregnant_after_stopping"], np.arange(60, 91), rwidth=0.85)
        waits.set(title="Pregnant within a year of stopping to conceive", ylabel="Countries")
        waits.set_xlabel("Per cent in fertsim. The band is that of surveys in Africa.")
        chart.savefig(path, dpi=80)


if __name__ == "__main__":
    folder = sys.argv[1]
    with multiprocessing.get_context("spawn").Pool() as pool:
        if "--withheld" in sys.argv:
            codes = sorted(set(sources_in(folder).dhs.drop_nulls(INTERVAL)["iso3"]))[::2]
            gaps = np.array(pool.map(partial(withheld_interval, folder), codes, chunksize=1))
            miss = np.median(np.abs(gaps))
            print(f"{len(gaps)} countries: median miss {miss:.1f} months, bias {gaps.mean():+.1f}")
        else:
            everyone = pool.map(partial(figures, folder), fertsim.list_countries()["iso3"], chunksize=1)
            table = with_evidence(folder, everyone)
            report(table)
            draw(table, Path(__file__).parents[1] / "docs" / "countries.png")
