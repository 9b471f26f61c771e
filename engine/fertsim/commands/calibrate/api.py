"""`fertsim.calibrate`: fits a scenario's free numbers to targets by bounded least squares.

It searches from several starts on few women, and then refines the best on many. The result is scored on a
fresh seed. `objective` gives the residuals, `space` keeps the bounds, and `uncertainty` gives the intervals.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from fertsim.commands.calibrate.gauss_newton import Descent, gauss_newton
from fertsim.commands.calibrate.held_inputs import held_inputs
from fertsim.commands.calibrate.modern_objective import ModernObjective
from fertsim.commands.calibrate.notes import ranked_notes
from fertsim.commands.calibrate.objective import Objective
from fertsim.commands.calibrate.populations import read_calibration
from fertsim.commands.calibrate.result import Calibration, as_calibration
from fertsim.commands.calibrate.space import Space
from fertsim.commands.calibrate.spec import Parameter, Population
from fertsim.commands.calibrate.uncertainty import rough_errors, uncertainty
from fertsim.errors import InputError
from fertsim.files.specs import SpecLike
from fertsim.model.rules import model_class
from fertsim.model.schedules.inoue import cohort_years
from fertsim.model.simulation import compile_kernel
from fertsim.options import (
    Count,
    PathLike,
    Progress,
    Sampling,
    checked_sampling,
    checked_seed,
    checked_threads,
    checked_women,
)
from fertsim.output.provenance import replayable

_EVALUATIONS = 25


def _first_guess(objective: Objective, space: Space) -> np.ndarray:
    """Return each parameter's `start`, or else its value in the scenario, or else the middle of its range."""
    guess = (space.low + space.high) / 2
    for number, parameter in enumerate(objective.parameters):
        scenario = next(
            each.scenario for each in objective.populations if parameter.owner in (None, each.name)
        )
        value = parameter.free.start if parameter.free.start is not None else scenario.get(parameter.key)
        if isinstance(value, dict) and "by_year" not in value:  # one rate for all methods
            value = value.get("all")
        if isinstance(value, dict):
            raise InputError(f"{parameter.key} is a table. Name one of its entries.")
        guess[number] = guess[number] if value is None else value
    return guess


def _descend(objective: Objective, space: Space, start: Descent, tick: Callable[[], None]) -> Descent:
    """Search for the least squares from one start. SciPy does the last stage under Inoue's rules."""
    if objective.rough or isinstance(objective, ModernObjective):
        return gauss_newton(objective, space, start, tick, objective.most_slopes)
    size = len(objective.residuals(space.values(start.point)))

    def residuals(shifted: np.ndarray) -> np.ndarray:
        tick()
        try:
            return objective.residuals(space.values(shifted - 1))
        except InputError:  # valid numbers that clash, such as shares past 1: SciPy steps back
            return np.full(size, np.inf)

    # The cube is shifted to [1, 2] because SciPy sizes its steps and tolerances by the distance from 0.
    fit = least_squares(
        residuals,
        np.clip(start.point, 1e-4, 1 - 1e-4) + 1,
        lambda shifted: objective.slopes(shifted - 1, space.values),
        bounds=(1, 2),
        ftol=2e-3,
        xtol=3e-4,
        max_nfev=_EVALUATIONS,
    )
    return Descent(fit.x - 1, fit.cost, fit.status > 0)


def _latin_hypercube(points: int, dimensions: int, seed: int) -> np.ndarray:
    """Return a Latin hypercube sample. Importing SciPy's would take longer than a small fit."""
    random = np.random.default_rng(seed)
    strata = random.random((points, dimensions)).argsort(0)
    return (strata + random.random((points, dimensions))) / max(points, 1)


