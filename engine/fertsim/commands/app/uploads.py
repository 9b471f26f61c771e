"""Reads a table of provinces, or fits a survey, into the text that the page's address keeps of it."""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

import fertsim
from fertsim.commands.app.background import Reply
from fertsim.commands.app.guard import MAX_UPLOAD
from fertsim.commands.app.places import SurveyFit
from fertsim.commands.impact.provinces import read_provinces
from fertsim.language import tr
from fertsim.options import Progress

MAX_TABLE = 5_000_000  # bytes


def safe_name(name: str) -> str:
    """Return a file's name without any folder. Its endings stay, since they say how to read it."""
    return re.sub(r"[^\w.()-]+", "_", name)[-60:].lstrip(".") or "upload"


def _as_uploaded(text: str, path: Path) -> str:
    return text.replace(f"{path.parent}{os.sep}", "")


@contextmanager
def _naming_only_the_file(path: Path) -> Iterator[None]:
    try:
        yield
    except fertsim.InputError as error:
        raise fertsim.InputError(_as_uploaded(str(error), path)) from None


def _estimated(rows: dict[str, dict[str, float]]) -> list[str]:
    """Return a note if the table lacks fertility or use, which is then estimated from the other."""
    given = {name for row in rows.values() for name in row}
    if not given & {"prevalence", "modern_prevalence"}:
        return [
            tr("The table has no column mcpr or cpr. Use is estimated from fertility, which is only rough.")
        ]
    return [] if "tfr" in given else [tr("The table has no column tfr. Fertility is estimated from use.")]


def _provinces(path: Path, nation: str, progress: Progress) -> Reply:
    with _naming_only_the_file(path):
        table = read_provinces(path, nation)
    if not table.rows:
        raise fertsim.InputError(tr("{name} has no provinces. Give each a row.", name=path.name))
    rows = {
        name: {key: float(f"{each:.12g}") for key, each in row.items()} for name, row in table.rows.items()
    }
    return {
        "value": json.dumps(rows, ensure_ascii=False, separators=(",", ":")),
        "notes": [_as_uploaded(each, path) for each in table.notes] + _estimated(table.rows),
    }


def _survey(path: Path, nation: str, progress: Progress) -> Reply:
    folder = path.with_name(".fit")  # no upload has a name like that
    with _naming_only_the_file(path):
        survey = fertsim.analyse_survey(path, rules="modern", out=folder)
        path.unlink()
        progress(0, 1)
        fit = fertsim.calibrate(folder / "fit.toml", progress=progress)
    groups = fit.residuals.filter(pl.col("age_end") - pl.col("age") == 5)
    by_age = {
        measure: rows.select(pl.col("age") + 2.5, pl.col("simulated", "value").round(4)).drop_nulls().rows()
        for measure in ("asfr", "prevalence")
        if len(rows := groups.filter(measure=measure))
    }
    notes = [_as_uploaded(each, path).replace(f".fit{os.sep}", "") for each in survey.warnings + fit.warnings]
    kept = SurveyFit(name=path.name, scenario=fit.scenario.to_dict(), by_age=by_age, notes=notes)
    return {"value": kept.model_dump_json(), "notes": []}


# Each kind's most bytes, and the function that reads it. That is also given the country's name.
UPLOADS: dict[str, tuple[int, Callable[[Path, str, Progress], Reply]]] = {
    "provinces": (MAX_TABLE, _provinces),
    "survey": (MAX_UPLOAD, _survey),
}
