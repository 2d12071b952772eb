"""The report as one HTML file that needs nothing else."""

import io
from collections.abc import Iterable
from html import escape

from matplotlib.figure import Figure

from wheezewatch.dashboard.report.night import Night
from wheezewatch.dashboard.report.plots import INK, MUTED, RULE, draw_plots, height_in, styled
from wheezewatch.dashboard.report.wording import ALERT_COLUMNS, DISCLAIMER, word

POLICY = "default-src 'none'; style-src 'unsafe-inline'"

_WIDTH_IN = 7.4
_STYLE = f"""
@page {{ size: A4; margin: 12mm }}
body {{ max-width: 50rem; margin: 2rem auto; padding: 0 1rem; color: {INK};
  font: 14px/1.45 system-ui, sans-serif }}
h1 {{ margin: 0; font-size: 1.6em; overflow-wrap: anywhere }}
p {{ margin: 0.3em 0 }}
header p, dt, th, footer {{ color: {MUTED}; font-weight: 400 }}
dl {{ display: flex; flex-wrap: wrap; gap: 0.5em 2em; justify-content: space-between; padding: 0.7em 0;
  border-block: 1px solid {RULE} }}
dd {{ margin: 0; font-size: 1.5em; font-weight: 600 }}
svg {{ width: 100%; height: auto }}
svg text {{ font-family: inherit !important }}
table {{ width: 100%; margin-bottom: 0.8em; border-collapse: collapse }}
th, td {{ padding: 0.2em 0.6em 0.2em 0; border-bottom: 1px solid {RULE}; text-align: left }}
footer {{ margin-top: 1em; font-size: 0.85em }}
@media print {{ body {{ margin: 0; padding: 0; font-size: 10px }} svg {{ max-height: 148mm }} }}
"""


def render_html(night: Night) -> bytes:
    words = word(night)
    figures = "".join(
        f"<div>{tags('dt', [name])}{tags('dd', [value])}</div>" for name, value in words.figures.items()
    )
    rows = "".join(f"<tr>{tags('td', row)}</tr>" for row in words.alerts)
    table = f"<table><tr>{tags('th', ALERT_COLUMNS)}</tr>{rows}</table>" if rows else ""
    body = f"""<dl>{figures}</dl>
{tags("p", [words.findings])}
<div role="img" aria-label="Plots of the findings over time">{_plots(night)}</div>
{table}
{tags("p", words.remarks)}"""
    return html_document("Night report", words.title, words.subtitle, body)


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


def _plots(night: Night) -> str:
    drawing, total_in = io.StringIO(), height_in(night) + 0.4
    with styled():
        figure = Figure((_WIDTH_IN, total_in))
        draw_plots(figure, night, left=0.1, right=0.98, bottom=0.4 / total_in, top=1 - 0.36 / total_in)
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return drawing.getvalue()[drawing.getvalue().index("<svg") :]
