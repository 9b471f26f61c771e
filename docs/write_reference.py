"""Rewrites the manual's reference tables from the declarations in the code: `make docs`.

A page asks for a table with a line like `<!-- methods: make docs -->`, and the table is written under it.
The columns of results are found by making one small result of each kind.
"""

import inspect
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import fertsim
from fertsim.commands.calibrate.measures import MEASURES, Measure
from fertsim.commands.countries.layout import LAYOUTS
from fertsim.model.scenario.inputs import INPUTS, YEAR, Input
from fertsim.model.scenario.kinds import ByMethod, Choice, Flag, Number, Shares, label
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS
from fertsim.model.scenario.modern_methods import METHODS, PERMANENT, TRADITIONAL
from fertsim.model.scenario.rule_sets import MODERN
from fertsim.model.scenario.toml_text import toml_value
from fertsim.output.headings import headings, in_words
from fertsim.registry import COMMANDS
from fertsim.surveys import variables

Rows = list[list[str]]  # the first is the header
MARKED_TABLE = re.compile(r"<!-- ([\w ]+): make docs -->\n(?:\|.*\n)*")
_EXPLAINED_ONCE = ("period", "cohort", "age", "woman")  # at the top of reference-columns.md


def _values(each: Input) -> str:
    if isinstance(each.kind, Number):
        return "A year" if each.kind.unit == YEAR.unit else each.kind.range
    names = each.kind.names if isinstance(each.kind, Choice) else ()
    names = tuple(each.kind.levels) if isinstance(each.kind, Shares) else names
    unit = each.unit.replace("0 to 1e+09", "0 or more")
    return " or ".join(filter(None, [", ".join(f'`"{name}"`' for name in names), unit]))


def _default(value: object) -> str:
    if isinstance(value, dict):
        value = {label(key): entry for key, entry in value.items()}
    return (
        "" if value in (None, {}) else f"`{label(value) if isinstance(value, float) else toml_value(value)}`"
    )


def _source(each: Input) -> str:
    """Return where a default was published, or else that it is assumed."""
    if isinstance(each.kind, ByMethod) and each.default == {}:
        return "[By method](modern.md#methods)"
    if each.default is None or isinstance(each.kind, Flag):
        return ""
    return each.source or "Assumed"


def _inputs(inputs: Mapping[str, Input]) -> Rows:
    modern = inputs is MODERN_INPUTS
    rows = [["Key", "Meaning", "Values", "Default", "Source of the default" if modern else "Changes by"]]
    for key, each in inputs.items():
        last = _source(each) if modern else each.clock
        rows.append([f"`{key}`", f"{each.help.rstrip('.')}.", _values(each), _default(each.default), last])
    return rows


def _methods() -> Rows:
    rows = [["Method", "Kind", "Failure", "Discontinuation", "Source"]]
    for name, each in METHODS.items():
        kind = "permanent" if name in PERMANENT else "traditional" if name in TRADITIONAL else "modern"
        rows.append([f"`{name}`", kind, f"{each.failure:g}", f"{each.discontinuation:g}", each.published])
    return rows


def _rules_with(measure: Measure) -> str:
    if measure.rules is None:
        return "Modern. Inoue's can check it, but not fit it." if measure.from_orders else "Both"
    return "Modern" if measure.rules is MODERN else "Inoue's"


def _measures() -> Rows:
    rows = [["Measure", "Meaning", "Unit", "Rules"]]
    for name, each in sorted(MEASURES.items()):
        unit = re.split(":|, like|, not", each.unit.words)[0]  # the rest is advice for an error message
        rows.append([f"`{name}`", each.label, unit, _rules_with(each)])
    return rows


def _functions() -> Rows:
    commands = {name: f"`{command.name}`" for command in COMMANDS for name in command.public}
    rows = [["Function", "What it does", "Class that it gives", "Command"]]
    for name in fertsim.__all__:
        if inspect.isfunction(function := getattr(fertsim, name)):
            returned = re.findall(r"\w+", str(inspect.signature(function).return_annotation))
            classes = [f"`{each}`" for each in returned if each in fertsim.__all__ and each[0].isupper()]
            summary = inspect.getdoc(function).splitlines()[0]
            rows.append([f"`{name}`", summary, " or ".join(classes), commands.get(name, "")])
    return rows


def _small_results() -> Iterator[tuple[str, fertsim.Stored]]:
    """Yield results that between them have every table of a run, a calibration and an experiment."""
    yield "inoue", fertsim.simulate("pakistan", women=100, histories=True)
    yield "modern", fertsim.simulate("modern", women=100, histories=True)

    targets = pl.DataFrame({"measure": ["tfr"], "value": [6.0], "se": [0.1]})
    spec = {"scenario": "pakistan", "targets": targets, "fit": {"practice.stopping": [0, 1]}}
    fit = fertsim.calibrate(spec, women=2000)
    yield "calibration", fit

    ranges = {"marriage.mean_age": [18, 24], "practice.stopping": [0, 1]}
    sample = {"size": 8, "sensitivity": True, "inputs": ranges}
    yield "experiment", fertsim.experiment({"scenario": "pakistan", "women": 1000, "sample": sample})
    # This one comes last because its table `results` has more columns.
    design = {"uncertainty": {"calibration": fit, "draws": 2}, "variants": {"same": {}}, "replicates": 2}
    yield "experiment", fertsim.experiment({"women": 1000, **design})


