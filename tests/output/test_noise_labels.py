"""Whatever shows an error or an interval of simulation noise says that it is no more."""

import json
import re
from pathlib import Path

import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.text import Text

import fertsim

WORDS = "simulation noise alone"
BASE = 'scenario = "pakistan"\nwomen = 1000\n'
GRID = "[grid]\npractice.stopping = [0.5]\n"
FILES = {
    "grid.toml": BASE + GRID,
    "replicates.toml": BASE + "replicates = 3\n" + GRID,
    "sobol.toml": BASE + "[sample]\nsize = 8\nsensitivity = true\ninputs.practice.stopping = [0, 1]\n",
    "goal.toml": 'scenario = "pakistan-variant-1"\nalternatives = 0\ngoal = { tfr = 5.6, year = 1995 }\n'
    'levers = { "practice.stopping" = { bounds = [0, 0.95], cost = 10 } }\n',
    "static.toml": 'rules = "modern"\nmarriage.mean_age = 20\nhealth.life_expectancy = 60\n',
    "years.toml": 'extends = "static.toml"\ntime = { start = 2020, end = 2025 }\n',
}
SIMULATING = ["run pakistan", "run japan", "run static.toml", "run years.toml", "plan goal goal.toml"]
COMMANDS = [
    *(f"{command} --women 1000" for command in SIMULATING),
    *(f"experiment {name}.toml" for name in ("grid", "replicates", "sobol")),
    "project pakistan-variant-1 --women 1000",
    "regions town-and-country --end 2030 --women 200",
]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_noise_is_called_noise(cli, command):
    for name, text in FILES.items():
        Path(name).write_text(text)
    printed = " ".join(cli(*command.split(), "--out", "out")[1].split())
    assert (
        bool(re.search(r"\b(se|SE|low)\b", printed))
        == (WORDS in printed)
        == (command.split()[0] not in ("project", "regions"))
    )
    printed = cli(*command.split(), "--json")[1]
    assert re.search('["_]se"', printed) and json.loads(printed).get("se_covers") == WORDS

    page = fertsim.write_report("out").read_text(encoding="utf-8")
    parts = [part for part in page.split("<h2>") if re.search(">(Standard error|Low end)", part)]
    assert parts
    assert all(WORDS in re.sub("(?s)<svg.*</svg>", "", part) for part in parts)
    for name, figure in fertsim.plots("out").items():
        marks = [
            mark for axes in figure.axes if axes.get_label() != "<colorbar>" for mark in axes.collections
        ]
        banded = any(isinstance(mark, LineCollection | PolyCollection) for mark in marks)
        banded &= name != "schooling"  # whose areas are shares
        assert banded == any(WORDS in text.get_text() for text in figure.findobj(Text)), name
