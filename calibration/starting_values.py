"""Find the weights of the guesses from which a country's fit starts, and write them to first_guess.toml.

    python calibration/starting_values.py DATA FITS

DATA is a folder as in docs/refitting.md, and FITS one of fitted countries. The countries that the backtest
holds out are left out here, so that it cannot learn from them. Run it after a change of recipe, then refit.
"""

import sys
from pathlib import Path

import numpy as np
import tomli_w
from backtest import high_fertility

import fertsim
from fertsim.commands.countries import first_guess
from fertsim.commands.countries.country import Country
from fertsim.commands.countries.recipe import unfitted_scenario
from fertsim.commands.countries.sources import read_sources
from fertsim.commands.countries.use_and_need import use_and_need
from fertsim.model.scenario.scales import on_scale

RIDGE = 0.01  # of each standardised term, which keeps the guesses sober for an unusual country


def weights(data: str, fits: str) -> dict[str, list[float]]:
    sources = read_sources(data)
    held_out = high_fertility(sources, 1999)[1::2]
    terms, fitted = [], []
    for path in sorted(Path(fits).glob("???.toml")):
        if path.stem in held_out:
            continue
        country, fit = Country(sources, path.stem, None), fertsim.load(path)
        series = use_and_need(country)
        for year, own in first_guess.regression_terms(
            country, unfitted_scenario(country, series), series
        ).items():
            terms.append(own)
            fitted.append([fit.get(key, year) for key in first_guess.BOUNDS])
    x = np.array(terms)
    y = on_scale(np.array(fitted), [scale for _, _, scale in first_guess.BOUNDS.values()])
    found = np.linalg.solve(x.T @ x + RIDGE * len(x) * np.diag(x.var(0)), x.T @ y)
    return dict(zip(first_guess.BOUNDS, found.T.round(3).tolist(), strict=True))


if __name__ == "__main__":
    lines = [
        f"{tomli_w.dumps({key: 0}).partition(' = ')[0]} = {each}\n"
        for key, each in weights(*sys.argv[1:]).items()
    ]
    heading = (
        "# Written by calibration/starting_values.py. Each line weighs the terms of `regression_terms`.\n"
    )
    Path(first_guess.__file__).with_suffix(".toml").write_text(heading + "".join(lines), encoding="utf-8")
