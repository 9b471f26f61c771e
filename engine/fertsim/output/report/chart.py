"""A figure that lays its panels out for a wide page or a phone, and draws itself in a notebook."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a scenario's name is text
    "svg.fonttype": "none",
    "svg.hashsalt": "fertsim",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.07,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
}
# In inches. On a phone of 390 pixels, a narrow figure's 10 points are drawn at 9.4 pixels.
NARROW, WIDE = 5.4, 10.5
_LINE = 0.21
_LETTERS_AN_INCH = 12.5
_HANDLE = 6


@contextmanager
def styled() -> Iterator[None]:
    """Apply our style to the figures that are made or drawn inside the block."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # A page's letters are drawn by the browser, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def short(text: str, width: int = 38) -> str:
    """Wrap a label. A very long one loses its middle, because names often differ only at the end."""

    def joined(setting: re.Match[str]) -> str:
        return setting[0].replace(" ", "\0") if len(setting[0]) <= width else setting[0]

    text = re.sub(r"[^\S\u00a0]+", " ", text).strip()  # a no-break space stays
    if len(text) > 3 * width:
        text = f"{text[:width]}…{text[1 - 2 * width :]}"
    # A key stays on one line with its value, if there is room.
    return textwrap.fill(re.sub(r"\S+ = \S+", joined, text), width).replace("\0", " ")


def _legend(
    owner: Axes | Figure, handles: Sequence[Any], labels: Sequence[str], inches: float, **place: Any
) -> float:
    """Draw a legend in as many columns as fit, and return its height in inches."""
    letters = int(inches * _LETTERS_AN_INCH)
    texts = [short(label, letters - _HANDLE) for label in labels]
    longest = max(len(line) for text in texts for line in text.split("\n"))
    columns = max(1, min(len(texts), letters // (longest + _HANDLE)))
    # The labels are set afterwards, because Matplotlib drops any that start with an underscore.
    legend: Legend = owner.legend(handles, ["."] * len(handles), ncols=columns, **place)
    for each, text in zip(legend.get_texts(), texts, strict=True):
        each.set_text(text)
    return _LINE * -(-sum(text.count("\n") + 1 for text in texts) // columns)


def _show_lone_points(panel: Axes) -> None:
    """Mark each line of one point, which would be invisible. Give a lone year an axis of five years."""
    for line in panel.lines:
        if np.size(line.get_xdata()) == 1 and line.get_marker() in ("", "None"):
            line.set_marker("o")
    first, last = panel.dataLim.intervalx
    # Matplotlib would put 5% on each side, which for a year is a century.
    if panel.get_autoscalex_on() and first == last and 1000 <= first <= 3000:
        panel.set_xlim(first - 2.5, first + 2.5)


class Chart(Figure):
    """A figure of panels.

    Its legends stand outside the panels, where they hide nothing, and are drawn by `arrange`.
    """

    def __init__(self, count: int, height: float, columns: int, **shared: Any) -> None:
        self.columns = min(count, columns)
        self._height = height
        rows = -(-count // self.columns)
        super().__init__(figsize=(NARROW if count == 1 else WIDE, height * rows), layout="constrained")
        axes = list(self.subplots(rows, self.columns, squeeze=False, **shared).ravel())
        for spare in axes[count:]:
            spare.remove()
        self.panels: list[Axes] = axes[:count]
        self._keys: dict[Axes | None, tuple[Sequence[Any], Sequence[str]]] = {}
        self._shares_y = bool(shared.get("sharey"))
        if shared.get("sharex"):
            for panel in self.panels:
                panel.tick_params(labelbottom=True)

    def key(self, handles: Sequence[Any], labels: Sequence[str], panel: Axes | None = None) -> None:
        """Ask for a legend above all the panels, or below the one that it is for."""
        if handles:
            self._keys[panel if len(self.panels) > 1 else None] = (handles, labels)

    def caption(self, text: str) -> None:
        """Add a caption inside the figure, so that it stays when the figure is saved alone."""
        self.supxlabel(textwrap.fill(text, 68), fontsize=10, color="#555")

    def arrange(self, columns: int) -> None:
        """Put the panels in so many columns, and grow by what the titles and legends take."""
        rows = -(-len(self.panels) // columns)
        width = NARROW if columns == 1 else WIDE
        grid = self.add_gridspec(rows, columns)
        for place, panel in enumerate(self.panels):
            panel.set_subplotspec(grid[place])
            _show_lone_points(panel)
            if self._shares_y and place % columns == 0:
                panel.tick_params(labelleft=True)
                panel.set_ylabel(self.panels[0].get_ylabel())
        self.legends.clear()
        above, below = 0.0, 0.0
        for owner, (handles, labels) in self._keys.items():
            if owner is None:
                above = _legend(self, handles, labels, width - 0.2, loc="outside upper left")
            else:
                under_label = owner.transAxes + ScaledTranslation(0, -0.45, self.dpi_scale_trans)
                spot = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_label}
                below = max(below, _legend(owner, handles, labels, width / columns - 0.7, **spot))
        titles = _LINE * max(panel.get_title().count("\n") for panel in self.panels)
        self.set_size_inches(width, rows * (self._height + titles + below) + above)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Draw the figure for a notebook at twice the size that it is shown, to be sharp on any screen."""
        image = io.BytesIO()
        with styled():
            self.savefig(image, format="png", dpi=192)
        return image.getvalue(), {"width": round(96 * self.get_figwidth())}


class Figures(dict[str, Figure]):
    """Figures by name. A notebook draws them all, each under its name."""

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for name, figure in self.items():
            display({"text/plain": name}, raw=True)
            display(figure)