def _stages(
    populations: list[Population],
    parameters: list[Parameter],
    women: int,
    seed: int,
    threads: int,
    sampling: Sampling | None,
    quick: bool,
) -> list[Objective]:
    """Return a rough objective, for all the starts, and the final one, for the best of them."""
    if all(each.scenario.rules == "inoue" for each in populations):
        few, more = (min(women, max(women // part, 2000)) for part in (25, 5))
        last = Objective(populations, parameters, women, seed, threads, sampling, slope_women=more)
        return [replace(last, women=few, slope_women=None, rough=True, most_slopes=12), last]
    final = ModernObjective(populations, parameters, women, seed, threads, sampling)
    return [
        replace(final, women=min(women, max(women // 5, 2000)), rough=True, most_slopes=2 if quick else 8),
        final,
    ]


@replayable("calibration")
def calibrate(
    spec: SpecLike,
    *,
    women: Count | None = None,
    seed: int | None = None,
    sampling: Sampling | None = None,
    threads: int | None = None,
    out: PathLike | None = None,
    format: str = "arrow",
    force: bool = False,
    progress: Progress | None = None,
) -> Calibration:
    """Fit some of a scenario's inputs to observed rates.

    Parameters
    ----------
    spec : name, path or dict
        A bundled study, a TOML file or its settings: see docs/calibration.md.
    women, seed : int, optional
        The cohort size of the last stage, and the seed. They override the spec's.
    sampling : {"stratified", "independent"}, optional
        Overrides the spec's. See `simulate`.
    threads : int, optional
        All cores by default. It never changes the result.
    out : path, optional
        A folder to write the result to.
    format : {"arrow", "parquet", "csv", "xlsx"}
        Of the tables written.
    force : bool
        Replace an earlier result in `out`.
    progress : function, optional
        Called with the work done and the work in all.

    Returns
    -------
    Calibration
        The estimates and residuals, and the fitted `scenario`.

    Examples
    --------
    >>> import polars as pl
    >>> targets = pl.DataFrame({"measure": ["tfr"], "value": [6.0], "se": [0.1]})
    >>> spec = {"scenario": "pakistan", "targets": targets, "fit": {"practice.stopping": [0, 1]}}
    >>> fertsim.calibrate(spec, women=5000).scenario.get("practice.stopping") > 0.21
    True
    """
    read, populations, parameters = read_calibration(spec)
    settings = read.settings
    space = Space(read, populations, parameters)
    cohorts = max(len(cohort_years(each.scenario)) for each in populations)
    women = checked_women(
        women if women is not None else settings.women or min(300_000, 1_500_000 // cohorts)
    )
    seed = checked_seed(settings.seed if seed is None else seed)
    sampling = checked_sampling(sampling) or settings.sampling
    held = held_inputs(read, populations, parameters)
    stages = _stages(populations, parameters, women, seed, checked_threads(threads), sampling, settings.quick)
    final = stages[-1]
    number = settings.starts or (1 if isinstance(final, ModernObjective) else 4)
    try:
        starts = [space.point(_first_guess(final, space))]
    except InputError as error:
        raise read.error(str(error).removeprefix(f"{read.source}: ")) from None
    starts += list(0.1 + 0.8 * _latin_hypercube(number - 1, len(parameters), seed))
    for population in populations:
        final.scenario(population, space.values(starts[0]))

    done = 0
    total = 100 * (len(starts) + 8)

    def descend(objective: Objective, start: Descent, weight: int) -> Descent:
        nonlocal done
        end = done + 100 * weight

        def tick() -> None:
            nonlocal done
            done += (end - done) // 6
            if progress:
                progress(done, total)

        fit = _descend(objective, space, start, tick)
        done = end
        return fit

    several = [f"fitted-{each.name}.toml" for each in populations if len(populations) > 1]
    with Calibration._opening(out, format, force, *several) as output:
        for population in populations:
            compile_kernel(population.scenario)
        fits = [descend(stages[0], Descent(starts[0]), 1)]
        for start in starts[1:]:
            with suppress(InputError):  # a random start may be no valid scenario
                fits.append(descend(stages[0], Descent(start), 1))
        last = min(fits, key=lambda fit: fit.cost)
        if not settings.quick:
            last = descend(final, last, 6)
        spread = uncertainty(final, space, space.values(last.point), None if settings.quick else held)
        notes = ranked_notes(space, spread)
        if not last.converged and not settings.quick:
            notes.insert(
                0,
                "The search was still moving when it stopped, so this may not be the best fit. "
                "Start again from it.",
            )
        fresh = replace(final, women=women * (1 if settings.quick else 4), seed=seed + 2)
        record: dict[str, object] = {
            "seed": seed,
            "women": women,
            "sampling": sampling or model_class(populations[0].scenario).SAMPLING,
            "converged": last.converged,
        }
        if settings.quick and last.slopes is not None:
            record["rough_errors"] = rough_errors(space, last.slopes, last.cost).round(4).tolist()
        result = as_calibration(fresh, space, spread, notes, record)
        if progress:
            progress(total, total)
        return result._save(output)
