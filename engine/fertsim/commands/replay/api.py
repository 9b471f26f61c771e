"""Makes a stored result again from its record, and compares the new tables with the stored ones.

The record holds the function that was called and its arguments (see `output.provenance`). The tables must
come out identical, unless a numerical method has improved since they were made (see `output.improvements`).
They may then differ by simulation noise, which `noise` measures.

A run, a projection, an impact and a regional projection replay with their stored chances, so a later solver
cannot change them. Experiments, calibrations, plans and impacts of several places solve too many scenarios to
store their chances.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

import fertsim
from fertsim.commands.calibrate.result import Calibration
from fertsim.commands.replay.noise import beyond_noise
from fertsim.errors import InputError
from fertsim.files.job import new_job
from fertsim.files.ownership import RECORD, file_digest
from fertsim.files.specs import NamedSettings
from fertsim.model.kernel.streams import STREAM_VERSION
from fertsim.model.scenario.scenario import with_fit
from fertsim.options import PathLike, Progress
from fertsim.output.folders import read
from fertsim.output.improvements import earlier_methods, improvements_since
from fertsim.output.provenance import libraries
from fertsim.output.stored import Stored
from fertsim.registry import COMMANDS
from fertsim.wording import some_of

_FUNCTIONS = {name for command in COMMANDS for name in command.replayed}
_LARGEST_COMPARED = 500_000_000  # bytes in a table's file
_MOST_RERUNS = 8
_SEED_STEP = 1_000_003  # some commands also use the seeds just after their own


def _call_without_arguments(stored: Stored, folder: Path) -> dict[str, Any]:
    """Rebuild the call from a record that holds none: that of a run, or one from the first release."""
    record = stored.record
    kind = stored.record["kind"]

    def kept(*keys: str) -> dict[str, Any]:
        return {key: record[key] for key in keys}

    if kind == "run":
        arguments = kept("scenario", "women", "seed", "ages", "histories")
        return {
            "function": "simulate",
            "arguments": arguments | {"sampling": record.get("sampling", "independent")},
        }
    if kind == "validation":
        return {"function": "validate", "arguments": kept("women", "seed")}
    if kind == "experiment" and record["design"]["draws"] == [{}]:
        unused = {"draws"} if "precision" in record["design"] else {"draws", "precision_of", "max_women"}
        spec = {key: value for key, value in record["design"].items() if key not in unused}
        if spec.get("sample", {}).get("sensitivity"):
            spec["sample"] = spec["sample"] | {"method": "sobol"}
        spec["variants"] = {
            name: each["changes"] | ({"scenario": each["scenario"]} if "scenario" in each else {})
            for name, each in spec["variants"].items()
        }
        return {"function": "experiment", "arguments": {"spec": spec | kept("name", "scenario")}}
    if kind == "projection" and "scenario" in record:
        years = stored.totals["year"]
        people = stored.population.filter(year=years[0])
        start = {sex: people.filter(sex=sex)["population"].to_list() for sex in ("female", "male")}
        arguments = {"population": start, "start": years[0], "end": years[-1]}
        return {"function": "project", "arguments": arguments | kept("scenario", "women", "seed", "sex_gap")}
    raise InputError(
        f"{folder}: this {kind} was stored without its inputs, so it cannot be replayed. Its tables still "
        "open. Run its command once more, and the new folder will replay."
    )


def _find_inputs(record: dict[str, Any], folder: Path, notes: list[str]) -> dict[str, str]:
    """Return where each input file is now, by the path that it had. Refuse a table that has changed."""
    found = {}
    for file in record.get("input_files", []):
        places = [(folder / file["relative"]).resolve(), Path(file["path"])]
        path = next((place for place in places if place.is_file()), places[-1])
        found[file["path"]] = str(path)
        if path.is_file() and file_digest(path) == file["digest"]:
            continue
        problem = f"{path} {'has changed' if path.is_file() else 'has gone'} since {folder} was written"
        if not file["copied"]:
            raise InputError(f"{problem}, so the result cannot be repeated. Restore the file.")
        notes.append(f"{problem}. The replay uses the copy in {RECORD}, not the file.")
    return found


def _restored(value: Any, places: dict[str, str]) -> Any:
    """Turn recorded arguments back into paths, frames, settings and calibrations."""
    if isinstance(value, list):
        return [_restored(each, places) for each in value]
    if not isinstance(value, dict):
        return value
    if "$path" in value:
        for old, new in places.items():
            if value["$path"] == old or value["$path"].startswith(f"{old}#"):  # a sheet's name may follow
                return new + value["$path"].removeprefix(old)
            if Path(old).parent == Path(value["$path"]) and Path(old).name != RECORD:  # a folder of tables
                return str(Path(new).parent)
        return places.get(str(Path(value["$path"], RECORD)), value["$path"])
    if "$frame" in value:
        return pl.DataFrame(value["$frame"], strict=False)
    if "$settings" in value:
        return NamedSettings(value["$settings"][0], _restored(value["$settings"][1], places))
    if "$calibration" in value:
        record, estimates = value["$calibration"]
        return Calibration(record, {"estimates": _restored(estimates, places)})
    return {key: _restored(each, places) for key, each in value.items()}


def _differing(stored: Stored, again: Stored) -> list[str]:
    """Return the stored tables that did not come out identical. New columns and tables do not count."""
    sizes = {Path(name).stem: size for name, size in stored.record["files"].items()}
    return [
        name
        for name in stored.tables
        if name not in again.tables
        or sizes[name] <= _LARGEST_COMPARED
        and not getattr(stored, name).equals(
            getattr(again, name).select(
                pl.selectors.by_name(*stored.record["tables"][name], require_all=False)
            )
        )
    ]


def _reruns(function: Callable[..., Stored], arguments: dict[str, Any], again: Stored) -> Iterator[Stored]:
    """Make the result with other seeds, one at a time. There are none if nothing in it is random."""
    is_experiment = again.record["kind"] == "experiment"
    own_seed = (again.record["design"] if is_experiment else again.record).get("seed")
    if own_seed is None:
        return
    for number in range(1, _MOST_RERUNS + 1):
        seed = {"seed": (own_seed + number * _SEED_STEP) % 2**62}
        changes = {"spec": {**arguments["spec"], **seed}} if is_experiment else seed
        with suppress(InputError):  # a goal may be out of reach with one seed
            yield function(**arguments | changes)


def _why_different(record: dict[str, Any], again: Stored) -> str:
    """Say what else has changed since the result was stored."""
    if record.get("call", {}).get("function") == "fit_countries":
        if record.get("methods", {}).get("policy_rules", 1) < 2:  # the two came in the same release
            return (
                "The recipe for countries has changed since, so this is a new fit. The stored one still runs."
            )
        known = {file["digest"] for file in record["input_files"]}
        if added := [file["path"] for file in again.record["input_files"] if file["digest"] not in known]:
            return f"It was made without {', '.join(added)}."
    then = {"fertsim": record["package_version"]} | record.get("libraries", {})
    now = {"fertsim": fertsim.__version__} | libraries()
    changes = [f"{name} {version}" for name, version in then.items() if now.get(name) != version]
    if record["kind"] == "validation":
        return "A validation runs the bundled scenarios as they are now, and they may have been refitted."
    if "libraries" not in record:
        return "The folder does not record its libraries, or any table that was given."
    return f"It was made with {', '.join(changes)}." if changes else "The versions are the same."


def replay(
    folder: PathLike,
    *,
    threads: int | None = None,
    out: PathLike | None = None,
    format: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Stored:
    """Repeat a stored result of any kind, and check the new tables against the stored ones.

    Scenarios and settings come from the copies in `run.json`, and a warning says if their files have changed.
    A table is read again from its file, and the replay is refused if that has changed. If a numerical method
    has improved since the result was made, it is also made with up to 8 other seeds, to measure its noise.

    Parameters
    ----------
    folder : path
        A result's folder, or its `run.json`.
    threads : int, optional
        All cores by default. It never changes the result.
    out : path, optional
        Another folder, to write the new result to.
    format : {"arrow", "parquet", "csv", "xlsx"}, optional
        Of the tables written. By default, that of `folder`.
    force : bool
        Replace an earlier result in `out`.
    progress : function, optional
        Called with the work done and the work in all.

    Returns
    -------
    Stored
        A result of the same class as the stored one. Its `differing_tables` names any that did not come out
        the same, and its `warnings` then say what has changed. `within_noise` is true if an improved method
        explains them, and they differ by no more than simulation noise.

    Examples
    --------
    >>> _ = fertsim.simulate("pakistan", women=1000, seed=7, out="first")
    >>> fertsim.replay("first").differing_tables
    ()
    """
    stored = read(folder)
    path = Path(folder).expanduser()
    record = stored.record
    path = path.parent if path.name == RECORD else path
    if out is not None and Path(out).expanduser().resolve() == path.resolve():
        raise InputError(f"{out}: a replay does not replace what it repeats. Give another folder.")
    if record.get("stream_version", 1) != STREAM_VERSION:
        raise InputError(
            f"{path}: its random streams are not this version's. Use fertsim {record['package_version']}."
        )
    call = record.get("call") or _call_without_arguments(stored, path)
    if "not_kept" in call:
        raise InputError(
            f"{path}: `{call['not_kept']}` was a data frame, which is not stored, so it cannot be replayed. "
            "Save the frame to a file, and give its path."
        )
    if call["function"] not in _FUNCTIONS:
        raise InputError(f"{path}: made by a function that this fertsim does not have. Upgrade to replay it.")
    notes: list[str] = []
    arguments = _restored(call["arguments"], _find_inputs(record, path, notes))
    if call["function"] == "experiment" and "fit" in record:  # the copy that its bands were drawn from
        arguments["spec"]["scenario"] = with_fit(stored.scenario, record["fit"])
    function = getattr(fertsim, call["function"])
    if "threads" in inspect.signature(function).parameters:
        arguments |= {"threads": threads, "progress": progress}
    elif threads is not None:
        notes.append(f"--threads has no effect on a {record['kind']}.")
    format = format or ("arrow" if out is None else record["format"])
    with new_job() as replaying:
        replaying.replayed_chances = record.get("chances", {})
        replaying.earlier_methods = earlier_methods(record)
        again: Stored = function(**arguments, out=out, format=format, force=force)
    again.differing_tables = tuple(_differing(stored, again))
    if again.differing_tables:
        differs = f"The replay differs from {path} in {', '.join(again.differing_tables)}"
        if improvements := [each for each in improvements_since(record) if not each.kept_in_replays]:
            with new_job() as rerunning:
                rerunning.earlier_methods = earlier_methods(record)
                beyond = beyond_noise(stored, again, _reruns(function, arguments, again), improvements)
            again.within_noise = not beyond
            since = f"It was made by an earlier release. {' '.join(each.sentence for each in improvements)}"
            if beyond:
                notes.append(
                    f"{differs}. {since} But the difference is more than simulation noise in "
                    f"{some_of(beyond, 8)}. {_why_different(record, again)}"
                )
            else:
                notes.append(f"{differs}, within simulation noise. {since}")
        else:
            notes.append(f"{differs}. {_why_different(record, again)}")
    if kept := [each.sentence for each in improvements_since(record) if each.kept_in_replays]:
        left_out = "Run the command again for today's answer, since a replay leaves out these changes."
        notes.insert(0, " ".join([left_out, *kept]))
    again._notes = [*again._notes, *notes]
    return again
