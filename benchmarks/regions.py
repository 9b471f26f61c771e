"""Sixty groups over fifty years, each with its own scenario, and moves between all places."""

import tempfile
from itertools import product
from pathlib import Path

import polars as pl
import tomli_w

import fertsim
from timing import command

PLACES, LEVELS = [f"place {k}" for k in range(15)], ["none", "primary", "secondary", "higher"]


def sixty(scenario: str, **more: object) -> dict:
    groups = [
        {"place": place, "education": level, "set": {"motivation.desired_children": round(4.5 - k / 30, 3)}}
        for k, (place, level) in enumerate(product(PLACES, LEVELS))
    ]
    return {
        "places": PLACES,
        "education": LEVELS,
        "scenario": scenario,
        "population": "kenya",
        "end": 2075,
        "groups": groups,
        "shares": {"places": 1 / len(PLACES), "education": dict.fromkeys(LEVELS[1:], 0.2)},
        "moves": [{"from": PLACES, "to": PLACES, "level": 0.05}],
        "school": {"attainment": dict.fromkeys(LEVELS[1:], 0.3)},
        "labour": {"participation": 0.6},
        "economy": {"capital": 1e9, "output": 5e8, "saving": 0.2},
    } | more


def regions() -> None:
    link = {"driver": "income", "target": "motivation.desired_children", "elasticity": -0.2}
    cases = {
        "Inoue's rules": sixty("pakistan-variant-2"),
        "Modern rules": sixty("modern"),
        "Modern rules, quick = false": sixty("modern", quick=False),
        "Modern rules, with a link to the scenarios": sixty("modern", links=[link]),
    }
    with tempfile.TemporaryDirectory() as folder:
        path, results = Path(folder, "sixty.toml"), []
        for number, (name, spec) in enumerate(cases.items()):
            path.write_text(tomli_w.dumps(spec), encoding="utf-8")
            seconds, memory, _ = command("regions", path, "--out", out := Path(folder, str(number)))
            results.append(result := fertsim.read(out))
            print(f"{name}: {seconds:.1f} s, {memory:.0f} MB, {result.record['passes']} passes")
    quick, full = results[1:3]
    gaps = pl.Series(quick.groups["tfr"] - full.groups["tfr"])
    last = quick.totals["population"][-1] / full.totals["population"][-1] - 1
    print(
        f"Quick less full: TFR {(gaps**2).mean() ** 0.5:.3f} in root mean square; last population {last:+.2%}"
    )


SECTIONS = (regions,)
