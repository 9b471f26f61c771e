from html.parser import HTMLParser
from pathlib import Path

import pytest

import fertsim
from support import busy


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, text):
        self.text += text


def test_folders_are_drawn_side_by_side_with_no_network(cli):
    cli("run", "hutterite", "--women", 500, "--out", "a", "--format", "csv")
    cli("run", "japan", "--women", 500, "--out", "b", "--ages", 1)
    assert cli("report", "a", "b")[0] == 0
    page = Page("a/report.html")
    assert page.tags.count("svg") == 6 and all(link.startswith(("#", "data:")) for link in page.links)
    for words in (
        "Hutterites",
        "Japan",
        "marriage.mean_age",
        "infecundability",
        f"{fertsim.read('b').summary['tfr'][2]:.3f}",
    ):
        assert words in page.text


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "_$x^$ & 日本"])
def test_a_name_stays_text(tmp_path, name):
    scenario = busy(
        {
            "name": name,
            "description": name,
            "practice.methods": {name: 1},
            "practice.failure_rates": {name: 0.1},
        }
    )
    page = Page(fertsim.write_report(fertsim.simulate(scenario, women=50), out=tmp_path))
    assert "script" not in page.tags and page.text.count(name) >= 8


def test_figures_hold_the_results_numbers():
    result = fertsim.simulate("pakistan-variant-2", women=500)
    figures = fertsim.plots(result, result)
    assert list(figures) == ["tfr", "asfr", "lexis", "parity", "intervals", "indices"]
    assert list(figures["tfr"].axes[0].lines[1].get_ydata()) == result.summary["tfr"].to_list()
    assert (
        figures["lexis"].axes[0].images[0].get_array()[2, 5]
        == result.asfr.filter(period=1995, age=25)["rate_per_1000"].item()
    )


def test_a_run_without_births_draws(tmp_path):
    result = fertsim.simulate(busy({"marriage.never": 1}), women=1)
    assert Page(fertsim.write_report(result, out=tmp_path)).tags.count("svg") == 5


def test_a_users_page_is_never_replaced(cli):
    cli("run", "hutterite", "--women", 50, "--out", "a")
    Path("a/report.html").write_text("mine")
    assert cli("report", "a")[0] == 2 and Path("a/report.html").read_text() == "mine"
    assert "no such folder" in cli("report", "nowhere")[2]
