"""The 95% bands that an experiment on a fitted scenario gets by default.

Inputs are drawn from the fit's uncertainty, and each draw has a small run at every point of the design.

With 64 draws, the width of each side of a band is good to about a tenth.
"""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from fertsim.commands.experiment.design import Design
from fertsim.commands.experiment.modern_pairs import simulate_piece
from fertsim.commands.experiment.pairs import MEASURES, Piece
from fertsim.errors import InputError
from fertsim.model.scenario.fit import Fit
from fertsim.model.scenario.scenario import Scenario
from fertsim.model.scenario.uncertainty import still_fitted, valid_draws
from fertsim.model.schedules.inoue import cohort_years
from fertsim.options import Sampling
from fertsim.output.columns import NOISE
from fertsim.parallel import Mapper

DRAWS = 64
MOST_WORK = 20  # in static modern scenarios, the base among them: about a minute on two cores
_T = 2.037  # Student's 97.5% point for 32 draws, those on one side
_HOW = "Add [uncertainty] with calibration = the fit's folder"


@dataclass(frozen=True)
class Bands:
    fit: Fit
    draws: list[dict[str, float]]


@dataclass(frozen=True)
class _Draw:
    base: Scenario
    scenarios: list[Scenario | None]  # None where the draw and the policy make no valid scenario
    seed: int
    sampling: Sampling


def _women(base: Scenario) -> int:
    if not base.periods:
        return 32_768
    return 2048 if base.rules == "modern" else 8192


def _work(design: Design) -> float:
    """Estimate the cost of a design's bands, in the unit of MOST_WORK."""
    cohorts = len(cohort_years(design.base))
    if design.base.rules == "modern":
        each = (cohorts / 43) ** 2 if design.base.periods else 1
    else:
        each = cohorts / 64 if design.base.periods else 1 / 10
    return (design.points + 1) * each


def planned(design: Design) -> tuple[Bands | None, list[str]]:
    """Return the draws for a design's bands, or else None and any note on why it has none."""
    fit = design.fit
    settings = design.settings
    if fit is None or settings.uncertainty:
        return None, []
    noise = f"so there are no bands for the fit, and errors and intervals are {NOISE}."
    if not still_fitted(fit, design.base):
        return None, [f"The scenario has none of its calibration's estimates left, {noise}"]
    if design.for_sensitivity:
        cure = f"{_HOW}, in an experiment without sensitivity."
        return None, [f"The sample is for Sobol indices, {noise} {cure}"]
    if _work(design) > MOST_WORK:
        return None, [f"The design is too large or too long to draw from unasked, {noise} {_HOW}."]
    try:
        return Bands(fit, valid_draws(fit, design.base, DRAWS, settings.seed)), []
    except InputError as error:
        return None, [f"The fit cannot be drawn from, {noise} The cause: {error}"]


def _simulate(draw: _Draw, stop: threading.Event | None = None) -> np.ndarray:
    """Run one draw. Return its results by point, period and measure, with NaN where it is not valid."""
    found = np.full((len(draw.scenarios), len(draw.base.periods) or 1, len(MEASURES)), np.nan)
    for number, scenario in enumerate(draw.scenarios):
        if scenario is not None:
            women = _women(scenario)
            piece = Piece(
                number, scenario, draw.base, draw.seed, 0, women, sampling=draw.sampling, with_notes=False
            )
            with suppress(InputError):  # a limit that only the schedules show
                found[number] = simulate_piece(piece, stop).measures()
    return found


def simulate_draws(
    design: Design, bands: Bands, mapped: Mapper, local: bool, tick: Callable[[int], None]
) -> np.ndarray:
    """Run every draw, and return results by draw, point, period and measure. `tick` gets the draws done."""

    def tasks() -> Iterator[_Draw]:
        for number, draw in enumerate(bands.draws):
            scenarios: list[Scenario | None] = [None] * design.points
            for point in range(design.points):
                with suppress(InputError):
                    scenarios[point] = design.scenario(design.point(point), draw)
            # Seeds of their own, so that the draws' noise averages out.
            seed = design.settings.seed + design.runs + number
            yield _Draw(design.drawn_base(draw), scenarios, seed, design.sampling)

    stop = threading.Event()
    found = []
    work = mapped(partial(_simulate, stop=stop) if local else _simulate, tasks())
    with closing(cast(Generator[np.ndarray], work)):
        try:
            for measures in work:
                found.append(measures)
                tick(len(found))
        finally:
            stop.set()
    return np.array(found)


def band(
    estimate: np.ndarray, error: np.ndarray, draws: np.ndarray, draw_errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of a 95% band about an estimate. Draws are along the first axis, and NaN if not valid.

    Each side has its own width, since bounds and scales skew the draws. Their simulation noise is taken
    out, and the estimate's put in. There is no band where most draws are not valid.
    """
    gaps = draws - estimate
    widths = []
    valid = np.isfinite(draws).sum(0)
    noise = np.nansum(draw_errors**2, 0) / np.maximum(valid, 1)
    for side in gaps < 0, gaps > 0:
        square = np.where(side, gaps**2, 0).sum(0) / np.maximum(side.sum(0), 1)
        width = _T * np.sqrt(np.maximum(square - noise, 0) + error**2)
        widths.append(np.where(2 * valid >= len(draws), width, np.nan))
    return estimate - widths[0], estimate + widths[1]
