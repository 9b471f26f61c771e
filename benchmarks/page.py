"""How soon the page redraws after a slider moves, with the browser on the same cores."""

import statistics
import subprocess
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))

# From the change to the frame after each answer is drawn.
_MOVE = """
const [field, value, done] = arguments, results = document.getElementById("results"), times = [];
const control = document.getElementById(field), start = performance.now();
const watch = new MutationObserver(() => {
  const state = results.dataset.state;
  if (state === "waiting") return;
  if (state !== "rough") watch.disconnect();
  requestAnimationFrame(() => times.push(performance.now() - start) && state !== "rough" && done(times));
});
watch.observe(results, { attributeFilter: ["data-state"] });
control.value = value;
control.dispatchEvent(new Event(field === "country" ? "change" : "input"));
"""
_MOVES = {"goal": 4, "shares.implant": 10, "less_discontinuation": 10, "later_marriage": 1}
_PLANS = {"A plan of five years": "#start=2027&by=2031", "To 2050": "#start=2027&by=2035&end=2050"}


def page() -> None:
    from browser import chromium
    from page_support import Page

    command = [sys.executable, "-m", "fertsim", "app", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, chromium() as driver:
        try:
            address = server.stdout.readline().split()[-1]
            for plan, years in _PLANS.items():
                driver.get("about:blank")
                driver.get(address + years)
                (opened := Page(driver)).settled()
                sliders, countries = [], []
                for country in "ETH", "IND", "KEN", "SEN", "PAK":
                    countries.append(driver.execute_async_script(_MOVE, "country", country))
                    for field, step in _MOVES.items():
                        value = float(opened.value(f"{field}-slider")) + step
                        sliders.append(driver.execute_async_script(_MOVE, f"{field}-slider", value))
                _show(f"{plan}, a slider", sliders)
                _show(f"{plan}, another country", countries)
        finally:
            server.terminate()


def _show(name: str, milliseconds: list[list[float]]) -> None:
    first, final = ([each[place] / 1000 for each in milliseconds] for place in (0, -1))
    print(
        f"{name}: the first answer in {statistics.median(first):.2f} s, at most {max(first):.2f}; "
        f"the full one in {statistics.median(final):.2f} s, at most {max(final):.2f}"
    )


SECTIONS = (page,)
