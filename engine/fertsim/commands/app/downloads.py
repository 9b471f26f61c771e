"""The files that a user takes away from the page. Each has every policy of the plan."""

import io
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import tomli_w
from xlsxwriter import Workbook

import fertsim
from fertsim.commands.app.cases import base_of, changes_nothing, impact, policies, result_of
from fertsim.commands.app.form import Plan, Settings
from fertsim.language import ENGLISH, current_language, tr
from fertsim.options import Progress


def _settings(plan: Plan) -> list[Settings]:
    """Return each policy's settings. They have names if there are several."""
    named = [each for each in policies(plan) if not changes_nothing(each[1])] or [("", plan.policy)]
    return [({"name": str(name)} if len(named) > 1 else {}) | each for name, each in named]


def _result(plan: Plan, progress: Progress) -> fertsim.Impact:
    settings = _settings(plan)
    return (len(settings) == 1 and result_of(plan, settings[0], progress)) or impact(plan, settings, progress)


def _workbook(plan: Plan, progress: Progress) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        _result(plan, progress).write(Path(folder, "impact"), format="xlsx")
        return Path(folder, "impact", "impact.xlsx").read_bytes()


def _report(plan: Plan, progress: Progress) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.html")
        return fertsim.write_report(
            _result(plan, progress), out=path, language=current_language()
        ).read_bytes()


def _command(plan: Plan, files: list[str]) -> str:
    words = ["fertsim impact scenario.toml", *files, f"--end {plan.end}"]
    words += [f"--population {plan.place.population}"] if plan.place.population else []
    words += ["--provinces provinces.xlsx"] if plan.provinces else []
    words += [f"--language {current_language()}"] if current_language() != ENGLISH else []
    return " ".join(words)


def _scenario_files(plan: Plan, progress: Progress) -> bytes:
    """Pack the base, the policies, any provinces, and the command that runs them."""
    files = {f"policy-{number}.toml": each | plan.shared for number, each in enumerate(_settings(plan), 1)}
    how = tr(
        "Unpack these files, and run this in their folder with fertsim {version}:",
        version=fertsim.__version__,
    )
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("scenario.toml", base_of(plan).to_toml())
        for name, settings in files.items():
            archive.writestr(name, tomli_w.dumps(settings))
        if (table := plan.province_table()) is not None:
            with Workbook(
                sheet := io.BytesIO(), {"strings_to_formulas": False, "strings_to_urls": False}
            ) as book:
                table.write_excel(book, column_formats=dict.fromkeys(table.columns, "General"))
            archive.writestr("provinces.xlsx", sheet.getvalue())
        archive.writestr("command.txt", f"{how}\n\n{_command(plan, list(files))}\n")
    return packed.getvalue()


# The end of each file's name, and the function that makes it.
DOWNLOADS: dict[str, tuple[str, Callable[[Plan, Progress], bytes]]] = {
    "workbook": (".xlsx", _workbook),
    "report": (".html", _report),
    "scenario": ("-scenario.zip", _scenario_files),
}