def _columns(result: fertsim.Stored, table: str) -> Rows:
    """Return each column that its name does not explain, with its meaning and its unit."""
    names = getattr(result, table).columns
    rows = []
    for name, each in zip(names, headings(result.record, table, names), strict=True):
        # A report shows a share in per cent. A few columns are stored in per cent.
        unit = each.unit.replace("%", "share") if each.number_format.endswith("%") else each.unit
        is_an_error = re.match(r"(Standard error|\w+ end of 95% band).*: ", each.label)
        if not (name in _EXPLAINED_ONCE or "." in name or is_an_error) and (
            unit or each.label != in_words(name)
        ):
            rows.append([f"`{name}`", each.label, unit])
    return rows


def _other_columns(result: fertsim.Stored, table: str, explained: Rows) -> str:
    """List the columns that have no row. A dotted name is an input that varies, and is left out."""
    names = [f"`{name}`" for name in getattr(result, table).columns if "." not in name]
    return ", ".join(name for name in names if name not in [row[0] for row in explained])


def _columns_of_one_table(result: fertsim.Stored, table: str) -> Rows:
    explained = _columns(result, table)
    others = _other_columns(result, table, explained)
    return [["Columns", "Meaning", "Unit"], *([[others, "", ""]] if others else []), *explained]


def _other_results() -> Iterator[tuple[str, fertsim.Stored]]:
    """Yield a result, with every table, of each command on policies, surveys and populations."""
    yield "impact", fertsim.impact("kenya", end=2026, women=1)
    with TemporaryDirectory() as folder:
        file = Path(folder, "women.parquet")
        fertsim.export_survey("modern", file, women=1000)
        women = pl.read_parquet(file)
    # An exported file lacks the day of a child's death, and a history of pregnancies.
    more = {"b6_01": pl.when(b5_01=0).then(100)}
    for slot in "01", "02", "03":
        born = pl.col(f"b3_{slot}")
        more |= {f"p3_{slot}": born, f"p32_{slot}": pl.when(born > 0).then(variables.LIVE_BIRTH)}
    yield "survey", fertsim.analyse_survey(women.with_columns(**more))
    yield "mortality", fertsim.estimate_mortality(women)
    yield "projection", fertsim.project("kenya", end=2030, women=50)
    yield "regions", fertsim.regions("town-and-country", end=2025, women=50)
    yield "ranking", fertsim.rank("provinces", regions="zone", peers="Port", predict="contraceptive_use")


def _columns_of_all_tables(result: fertsim.Stored) -> Rows:
    """List a result's tables. Each opens with the columns that are plain from their names or came earlier."""
    rows = [["Table", "Columns", "Meaning", "Unit"]]
    seen: Rows = []
    for table in result.tables:
        new = [row for row in _columns(result, table) if row not in seen]
        seen += new
        rows += [[f"`{table}`", _other_columns(result, table, new), "", ""], *(["", *row] for row in new)]
    return rows


def _survey_variables() -> Rows:
    rows = [["Name in a mapping", "Column that is read without a mapping"]]
    for name, usual in (variables.WOMAN | variables.CHILD).items():
        rows.append([f"`{name}`", ", ".join(f"`{each}`" for each in usual)])
    return rows


def _country_tables() -> Rows:
    rows = [["File", "Columns", "Without this file"]]
    for layout in sorted(LAYOUTS.values(), key=lambda layout: bool(layout.assumed)):
        names = [f"`{name}`{' (optional)' * field.optional}" for name, field in layout.fields.items()]
        without = layout.assumed or "the fit cannot run"
        rows.append([f"`{layout.stem}`", ", ".join(names), f"{without[0].upper()}{without[1:]}."])
    return rows


def reference_tables() -> dict[str, Rows]:
    """Return every generated table, by the name that a page asks for."""
    tables = {
        "inoue inputs": _inputs(INPUTS),
        "modern inputs": _inputs(MODERN_INPUTS),
        "methods": _methods(),
        "measures": _measures(),
        "functions": _functions(),
        "survey variables": _survey_variables(),
        "country tables": _country_tables(),
    }
    for kind, result in _small_results():
        tables |= {f"{kind} {table}": _columns_of_one_table(result, table) for table in result.tables}
    return tables | {f"{kind} columns": _columns_of_all_tables(result) for kind, result in _other_results()}


def with_tables(page: str, tables: Mapping[str, Rows]) -> str:
    """Return the page with each table that it asks for written anew."""

    def written(marked: re.Match[str]) -> str:
        header, *body = tables[marked[1]]
        lines = [f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *body)]
        return f"<!-- {marked[1]}: make docs -->\n{''.join(lines)}"

    return MARKED_TABLE.sub(written, page)


if __name__ == "__main__":
    generated = reference_tables()
    for path in Path(__file__).parent.glob("*.md"):
        path.write_text(with_tables(path.read_text(encoding="utf-8"), generated), encoding="utf-8")
