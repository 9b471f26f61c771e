"""The result of a calibration."""

from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from fertsim.calibration.objective import Objective
from fertsim.calibration.space import Space
from fertsim.files.ages import OPEN
from fertsim.results.stored import Stored
from fertsim.scenario.advice import crude_rate_basis
from fertsim.scenario.editing import split_key
from fertsim.scenario.loading import load
from fertsim.scenario.scenario import Scenario, resolved
from fertsim.scenario.writing import as_toml


class Calibration(Stored):
    """Has the frames estimates, residuals and errors."""

    estimates: pl.DataFrame
    residuals: pl.DataFrame
    errors: pl.DataFrame

    _kind = "calibration"
    _names = ("estimates", "residuals", "errors", "fitted.toml")

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """The fitted scenario of each population."""
        return {name: load(settings) for name, settings in self.record["fitted"].items()}

    @property
    def scenario(self) -> Scenario:
        """The fitted scenario of the first, or only, population."""
        return next(iter(self.scenarios.values()))

    def _texts(self) -> dict[str, str]:
        texts = {}
        for name, scenario in self.scenarios.items():
            keys = [
                key
                for each in self.record["parameters"]
                if each["population"] in (None, name)
                for key in each["keys"]
            ]
            texts[f"fitted-{name}.toml"] = as_toml(
                scenario.to_dict(), {split_key(key, name)[0]: "fitted" for key in keys}
            )
        return {"fitted.toml": next(iter(texts.values()))} | (texts if len(texts) > 1 else {})


def as_calibration(
    fresh: Objective,
    space: Space,
    values: np.ndarray,
    covariances: np.ndarray,
    warnings: list[str],
    record: dict[str, Any],
) -> Calibration:
    """`fresh` has a seed that the search never saw, so the fit is not flattered by its noise."""
    parameters, errors = fresh.parameters, np.sqrt(np.diag(covariances))
    estimates = pl.DataFrame(
        {
            "population": pl.Series([each.owner for each in parameters], dtype=pl.String),
            "parameter": [each.key for each in parameters],
            "estimate": values,
            "se": errors,
            "low": np.maximum(values - 1.96 * errors, space.low),
            "high": np.minimum(values + 1.96 * errors, space.high),
            "on_bound": space.on_bound(values),
        }
    )
    rows = [
        {"population": each.name, **asdict(target)} for each in fresh.populations for target in each.targets
    ]
    residuals = (
        pl.DataFrame(rows, schema_overrides=dict.fromkeys(["period", "parity", "parity_end"], pl.Int64))
        .with_columns(
            pl.when(pl.col("parity_end") < OPEN).then("parity_end"), simulated=fresh.simulated(values)
        )
        .with_columns(residual=pl.col("simulated") - pl.col("value"))
        .with_columns(z=pl.col("residual") / pl.col("se"))
    )
    by_measure = residuals.group_by("population", "measure", maintain_order=True).agg(
        targets=pl.len().cast(pl.Int64),
        rmse=(pl.col("residual") ** 2).mean().sqrt(),
        largest_z=pl.col("z").abs().max(),
    )
    if far := int((residuals["z"].abs() > 3).sum()):
        warnings = [
            *warnings,
            f"{far} of {len(residuals)} targets are missed by more than 3 standard errors. "
            f"Check them, or free more inputs.",
        ]
    for each in fresh.populations:
        whose = f"{each.name}: " if len(fresh.populations) > 1 else ""
        warnings = warnings + [whose + note for note in fresh.notes[each.name]]
        if len({target.period for target in each.targets if target.measure == "crude_birth_rate"}) > 1:
            cure = "Observed crude rates of several periods differ from it, so fit asfr or tfr if you can."
            warnings = [*warnings, f"{crude_rate_basis(each.scenario)} {cure}"]
    record |= {
        "scoring_seed": fresh.seed,
        "chi_square": float((residuals["z"] ** 2).sum()),
        "warnings": warnings,
        "parameters": [
            {"keys": [each.key, *each.free.also], "population": each.owner, "bounds": [low, high]}
            for each, low, high in zip(parameters, space.low.tolist(), space.high.tolist(), strict=True)
        ],
        "covariance": covariances.tolist(),
        "fitted": {each.name: resolved(fresh.scenario(each, values)) for each in fresh.populations},
    }
    return Calibration(record, {"estimates": estimates, "residuals": residuals, "errors": by_measure})
