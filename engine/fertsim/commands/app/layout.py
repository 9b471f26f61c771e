"""The page as it is first sent, in the current language. `static/page.js` fills it in."""

import json
from datetime import date

from htmltools import Tag, TagChild, tags

from fertsim.commands.app.charts import LEVELS, SUMMED
from fertsim.commands.app.controls import controls
from fertsim.commands.app.fields import FIRST_YEAR, LAST_YEAR, MOST_KEPT
from fertsim.commands.app.parts import choice, mistake, tabs
from fertsim.commands.app.places import countries
from fertsim.language import current_language, tr

_OWN_NAMES = {"en": "English", "fr": "Français"}
_PLAN_YEARS = 5


def _words() -> dict[str, str]:
    """Return what the script says by itself. It fills the placeholders."""
    return {
        "waiting": tr("Simulating…"),
        "rough": tr("This is a first answer. A more exact one follows."),
        "final": tr("Ranges are 95% intervals."),
        "is_base": tr("This is the base. Move the goal to see what a policy would change."),
        "mistakes": tr("Correct the marked field to go on."),
        "stopped": tr("fertsim is not running. Start it again, and reload this page. Your plan is not lost."),
        "base": tr("base {value}"),
        "remove": tr("Remove {name}"),
        "edit": tr("Put {name} on the controls"),
        "numbered": tr("Policy {number}"),
        "nothing_to_keep": tr("Change the goal or the mix first."),
        "kept_already": tr("You have kept this policy already."),
        "too_many": tr("You can keep {most} policies. Remove one first.", most=MOST_KEPT),
        "name_taken": tr("That name is taken. Give another."),
        "too_large": tr("The limit is {size} MB."),
        "reading": tr("Reading the file…"),
        "fitting": tr("Fitting the model…"),
        "provinces": tr("Provinces in the plan: {count}."),
        "survey": tr("The base is fitted to {name}."),
        "no_plan": tr('{name} is not a saved plan. Choose a file that "Save plan" made.'),
        "newer_plan": tr("A newer fertsim saved {name}. Update fertsim to open it."),
        "preparing": tr("Making the file…"),
    }


def _new_plan() -> dict[str, str]:
    start = min(max(date.today().year + 1, FIRST_YEAR), LAST_YEAR - _PLAN_YEARS + 1)
    return {"country": "NGA", "start": str(start), "by": str(start + _PLAN_YEARS - 1)}


def _header() -> Tag:
    others = {code: name for code, name in _OWN_NAMES.items() if code != current_language()}
    return tags.header(
        tags.h1("fertsim"),
        choice("country", tr("Country"), countries()),
        tags.nav(
            tags.button(tr("New plan"), id="new"),
            tags.label(tr("Open plan"), tags.input(type="file", id="open", accept=".json"), class_="button"),
            tags.button(tr("Save plan"), id="save"),
            [
                tags.button(name, value=code, lang=code, class_="language link")
                for code, name in others.items()
            ],
        ),
    )


def _table(name: str) -> Tag:
    return tags.div(id=f"{name}-table", class_="table")


def _downloads() -> list[TagChild]:
    files = {
        "workbook": (
            tr("Excel workbook"),
            tr("A summary to print, the plan by year and by province, and every table."),
        ),
        "report": (tr("Report"), tr("The answer and its charts, as one web page that you can send.")),
        "scenario": (
            tr("Scenario files"),
            tr("The files and the command that repeat this answer in a terminal."),
        ),
    }
    rows = [
        tags.div(tags.button(title, id=kind, class_="main"), tags.p(about), class_="download")
        for kind, (title, about) in files.items()
    ]
    return [*rows, tags.p(id="download-status", role="status"), mistake("download")]


def _results() -> Tag:
    charts = {key: tr(title) for key, title in (LEVELS | SUMMED).items()}
    panels: dict[str, tuple[str, list[TagChild]]] = {
        "chart": (tr("Chart"), [choice("chart", tr("Show"), charts), tags.figure(id="main-chart")]),
        "methods": (
            tr("Methods"),
            [
                tags.div(
                    choice("year", tr("Year"), {}), choice("place", tr("Province"), {}), class_="choices"
                ),
                _table("methods"),
                tags.figure(id="methods-chart"),
            ],
        ),
        "places": (tr("Provinces"), [_table("places")]),
        "compare": (tr("Compare"), [_table("compared")]),
        "evidence": (
            tr("Check the base"),
            [
                tags.p(id="evidence-about"),
                tags.div(id="evidence-notes", class_="notes"),
                _table("evidence"),
                tags.div(id="evidence-charts"),
            ],
        ),
        "words": (tr("In words"), [tags.div(id="sentences"), tags.div(id="notes", class_="notes")]),
        "downloads": (tr("Download"), _downloads()),
    }
    return tags.main(
        tags.div(
            tags.div(
                tags.h2(id="title"),
                tags.span(
                    tr("Getting ready. The first start takes up to a minute."), id="status", role="status"
                ),
                tags.progress({"aria-labelledby": "status"}, id="progress", max=1, hidden=True),
                class_="heading",
            ),
            mistake("plan"),
            tags.div({"aria-live": "polite"}, id="figures"),
            tags.div(id="cautions", class_="notes"),
            id="lead",
        ),
        tabs("tab", panels),
        id="results",
    )


def page() -> str:
    head = tags.head(
        tags.meta(charset="utf-8"),
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.title("fertsim"),
        tags.link(rel="icon", href="data:,"),
        tags.link(rel="stylesheet", href="static/page.css"),
        tags.script(src="plotly/plotly.min.js", defer=True),
        tags.script(src="static/page.js", type="module"),
    )
    body = tags.body(
        _header(),
        controls(),
        _results(),
        data_words=json.dumps(_words()),
        data_new_plan=json.dumps(_new_plan()),
        data_most_kept=MOST_KEPT,
    )
    return f"<!DOCTYPE html>\n{tags.html(head, body, lang=current_language())}"
