"""The calibration behind an experiment, and the draws that [uncertainty] asks of it.

A policy is compared with the base under the same draw. Where the policy sets an uncertain input, only the
base is drawn. An input that the user changed after the fit keeps its new value.
"""

from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from fertsim.commands.experiment.spec import ExperimentSettings
from fertsim.errors import InputError, check_known
from fertsim.files.job import new_job
from fertsim.files.ownership import RECORD
from fertsim.files.specs import Spec
from fertsim.model.scenario.fit import Fit, fit_in
from fertsim.model.scenario.numbers import with_numbers
from fertsim.model.scenario.scenario import Scenario, origin_of
from fertsim.model.scenario.uncertainty import still_fitted, valid_draws
from fertsim.output.columns import NOISE
from fertsim.output.folders import read
from fertsim.output.stored import Stored

if TYPE_CHECKING:
    from fertsim.commands.calibrate.result import Calibration

Fitted = tuple["Calibration", str]  # a calibration, and which of its populations


def fitted(spec: Spec[ExperimentSettings]) -> Fitted | None:
    """Read the calibration that [uncertainty] names, and return it with the name of its population."""
    if spec.settings.uncertainty is None:
        return None
    source = spec.settings.uncertainty.calibration
    name = spec.settings.uncertainty.population
    fit = cast("Calibration", source if hasattr(source, "record") else read(spec.folder / str(source)))
    if fit.record["kind"] != "calibration":
        raise spec.error(
            f"uncertainty.calibration: {source} is not a calibration. Give the --out of `fertsim calibrate`."
        )
    if "covariance" not in fit.record:
        raise spec.error(
            f"uncertainty.calibration: {source} was a quick fit, with no intervals. Fit it without `quick`."
        )
    if name is not None:
        check_known(f"{spec.source}: uncertainty.population", name, fit.scenarios)
    return fit, name or next(iter(fit.scenarios))


def fit_of(calibration: Stored, population: str) -> Fit:
    return fit_in(calibration.record, calibration.estimates["estimate"].to_list(), population)


def _fit_beside(path: Path) -> Fit | None:
    """Return the fit behind a fitted.toml, from the folder that holds it."""
    with new_job():  # no input of the experiment, whose record keeps a copy
        stored = read(path.parent)
    if stored.record["kind"] != "calibration" or "covariance" not in stored.record:
        return None
    names = list(stored.record["fitted"])
    files = {f"fitted-{name}.toml": name for name in names} | {"fitted.toml": names[0]}
    return fit_of(stored, files[path.name]) if path.name in files else None


def found_fit(scenario: Scenario) -> tuple[Fit | None, list[str]]:
    """Return the fit that a scenario came from, if any, and a note if its folder cannot be read."""
    fit, files = origin_of(scenario)
    for path in files:
        if fit is None and path.match("fitted*.toml") and path.with_name(RECORD).is_file():
            try:
                fit = _fit_beside(path)
            except InputError as error:
                return None, [
                    f"The scenario's calibration cannot be read, so there are no bands for the fit, and "
                    f"errors and intervals are {NOISE}. The cause: {error}"
                ]
    return fit, []


def _by_rejection(fit: Fit, base: Scenario, wanted: int, seed: int) -> list[dict[str, float]]:
    """Draw normal values, and keep those that are in bounds and valid.

    This serves calibrations whose record has no `uncertainty`. Stored experiments replay these very draws.
    """
    numbers = fit["uncertainty"]["numbers"]
    keys = still_fitted(fit, base)
    low, high = np.array([each["bounds"] for each in numbers]).T
    estimates = np.array([each["value"] for each in numbers])
    random = np.random.default_rng(seed)
    factor = np.linalg.cholesky(fit["uncertainty"]["covariance"])
    draws: list[dict[str, float]] = []
    problem = "Widen its bounds."
    failures = 0
    for _ in range(200):
        # Rounded, so that the last digits of one machine's linear algebra cannot change the design.
        points = (estimates + random.standard_normal((20_000, len(low))) @ factor.T).round(9)
        for point in points[((points >= low) & (points <= high)).all(1)].tolist():
            draw = {key: point[place] for key, place in keys.items()}
            try:
                with_numbers(base, draw)
                draws.append(draw)
            except InputError as error:
                problem = str(error)
                failures += 1
            if len(draws) == wanted:
                return draws
            if failures > 100 * (len(draws) + 1):
                break
    raise InputError(f"too few draws from the calibration are valid. {problem}")


def calibration_draws(
    spec: Spec[ExperimentSettings], calibration: Fitted | None, base: Scenario
) -> list[dict[str, float]]:
    """Return the valid draws about the estimates that [uncertainty] asks for, or else one empty draw."""
    if calibration is None:
        return [{}]
    assert spec.settings.uncertainty
    fit = fit_of(*calibration)
    if not still_fitted(fit, base):
        raise spec.error(
            "uncertainty: the scenario has none of the calibration's estimates. "
            "Use its fitted.toml, or one that extends it."
        )
    draw = valid_draws if calibration[0].record.get("uncertainty") else _by_rejection
    try:
        return draw(fit, base, spec.settings.uncertainty.draws, spec.settings.seed)
    except InputError as error:
        raise spec.error(f"uncertainty: {error}") from None
