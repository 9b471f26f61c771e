"""What an experiment's bands cover, for its record and in words."""

from collections.abc import Iterable
from typing import Any, TypedDict

import numpy as np
import polars as pl

from fertsim.model.scenario.fit import Fit
from fertsim.model.scenario.keys import split_key
from fertsim.model.scenario.uncertainty import own_keys
from fertsim.output.columns import NOISE
from fertsim.output.present import present_place
from fertsim.output.stored import Stored
from fertsim.output.terms import years
from fertsim.wording import listed

SOBOL_ERRORS = f"{NOISE}, from the women and the sample of inputs"
_FEWEST_DRAWS = 30  # for a regression on them
_LEAST_GAIN = 0.2  # the best of a hundred unrelated inputs explains about 0.12 of 64 draws


class Coverage(TypedDict):
    fitted: list[str]
    held: list[str]
    main_inputs: list[str]  # those that account for most of the widest band, if one or two do


def _inputs(keys: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(split_key(key, "the calibration")[0] for key in keys))


def _main_inputs(draws: list[dict[str, float]], held: list[str], effects: np.ndarray) -> list[str]:
    """Return the one or two inputs that explain most of the spread of `effects`, if any do.

    `effects` is by draw. The inputs are chosen by forward regression.
    """
    valid = np.isfinite(effects)
    keys = list(draws[0])
    if valid.sum() < _FEWEST_DRAWS or not effects[valid].std():
        return []
    values = np.array([list(draw.values()) for draw in draws])[valid]
    values = values - values.mean(0)
    left = effects[valid] - effects[valid].mean()  # what is not yet explained
    total = left @ left
    chosen = []
    for _ in range(2):
        sizes = (values**2).sum(0) + 1e-18
        gains = (left @ values) ** 2 / sizes / total
        # A fitted number moves with the held input that it makes up for, which is the cause.
        best = int(np.argmax(gains * np.where(np.isin(keys, held), 1.25, 1)))
        if gains[best] < _LEAST_GAIN:
            break
        chosen.append(keys[best])
        unit = values[:, best] / np.sqrt(sizes[best])
        values = values - np.outer(unit, unit @ values)
        left = left - unit * (unit @ left)
    return chosen if left @ left < total / 2 else []


def coverage(fit: Fit, draws: list[dict[str, float]], effects: np.ndarray) -> Coverage:
    """Return the inputs that the bands cover. `effects` is by draw and point, in the last period."""
    numbers = fit["uncertainty"]["numbers"]
    places = own_keys(fit)
    held = [key for key in draws[0] if not numbers[places[key]]["fitted"]]
    widest = np.ma.masked_invalid(effects).std(0).argmax()
    return Coverage(
        fitted=_inputs(key for key in draws[0] if key not in held),
        held=_inputs(held),
        main_inputs=_main_inputs(draws, held, effects[:, widest]),
    )


def fit_notes(fit: Fit, draws: list[dict[str, float]]) -> list[str]:
    """Warn of what the bands leave out of a fit's uncertainty. `draws` is empty if there are no bands."""
    notes = []
    if draws and (changed := _inputs(key for key in own_keys(fit) if key not in draws[0])):
        notes.append(f"The bands take as certain what was changed after the fit, in {listed(changed)}.")
    if fit["disagreements"]:
        notes.append(
            f"The fit disagrees with measures that it was not fitted to: {'; '.join(fit['disagreements'])}. "
            "The effects may be further off than any band shows."
        )
    return notes


def _point_label(row: dict[str, Any], keys: list[str]) -> str:
    values = [
        f"{key.partition('.')[2]} {row[key]:.4g}" if isinstance(row[key], float) else str(row[key])
        for key in keys
    ]
    return ", ".join([row["variant"], *values]) if "variant" in row else ", ".join(values) or "Base"


def crossed_keys(experiment: Stored) -> list[str]:
    """Return the keys that the grid and the sample vary."""
    design = experiment.record["design"]
    return [*design["grid"], *design.get("sample", {}).get("inputs", {})]


def last_period(table: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of the last period, which are all the rows of a static scenario."""
    return table.filter(pl.col("period").eq_missing(table["period"][-1]))


def fertility_range(points: pl.DataFrame, runs: pl.DataFrame, when: str) -> str:
    """Give the range of the TFR over the design's `points` in one period, and the base's from its `runs`."""
    low, high = (f"{each:.2f}" for each in np.sort(points["tfr"].to_numpy())[[0, -1]])
    where = f"Over the design's {len(points):,} points, total" if len(points) > 1 else "Total"
    return (
        f"{where} fertility{when} is {low if low == high else f'from {low} to {high}'} children per woman, "
        f"against {runs['base_tfr'].to_numpy().mean():.2f} in the base."
    )


def in_the_present(experiment: Stored) -> str:
    """Describe the period that holds today's date. The text is empty unless that comes before the last."""
    periods, step = experiment.scenario.periods[:-1], experiment.scenario.step
    if (present := present_place(periods, step)) is None:
        return ""
    period = periods[present]
    runs = experiment.results.filter(period=period)
    points = experiment.effects.filter(period=period) if "effects" in experiment.tables else runs
    return fertility_range(points, runs, f" now, in {years(period, period + step)},")


def headline(experiment: Stored) -> str:
    """Describe the largest effect in the last period, with its band. The text is empty without draws."""
    if "draws" not in experiment.tables:
        return ""
    rows = last_period(experiment.effects).drop_nulls("tfr_low")
    if rows.is_empty():
        return ""
    row = max(rows.to_dicts(), key=lambda each: abs(each["tfr_difference"]))
    when = f" in the period from {row['period']}" if row["period"] else ""
    if not row["tfr_difference"]:
        return f"The TFR{when} is {row['tfr']:.2f} (95% band {row['tfr_low']:.2f} to {row['tfr_high']:.2f})."
    change, low, high = (row[f"tfr_difference{end}"] for end in ("", "_low", "_high"))
    which = "The largest effect: with" if len(rows) > 1 else "With"
    return (
        f"{which} {_point_label(row, crossed_keys(experiment))}, the TFR{when} changes by {change:+.2f} "
        f"(95% band {low:+.2f} to {high:+.2f})."
    )


def bands_cover(experiment: Stored) -> str:
    """Say in a few words, for a figure, what the bands cover."""
    if "draws" not in experiment.tables:
        return NOISE
    held = ", held inputs" if experiment.record.get("bands", {}).get("held") else ""
    return f"the fit{held} and simulation noise"


def bands_explained(experiment: Stored) -> str:
    """Say what the low and high columns of `effects` cover, and what they leave out."""
    if "draws" not in experiment.tables:
        return f"Low and high span 95% of the replicates, which differ by {NOISE}."
    covered = experiment.record.get("bands", {})
    held, main = covered.get("held"), covered.get("main_inputs")
    text = "The bands cover the uncertainty of the fit"
    text += f", of inputs that it held fixed ({', '.join(held)}), " if held else " "
    text += f"and simulation noise. They leave out {'other inputs' if held else 'inputs that it held fixed'}"
    if not any("abortion" in key for key in experiment.draws.columns):
        text += ", abortion among them,"
    text += " and any error in the rules themselves."
    if main:
        which = "widest band" if len(experiment.effects) > 1 else "band"
        text += f" Most of the {which} comes from {listed(main)}."
    return text
