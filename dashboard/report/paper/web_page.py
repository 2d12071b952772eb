"""A report as one HTML file that needs nothing else."""

import io
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from wheezewatch.dashboard.report.paper.document import (
    DISCLAIMER,
    Block,
    Canvas,
    Document,
    Figures,
    Heading,
    Paragraph,
    Picture,
    Strong,
    Table,
)
from wheezewatch.dashboard.report.paper.style import INK, MUTED, RULE, styled

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"

_WIDTH_IN = 7.4
_STYLE = f"""
@page {{ size: A4; margin: 12mm }}
body {{ max-width: 50rem; margin: 2rem auto; padding: 0 1rem; color: {INK};
  font: 14px/1.45 system-ui, sans-serif }}
h1 {{ margin: 0; font-size: 1.6em }}
h2 {{ margin: 1.2em 0 0; font-size: 1.15em; break-after: avoid }}
h1, p, td {{ overflow-wrap: anywhere }}
p {{ margin: 0.3em 0 }}
header p, dt, th, aside, footer {{ color: {MUTED}; font-weight: 400 }}
dl {{ display: flex; flex-wrap: wrap; gap: 0.5em 2em; justify-content: space-between; padding: 0.7em 0;
  border-block: 1px solid {RULE} }}
dd {{ margin: 0; font-size: 1.5em; font-weight: 600 }}
svg {{ width: 100%; height: auto }}
svg text {{ font-family: inherit !important }}
.scrolls {{ overflow-x: auto }}
.scrolls > * {{ min-width: 44rem }}
table {{ width: 100%; margin-bottom: 0.8em; border-collapse: collapse; table-layout: fixed;
  font-size: 0.85em; font-variant-numeric: tabular-nums }}
th, td {{ padding: 0.2em 0.6em 0.2em 0; border-bottom: 1px solid {RULE}; text-align: left;
  vertical-align: top }}
tr, svg {{ break-inside: avoid }}
footer {{ margin-top: 1em; font-size: 0.85em }}
@media print {{ body {{ margin: 0; padding: 0; font-size: 11px }} svg {{ max-height: 200mm }} }}
"""
_LANDSCAPE = """
@page { size: A4 landscape }
body { max-width: 72rem }
@media screen and (width < 60rem) { table { font-size: 0.75em } }
"""


def render_html(document: Document) -> bytes:
    body = "\n".join(map(_block, document.blocks))
    return html_document(
        document.kind, document.title, document.subtitle, body, _LANDSCAPE * document.landscape
    )


def html_document(kind: str, title: str, subtitle: str, body: str, style: str = "") -> bytes:
    """`body` is HTML, and `style` is added to the common one."""
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{kind}: {escape(title)}</title>
<style>{_STYLE}{style}</style>
<header><p>{kind}</p>{tags("h1", [title])}{tags("p", [subtitle])}</header>
<main>
{body}
</main>
<footer>{DISCLAIMER}</footer>
</html>
""".encode()


def tags(name: str, texts: Iterable[str]) -> str:
    return "".join(f"<{name}>{escape(text)}</{name}>" for text in texts)


def _block(block: Block) -> str:
    match block:
        case Figures(values):
            pairs = (
                f"<div>{tags('dt', [name])}{tags('dd', [value])}</div>" for name, value in values.items()
            )
            return f"<dl>{''.join(pairs)}</dl>"
        case Heading(text):
            return tags("h2", [text])
        case Paragraph(text, aside):
            return f"<aside>{tags('p', [text])}</aside>" if aside else tags("p", [text])
        case Table():
            return f'<div class="scrolls" tabindex="0">{_table(block)}</div>'
        case Picture():
            named = f'role="img" aria-label="{escape(block.description)}"'
            return f'<div class="scrolls" tabindex="0" {named}>{_svg(block)}</div>'


def _table(table: Table) -> str:
    shares = table.columns.values()
    widths = "".join(f'<col style="width: {share / sum(shares):.1%}">' for share in shares)
    rows = "\n".join(f"<tr>{''.join(map(_cell, table.lines(row)))}</tr>" for row in table.rows)
    return f"<table>{widths}<thead><tr>{tags('th', table.columns)}</tr></thead>\n{rows}</table>"


def _cell(lines: Sequence[str]) -> str:
    each = (tags("strong", [line]) if isinstance(line, Strong) else escape(line) for line in lines)
    return f"<td>{'<br>'.join(each)}</td>"


def _svg(picture: Picture) -> str:
    drawing = io.StringIO()
    with styled():
        figure = Figure((_WIDTH_IN, picture.height_in), dpi=150)
        picture.draw(Canvas(figure, 0, 0, _WIDTH_IN, picture.height_in))
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return drawing.getvalue()[drawing.getvalue().index("<svg") :]
