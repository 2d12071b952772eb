"""The report as one page of A4."""

import io
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wheezewatch.dashboard.report.night import Night
from wheezewatch.dashboard.report.plots import MUTED, RULE, draw_plots, height_in, styled
from wheezewatch.dashboard.report.wording import ALERT_COLUMNS, DISCLAIMER, Wording, word

_WIDTH_IN, _HEIGHT_IN, _MARGIN_IN = 8.27, 11.69, 0.6
_LINE_IN = 0.19
_FIGURE_COLUMNS_IN = (0, 1.9, 3.35, 4.75, 6.3)
_ALERT_COLUMNS_IN = (0, 1.3, 2.4, 3.05, 3.95, 4.85)


class _Sheet:
    """Writes down the page. `down_in` is the distance from its top."""

    def __init__(self) -> None:
        self.figure = Figure((_WIDTH_IN, _HEIGHT_IN))
        self.down_in = _MARGIN_IN

    @property
    def place(self) -> float:
        return 1 - self.down_in / _HEIGHT_IN

    def row(self, cells: Iterable[str], columns_in: Sequence[float], step_in: float, **style: Any) -> None:
        self.down_in += step_in
        for cell, across_in in zip(cells, columns_in, strict=True):
            self.figure.text((_MARGIN_IN + across_in) / _WIDTH_IN, self.place, cell, **style)

    def line(self, text: str, step_in: float = _LINE_IN, **style: Any) -> None:
        self.row([text], [0], step_in, **style)

    def rule(self, step_in: float) -> None:
        self.down_in += step_in
        ends = [_MARGIN_IN / _WIDTH_IN, 1 - _MARGIN_IN / _WIDTH_IN]
        self.figure.add_artist(Line2D(ends, [self.place] * 2, color=RULE, linewidth=0.6))


def render_pdf(night: Night) -> bytes:
    words, document = word(night), io.BytesIO()
    with styled():
        sheet = _Sheet()
        _write_head(sheet, words)
        sheet.down_in += 0.5
        top = sheet.place
        below_in = 0.75 + _LINE_IN * (len(words.alerts) + len(words.remarks) + 1)
        sheet.down_in = min(sheet.down_in + height_in(night), _HEIGHT_IN - _MARGIN_IN - below_in)
        edges = {"left": (_MARGIN_IN + 0.65) / _WIDTH_IN, "right": 1 - _MARGIN_IN / _WIDTH_IN}
        draw_plots(sheet.figure, night, bottom=sheet.place, top=top, **edges)
        _write_foot(sheet, words)
        sheet.figure.savefig(document, format="pdf", metadata={"Title": f"Night report: {words.title}"})
    return document.getvalue()


def _write_head(sheet: _Sheet, words: Wording) -> None:
    sheet.line("Night report", 0.1, size=9, color=MUTED)
    sheet.line(words.title, 0.3, size=17 if len(words.title) < 42 else 12, weight="bold")
    sheet.line(words.subtitle, 0.23, size=9, color=MUTED)
    sheet.rule(0.17)
    sheet.row(words.figures, _FIGURE_COLUMNS_IN, 0.22, color=MUTED)
    sheet.row(words.figures.values(), _FIGURE_COLUMNS_IN, 0.27, size=14, weight="bold")
    sheet.rule(0.15)
    sheet.down_in += 0.08
    for line in textwrap.wrap(words.findings, 102):
        sheet.line(line, size=9)


def _write_foot(sheet: _Sheet, words: Wording) -> None:
    sheet.down_in += 0.4
    if words.alerts:
        sheet.row(ALERT_COLUMNS, _ALERT_COLUMNS_IN, 0.13, color=MUTED)
    for row in words.alerts:
        sheet.rule(0.06)
        sheet.row(row, _ALERT_COLUMNS_IN, _LINE_IN - 0.06)
    sheet.down_in += 0.08
    for remark in words.remarks:
        sheet.line(remark)
    sheet.down_in = _HEIGHT_IN - _MARGIN_IN
    sheet.line(DISCLAIMER, 0.1, size=7, color=MUTED)
