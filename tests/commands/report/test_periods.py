"""Summaries and charts of results that have only one period, or that cover today's date."""

import pytest

import fertsim
from fertsim.commands.report.api import _sections
from fertsim.commands.run.summary import summary
from fertsim.output.present import present_place
from fertsim.output.report.chart import Chart
from support import busy


def over(start, end):
    """A scenario whose fertility falls, so that each period has its own."""
    stopping = {"by_year": {2015: 0.1, 2035: 0.9}}
    return busy({"time": {"start": start, "end": end}, "practice.stopping": stopping})


def report(*results):
    (section,) = _sections([(None, each) for each in results])
    return " ".join(section.summary), {part.name: part.figure for part in section.parts}


@pytest.mark.parametrize(("year", "place"), [(2019, None), (2020, 0), (2024, 0), (2025, 1), (2030, None)])
def test_a_period_holds_its_first_year_and_not_its_end(monkeypatch, year, place):
    monkeypatch.setattr("fertsim.output.present.this_year", lambda: year)
    assert present_place([2020, 2025], 5) == place


def test_a_lone_year_is_visible_on_an_axis_of_five_years():
    chart = Chart(1, 3, 1)
    (line,) = chart.panels[0].plot([2027.5], [3])
    chart.arrange(1)
    assert chart.panels[0].get_xlim() == (2025, 2030) and line.get_marker() == "o"


def test_regions_of_one_period():
    result = fertsim.regions("town-and-country", end=2025, women=50)
    text, figures = report(result)
    assert f"Total fertility is {result.summary['tfr'][0]:.2f} children a woman in 2020-2024." in text
    panel = figures["groups"].panels[0]
    assert [bar.get_height() for bar in panel.patches] == result.groups["tfr"].to_list()
    assert panel.get_xlabel() == "In 2020-2024"


def test_regions_lead_with_today_and_do_not_store_it():
    result = fertsim.regions("town-and-country", end=2030, women=50)
    now = f"Total fertility is now {result.summary['tfr'][1]:.2f} children a woman in 2025-2029"
    assert " ".join(result._sentences()).startswith(now) and "now" not in str(result.record["headline"])


def test_a_projection_of_one_period():
    _, figures = report(fertsim.project("pakistan", start=1970, end=1975, women=50))
    assert [each.get_title()[-4:] for each in figures["pyramids"].panels] == ["1970", "1975"]
    assert [list(line.get_xdata()) for line in figures["trajectories"].panels[1].lines] == [[1970, 1975]] * 2


def test_a_projection_leads_with_today():
    result = fertsim.project(over(2020, 2035), population="kenya", start=2020, women=50)
    text, tfr = report(result)[0], result.summary["tfr"]
    assert text.startswith("The present period starts in 2025, with")
    assert f"now {tfr[1]:.2f} children per woman in 2025-2029, against {tfr[2]:.2f} in 2030-2034." in text


def test_a_run_leads_with_today_if_it_covers_today(monkeypatch):
    run = fertsim.simulate(over(2020, 2035), women=50)
    first, now, last = (f"{each:.2f}" for each in run.summary["tfr"])
    text, figures = report(run)
    assert text.startswith(
        f"Total fertility is now {now} children per woman in 2025-2029, "
        f"against {first} in 2020-2024 and {last} in 2030-2034."
    )
    assert "aged 15 in 1995" in figures["parity"].legends[0].get_texts()[0].get_text()
    both = " ".join(summary([("a", run), ("b", run)]))
    assert both.startswith(f"a: total fertility is now {now}") and f"Total fertility is {last}" in both
    monkeypatch.setattr("fertsim.output.present.this_year", lambda: 2035)
    assert summary([("a", run)])[0].startswith(f"Total fertility is {last} children per woman in 2030-2034,")


def test_the_terminal_leads_with_today(cli):
    output = cli("run", "kenya", "--women", 50, "--set", "time.start=2025", "--set", "time.end=2035")[1]
    assert "Now, in 2025-29, the TFR is" in output and "Wives' methods in 2025-29" in output


def test_an_experiment_of_one_point_leads_with_today_and_draws_no_range():
    spec = {"scenario": over(2025, 2035), "grid": {"practice.spacing": [0.9]}, "women": 1000}
    result = fertsim.experiment(spec)
    text, figures = report(result)
    assert text.startswith(f"Total fertility now, in 2025-2029, is {result.results['tfr'][0]:.2f} children")
    assert list(figures) == ["effects", "results"]
