"""A report's sections as HTML: the summary, the contents, and each part with its figure and table."""

import io
import re
from collections.abc import Sequence
from html import escape

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG

from fertsim import __version__
from fertsim.files.ownership import REPORT_MARK
from fertsim.language import (
    current_language,
    speaking,
    tr,
    tr_count,
)
from fertsim.output.report.chart import Chart
from fertsim.output.report.sections import Part, Section
from fertsim.output.text_tables import table_html

_FOLDED_ROWS = 16
_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 76rem;
  margin: 2rem auto; padding: 0 .75rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; line-height: 1.25 } h2 { font-size: 1.15rem; margin: 2.2rem 0 .4rem }
h3 { font-size: 1rem; margin: 1rem 0 .2rem } a, summary { color: #0067a0 } summary { cursor: pointer }
article > h1 { margin-top: 3rem; padding-top: 1rem; border-top: 2px solid #1c1c1c }
p { max-width: 52rem; margin: .5rem 0 } p, footer { color: #555 } footer { margin: 3rem 0 }
#summary { background: #f1f7fb; border-left: 4px solid #0072b2; padding: .6rem .9rem; max-width: 52rem }
#summary h2 { margin-top: 0 } #summary p { color: inherit }
nav { margin-bottom: 1.5rem }
nav ul { columns: 16rem; column-gap: 2rem; max-width: 56rem; margin: 0; padding-left: 1.2rem }
nav li { break-inside: avoid }
.warning { color: #1c1c1c; background: #fff4e0; border-left: 4px solid #e69f00; padding: .4rem .9rem }
svg { width: 100%; height: auto; display: block; margin: .6rem 0 }
svg.single, svg.narrow { max-width: 37rem } svg.wide { max-width: 68rem } svg.narrow { display: none }
@media screen and (max-width: 760px) { svg.wide { display: none } svg.narrow { display: block } }
.table { overflow-x: auto; margin: .6rem 0 1rem; background:
  linear-gradient(to left, #fff 50%, #fff0) right / 3rem 100% no-repeat local,
  linear-gradient(to left, #0005, #0000) right / 1rem 100% no-repeat scroll }
.table::-webkit-scrollbar { height: 8px; background: #eee }
.table::-webkit-scrollbar-thumb { background: #888; border-radius: 4px }
.table:focus-visible { outline: 2px solid #0072b2 }
table { border-collapse: collapse; font-size: .85rem; line-height: 1.35; font-variant-numeric: tabular-nums }
th, td { padding: .25rem 1ch; border-bottom: 1px solid #e3e3e3; text-align: left; vertical-align: top }
th { vertical-align: bottom; font-weight: normal; border-bottom-color: #555; -webkit-text-stroke: .4px }
th small { display: block; color: #555; font-size: .9em; -webkit-text-stroke: 0 }
.number { text-align: right } th.number { width: 0 }
"""


def _svg(figure: Chart, title: str, layout: str) -> str:
    text = io.StringIO()
    dpi = figure.dpi
    # Its own salt for each layout: a browser ignores a clip path that it first finds in a hidden figure.
    with matplotlib.rc_context({"svg.hashsalt": layout}):
        # Not `savefig`, which draws everything twice.
        FigureCanvasSVG(figure).print_svg(text, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    figure.set_dpi(dpi)
    size, body = text.getvalue().split("<svg", 1)[1].split(">", 1)
    size = re.sub(r' xmlns(:\w+)?="[^"]*"', "", size)
    return f'<svg class="{layout}" role="img" aria-label="{escape(title)}"{size}>{body}'


def _figure(figure: Chart, title: str) -> str:
    """Write a figure as SVG.

    Several panels are drawn again in one column, which a narrow screen shows in their place.
    """
    if figure.columns == 1:
        return _svg(figure, title, "single")
    wide = _svg(figure, title, "wide")
    figure.arrange(1)
    return wide + _svg(figure, title, "narrow")


def _part(part: Part, anchor: str) -> str:
    """Write one part as HTML. A long table starts folded."""
    pieces = [f"<h2>{escape(part.title)}</h2>", f"<p>{escape(part.note)}</p>" if part.note else ""]
    if part.figure:
        pieces.append(_figure(part.figure, part.title))
    if part.table and part.table.height:
        table = table_html(part.table, part.title)
        folded = part.table.height > (_FOLDED_ROWS if part.figure else 3 * _FOLDED_ROWS)
        pieces.append(
            f"<details><summary>{tr('The numbers')}</summary>{table}</details>" if folded else table
        )
    return f'<section id="{anchor}">' + "\n".join(pieces) + "</section>"


def page_html(sections: Sequence[Section]) -> str:
    several = len(sections) > 1
    summary = []
    contents = []
    articles = []
    for number, section in enumerate(sections, 1):
        title = escape(section.title)
        link = f'<h3><a href="#result-{number}">{title}</a></h3>' if several else ""
        anchors = {f"part-{number}-{place}": part for place, part in enumerate(section.parts, 1)}
        summary += [link, *(f"<p>{escape(sentence)}</p>" for sentence in section.summary)]
        if count := len(section.warnings):
            read = tr_count(
                "Read {link}the note{end} before you rely on this.",
                "Read {link}the {count} notes{end} before you rely on this.",
                count,
                count=count,
                link=f'<a href="#result-{number}">',
                end="</a>",
            )
            summary.append(f"<p>{read}</p>")
        items = (f'<li><a href="#{anchor}">{escape(part.title)}</a></li>' for anchor, part in anchors.items())
        contents += [link, "<ul>", *items, "</ul>"]
        other = "" if section.language == current_language() else f' lang="{section.language}"'
        with speaking(section.language):
            articles += [
                f'<article id="result-{number}"{other}>' + (f"<h1>{title}</h1>" if several else ""),
                *(f'<p class="warning">{escape(warning)}</p>' for warning in section.warnings),
                *(_part(part, anchor) for anchor, part in anchors.items()),
                "</article>",
            ]
    title, more = sections[0].title, len(sections) - 1
    if several:
        title = tr_count(
            "{title}, and {count} more", "{title}, and {count} more", more, title=title, count=more
        )
    title = escape(title)
    footer = tr("Drawn by fertsim {version}", version=__version__)
    lines = [
        f'<!doctype html>\n<html lang="{current_language()}">\n<meta charset="utf-8">\n{REPORT_MARK}',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_CSS}</style>\n<body>\n<h1>{title}</h1>",
        f'<section id="summary"><h2>{tr("Summary")}</h2>',
        *summary,
        f"</section>\n<nav><h2>{tr('Contents')}</h2>",
        *contents,
        "</nav>",
        *articles,
        f"<footer>{footer}</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(filter(None, lines))
