"""A comparison as one HTML file that needs nothing else."""

from collections.abc import Iterable
from html import escape

from wheezewatch.dashboard.report.paper.style import MUTED
from wheezewatch.dashboard.report.paper.web_page import html_document, tags
from wheezewatch.dashboard.response.plots import render_plots
from wheezewatch.dashboard.response.wording import (
    COLUMNS,
    LEGEND,
    breaths,
    columns,
    findings,
    fits,
    flows,
    heard,
    remarks,
)
from wheezewatch.stream.takes.by_sound import AnyComparison, SoundComparison, SoundRow
from wheezewatch.stream.takes.comparison import Comparison, Row

_STYLE = f"""
@page {{ size: A4 landscape }}
body {{ max-width: 72rem }}
ul {{ margin: 1em 0; padding-left: 1.2em; font-size: 1.1em }}
li, p, h2 {{ overflow-wrap: anywhere }}
section {{ break-inside: avoid }}
section p, small {{ color: {MUTED} }}
small {{ display: block }}
.scrolls > * {{ min-width: 56rem }}
section tr:nth-child(2) {{ background: #f4f6f9 }}
.found, .found small {{ color: inherit; font-weight: 700 }}
"""


def render_html(comparison: AnyComparison, title: str, subtitle: str) -> bytes:
    drawing = render_plots(comparison, "svg").decode()
    body = f"""<ul>{tags("li", findings(comparison))}</ul>
<aside>{tags("p", remarks(comparison))}</aside>
<div class="scrolls" tabindex="0" role="img" aria-label="Plots of the tables below">
{drawing[drawing.index("<svg") :]}
</div>
<aside>{tags("p", [LEGEND])}</aside>
{_tables(comparison)}"""
    return html_document("Before and after", title, subtitle, body, _STYLE)


def _tables(comparison: AnyComparison) -> str:
    if isinstance(comparison, SoundComparison):
        return _table(comparison, ("Site", "Heard"), comparison.rows)
    return "".join(_section(comparison, site) for site in comparison.sites)


def _table(comparison: AnyComparison, first: tuple[str, str], rows: Iterable[Row | SoundRow]) -> str:
    head = tags("th", [*first, *(column.heading for column in columns(comparison).values())])
    return f'<div class="scrolls" tabindex="0"><table><tr>{head}</tr>{"".join(map(_row, rows))}</table></div>'


def _section(comparison: Comparison, site: str) -> str:
    table = _table(
        comparison, ("Airflow, L/s", "Breaths"), (row for row in comparison.rows if row.site == site)
    )
    return f"<section>{tags('h2', [site])}{tags('p', [fits(comparison, site)])}{table}</section>"


def _row(row: Row | SoundRow) -> str:
    if isinstance(row, SoundRow):
        cells = [_cell(row.site, ""), _cell(heard(row), "")]
    else:
        cells = [_cell(*flows(row)), _cell(breaths(row), "")]
    for measure, contrast in row.measures.items():
        values, change, interval = COLUMNS[measure].cell(contrast)
        cells.append(_cell(values, change and f"{change} ({interval})", found=contrast.found))
    return f"<tr>{''.join(cells)}</tr>"


def _cell(first: str, second: str, *, found: bool = False) -> str:
    return f"<td{' class=found' * found}>{escape(first)}{tags('small', [second])}</td>"
