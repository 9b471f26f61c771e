"""Redraw the tutorials' figures from their own commands, and the README's screenshot: `make pictures`."""

import contextlib
import json
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlencode

import fertsim

DOCS = Path(__file__).resolve().parent
sys.path.append(str(DOCS.parent / "tests" / "helpers"))
from browser import chromium  # noqa: E402
from page_support import Page  # noqa: E402

# The folder that each page makes, and the figure of it that the page shows.
FIGURES = {
    "tutorial-policy": ("study", "differences"),
    "tutorial-survey": ("country/fit", "fit"),
    "tutorial-experiment": ("design", "sensitivity"),
}
FERTSIM = [sys.executable, "-m", "fertsim"]


def draw(page: str, folder: str, figure: str) -> None:
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, lines in re.findall(r"^```toml file=(\S+)\n(.*?)^```", text, re.M | re.S):
            Path(name).write_text(lines, encoding="utf-8")
        for line in re.findall(r"^fertsim (.*)", text, re.M):
            subprocess.run(FERTSIM + shlex.split(line), check=True)
        fertsim.plots(folder)[figure].savefig(DOCS / f"{page}.png", dpi=80)


def screenshot() -> None:
    command = [*FERTSIM, "app", "--port", "0", "--no-browser"]
    plan = {"start": "2026", "by": "2030", "end": "2035", "measure": "modern_prevalence", "goal": "32"}
    plan["kept"] = json.dumps(
        [{"name": "27% by 2030", "by": "2030", "measure": plan["measure"], "goal": "27"}]
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, chromium() as driver:
        try:
            (page := Page(driver)).resize(1366, 680)
            driver.get(f"{server.stdout.readline().split()[-1]}#{urlencode(plan)}")
            page.settled()
            driver.save_screenshot(str(DOCS / "page.png"))
        finally:
            server.terminate()


if __name__ == "__main__":
    for name, (folder, figure) in FIGURES.items():
        draw(name, folder, figure)
    screenshot()
