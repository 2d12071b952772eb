"""A comparison as one HTML file that needs nothing else."""

from html import escape

from wheezewatch.dashboard.report.plots import MUTED
from wheezewatch.dashboard.report.web_page import html_document, tags
from wheezewatch.dashboard.response.plots import render_plots
from wheezewatch.dashboard.response.wording import COLUMNS, LEGEND, breaths, findings, fits, flows, remarks
from wheezewatch.stream.takes.comparison import Comparison, Row

_STYLE = f"""
@page {{ size: A4 landscape }}
body {{ max-width: 72rem }}
h2 {{ margin: 1.2em 0 0; font-size: 1.15em }}
ul {{ margin: 1em 0; padding-left: 1.2em; font-size: 1.1em }}
li, p, h2 {{ overflow-wrap: anywhere }}
section {{ break-inside: avoid }}
section p, small, aside {{ color: {MUTED} }}
small {{ display: block }}
.scrolls {{ overflow-x: auto }}
.scrolls > * {{ min-width: 56rem }}
table {{ table-layout: fixed; font-variant-numeric: tabular-nums }}
td {{ vertical-align: top }}
tr:nth-child(2) {{ background: #f4f6f9 }}
.found, .found small {{ color: inherit; font-weight: 700 }}
"""


def render_html(comparison: Comparison, title: str, subtitle: str) -> bytes:
    drawing = render_plots(comparison, "svg").decode()
    body = f"""<ul>{tags("li", findings(comparison))}</ul>
<aside>{tags("p", remarks(comparison))}</aside>
<div class="scrolls" tabindex="0" role="img" aria-label="Plots of the tables below">
{drawing[drawing.index("<svg") :]}
</div>
<aside>{tags("p", [LEGEND])}</aside>
{"".join(_section(comparison, site) for site in comparison.sites)}"""
    return html_document("Before and after", title, subtitle, body, _STYLE)


def _section(comparison: Comparison, site: str) -> str:
    head = tags("th", ["Airflow, L/s", "Breaths", *(column.heading for column in COLUMNS.values())])
    rows = "".join(_row(row) for row in comparison.rows if row.site == site)
    table = f'<div class="scrolls" tabindex="0"><table><tr>{head}</tr>{rows}</table></div>'
    return f"<section>{tags('h2', [site])}{tags('p', [fits(comparison, site)])}{table}</section>"


def _row(row: Row) -> str:
    cells = [_cell(*flows(row)), _cell(breaths(row), "")]
    for measure, contrast in row.measures.items():
        values, change, interval = COLUMNS[measure].cell(contrast)
        cells.append(_cell(values, change and f"{change} ({interval})", found=contrast.found))
    return f"<tr>{''.join(cells)}</tr>"


def _cell(first: str, second: str, *, found: bool = False) -> str:
    return f"<td{' class=found' * found}>{escape(first)}{tags('small', [second])}</td>"
