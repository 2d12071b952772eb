"""A report as one HTML file that needs nothing else."""

import io
import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from matplotlib.figure import Figure

from wheezewatch.dashboard.report.paper.document import (
    NARROW_IN,
    Block,
    Canvas,
    Document,
    Figures,
    Heading,
    Paragraph,
    Picture,
    Strong,
    Table,
    disclaimer,
)
from wheezewatch.dashboard.report.paper.style import INK, MUTED, RULE, styled
from wheezewatch.stream.words.catalogue import spoken

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"

_WIDTH_IN = 7.4
_MOST_COLUMNS, _WIDE_COLUMN = 12, 2.4
_HEADED = "\n".join(
    f"td:nth-child({n}) {{ --heading: var(--heading-{n}); grid-column: var(--span-{n}) }}"
    for n in range(1, _MOST_COLUMNS + 1)
)
_STYLE = f"""
@page {{ size: A4; margin: 12mm }}
body {{ max-width: 50rem; margin: 2rem auto; padding: 0 1rem; color: {INK};
  font: 0.875rem/1.45 system-ui, sans-serif }}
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
nav {{ display: flex; flex-wrap: wrap; gap: 0.5em; margin-top: 0.7em }}
nav a {{ padding: 0.6em 0.9em; border: 1px solid {MUTED}; border-radius: 0.6em; color: inherit;
  text-decoration: none }}
.narrow {{ display: none }}
/* On a narrow screen each row is a card, so that nothing lies off to the right. */
@media screen and (width < 46rem) {{
  table, tbody {{ display: block; font-size: 1em }}
  .scrolls > table {{ min-width: 0 }}
  thead, colgroup, td:empty {{ display: none }}
  tr {{ display: grid; grid-template-columns: repeat(auto-fill, minmax(6.2em, 1fr)); gap: 0.3em 0.4em;
    padding: 0.7em 0; border-bottom: 1px solid {RULE} }}
  td {{ padding: 0; border: 0; overflow-wrap: break-word }}
  td::before {{ display: block; color: {MUTED}; font-size: 0.8em; font-weight: 400; content: var(--heading) }}
  {_HEADED}
  td:first-child {{ grid-column: 1 / -1; font-size: 1.1em; font-weight: 600 }}
}}
@media screen and (width < 34rem) {{
  body {{ margin-top: 1rem; font-size: 1rem }}
  dl {{ display: grid; grid-template-columns: repeat(auto-fill, minmax(6.2em, 1fr)); gap: 0.5em 0.6em;
    align-items: end }}
  dt {{ font-size: 0.8em }}
  dd {{ font-size: 1.2em }}
  .narrow {{ display: block }}
  .scrolls:has(+ .narrow) {{ display: none }}
}}
@media print {{ nav {{ display: none }}
  body {{ margin: 0; padding: 0; font-size: 11px }} svg {{ max-height: 200mm }} }}
"""
_LANDSCAPE = """
@page { size: A4 landscape }
body { max-width: 72rem }
@media screen and (46rem <= width < 60rem) { table { font-size: 0.75em } }
"""


def render_html(document: Document, links: Mapping[str, str] | None = None) -> bytes:
    """`links` are addresses by their words, and are not printed."""
    anchors = "".join(f'<a href="{escape(to)}">{escape(words)}</a>' for words, to in (links or {}).items())
    body = (anchors and f"<nav>{anchors}</nav>\n") + "\n".join(map(_block, document.blocks))
    return html_document(
        document.kind, document.title, document.subtitle, body, _LANDSCAPE * document.landscape
    )


def html_document(kind: str, title: str, subtitle: str, body: str, style: str = "") -> bytes:
    """`body` is HTML, and `style` is added to the common one."""
    return f"""<!doctype html>
<html lang="{spoken()}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{kind}: {escape(title)}</title>
<style>{_STYLE}{style}</style>
<header><p>{kind}</p>{tags("h1", [title])}{tags("p", [subtitle])}</header>
<main>
{body}
</main>
<footer>{disclaimer()}</footer>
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
            wide = (
                f'<div class="scrolls" tabindex="0" {named}>{_svg(block, _WIDTH_IN, block.height_in)}</div>'
            )
            if block.narrow_height_in is None:
                return wide
            return f'{wide}<div class="narrow" {named}>{_svg(block, NARROW_IN, block.narrow_height_in)}</div>'


def _table(table: Table) -> str:
    shares = table.columns.values()
    widths = "".join(f'<col style="width: {share / sum(shares):.1%}">' for share in shares)
    rows = "\n".join(f"<tr>{''.join(map(_cell, table.lines(row)))}</tr>" for row in table.rows)
    headings = "".join(
        f"--heading-{n}: {json.dumps(name, ensure_ascii=False)}; "
        + f"--span-{n}: 1 / -1; " * (share >= _WIDE_COLUMN)
        for n, (name, share) in enumerate(table.columns.items(), 1)
    )
    opening = f'<table style="{escape(headings)}">'
    return f"{opening}{widths}<thead><tr>{tags('th', table.columns)}</tr></thead>\n{rows}</table>"


def _cell(lines: Sequence[str]) -> str:
    each = (tags("strong", [line]) if isinstance(line, Strong) else escape(line) for line in lines)
    return f"<td>{'<br>'.join(each)}</td>"


def _svg(picture: Picture, width_in: float, height_in: float) -> str:
    drawing = io.StringIO()
    with styled():
        figure = Figure((width_in, height_in), dpi=150)
        picture.draw(Canvas(figure, 0, 0, width_in, height_in))
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return drawing.getvalue()[drawing.getvalue().index("<svg") :]
