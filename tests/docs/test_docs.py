"""The manual's commands and snippets run, and its lists are complete."""

import doctest
import inspect
import re
import shlex
from pathlib import Path
from typing import Any

import pytest

import fertsim
import write_reference
from checkout import TOP
from fertsim.model.scenario.inputs import INPUTS
from fertsim.model.scenario.modern_inputs import MODERN_INPUTS

PAGES = {
    path: path.read_text(encoding="utf-8") for path in (TOP / "README.md", *sorted(TOP.glob("docs/*.md")))
}


def blocks(text):
    return re.findall(r"^```(\w+(?: varies)?)(?: file=(\S+))?\n(.*?)^```", text, re.M | re.S)


def plain(text, varies):
    """A search's last digits can depend on the CPU."""
    return " ".join((re.sub(r"-?[\d.,]*\d", "0", text) if varies else text).split())


@pytest.mark.parametrize(
    "page", [p for p, text in PAGES.items() if re.search("```(sh|python)", text)], ids=lambda p: p.name
)
@pytest.mark.slow
def test_the_examples_run(cli, page):
    for language, name, code in blocks(PAGES[page]):
        if name:
            Path(name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            printed = ""
            for program, *arguments in map(shlex.split, code.splitlines()):
                status, output, error = cli(*arguments)
                assert (program, status) == ("fertsim", 0), error
                printed += output
        elif language.startswith("text"):
            for line in set(code.splitlines()) - {"…"}:
                assert plain(line, "varies" in language) in plain(printed, "varies" in language)


def anchors(text):
    titles = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            path = (page.parent / target).resolve() if target else page
            assert path.exists(), f"{page.name}: {target}"
            assert not anchor or anchor in anchors(PAGES[path]), f"{page.name}: {target}#{anchor}"


def opening(page):
    """The text before the first section. A tutorial's opening includes its first three steps."""
    sections = PAGES[page].split("\n## ")
    return "\n".join(sections[: 4 if page.name.startswith("tutorial-") else 1])


def test_every_page_opens_with_an_example_that_runs():
    lacking = {page.name for page in PAGES if not re.search("^```(sh|python)$", opening(page), re.M)}
    assert lacking == {"glossary.md", "contributing.md", "app.md"}  # the page's command does not end


def test_the_reference_tables_are_up_to_date_and_each_is_on_one_page():
    tables = write_reference.reference_tables()
    asked_for = [name for text in PAGES.values() for name in write_reference.MARKED_TABLE.findall(text)]
    assert sorted(asked_for) == sorted(tables)
    for page, text in PAGES.items():
        assert write_reference.with_tables(text, tables) == text, f"{page.name}: run `make docs`"


def test_every_input_has_a_label_and_help():
    for inputs in INPUTS, MODERN_INPUTS:
        assert [key for key, each in inputs.items() if not (each.label and each.help)] == []


FUNCTIONS = [name for name in fertsim.__all__ if inspect.isfunction(getattr(fertsim, name))]


def test_every_public_name_is_in_the_manual():
    for name in fertsim.__all__:
        assert f"`{name}`" in PAGES[TOP / "docs/python.md"] and getattr(fertsim, name).__doc__


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_is_typed_and_documents_each_parameter(name, tmp_path, monkeypatch):
    function = getattr(fertsim, name)
    signature, text = inspect.signature(function), inspect.getdoc(function)
    listed = [each for names in re.findall(r"^\*?([\w, ]+) : ", text, re.M) for each in names.split(", ")]
    assert sorted(listed) == sorted(signature.parameters) and "Returns\n" in text
    types = [signature.return_annotation, *(each.annotation for each in signature.parameters.values())]
    assert not any(each in (Any, "Any", inspect.Parameter.empty) for each in types)

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"fertsim": fertsim}, name, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed


def test_the_tour_names_files_that_exist():
    text = PAGES[TOP / "docs/contributing.md"]
    paths = re.findall(r"`((?:commands|model|output|demography|tests)/[a-z_/]+(?:\.py)?)`", text)
    assert len(paths) > 20
    assert [
        each for each in paths if not (TOP / "engine/fertsim" / each).exists() and not (TOP / each).exists()
    ] == []
