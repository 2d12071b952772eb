"""A report on as many pages of A4 as it needs. Text is wrapped by its true width, and none is cut off."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import accumulate
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from wheezewatch.dashboard.report.paper.document import (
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
from wheezewatch.stream.words.catalogue import say

_A4_IN, _MARGIN_IN, _GUTTER_IN, _FOOT_IN = (8.27, 11.69), 0.6, 0.09, 0.1
_LEADING = 1.35
_LEAST_SCALE = 0.7
_MOST_ROW_LINES = 30


@dataclass(frozen=True)
class _Line:
    text: str
    size: float
    colour: str
    bold: bool

    @property
    def height_in(self) -> float:
        return _LEADING * self.size / 72


@dataclass(frozen=True)
class _Strip:
    """A band across the page that is never split. `header` goes above it, if it begins a page."""

    height_in: float
    draw: Callable[[Canvas], None]
    stays_with_next: bool = False
    shrinks: bool = False
    header: "_Strip | None" = None


def render_pdf(document: Document) -> bytes:
    size_in = _A4_IN[::-1] if document.landscape else _A4_IN
    width_in, room_in = size_in[0] - 2 * _MARGIN_IN, size_in[1] - 2 * _MARGIN_IN - _FOOT_IN
    file = io.BytesIO()
    with styled(), PdfPages(file, metadata={"Title": f"{document.kind}: {document.title}"}) as pdf:
        head = [
            *_wrap(document.kind, width_in, 9, MUTED),
            *_wrap(Strong(document.title), width_in, 16 if len(document.title) < 42 else 12),
            *_wrap(document.subtitle, width_in, 9, MUTED),
        ]
        strips = [_row([head], [0], 0.04)]
        strips += [strip for block in document.blocks for strip in _strips(block, width_in)]
        pages = _paginate(_squeezed(strips, room_in), room_in)
        for number, page in enumerate(pages, 1):
            figure, top_in = Figure(size_in), _MARGIN_IN
            for strip in page:
                strip.draw(Canvas(figure, _MARGIN_IN, top_in, width_in, strip.height_in))
                top_in += strip.height_in
            # Loose sheets must still say whose they are.
            place = f"{document.title} \N{MIDDLE DOT} " + say(
                "page {page} of {pages}", page=number, pages=len(pages)
            )
            foot = [line for text in (place, disclaimer()) for line in _wrap(text, width_in, 7, MUTED)]
            _row([foot], [0], 0.06).draw(Canvas(figure, _MARGIN_IN, _MARGIN_IN + room_in, width_in, 0))
            pdf.savefig(figure, dpi=200)
    return file.getvalue()


def _strips(block: Block, width_in: float) -> Iterator[_Strip]:
    match block:
        case Figures(values):
            cells = [
                [_Line(name, 8, MUTED, False), _Line(value, 13, INK, True)] for name, value in values.items()
            ]
            needs_in = [max(_width_in(line.text, line.size, line.bold) for line in cell) for cell in cells]
            between_in = min(0.9, (width_in - sum(needs_in)) / max(1, len(cells) - 1))
            lefts_in = list(accumulate((need_in + between_in for need_in in needs_in), initial=0.0))
            yield _row([[]], [0], 0.02, ruled=True)
            yield _row(cells, lefts_in, 0.07, ruled=True)
        case Heading(text):
            yield replace(_row([[]], [0], 0.05), stays_with_next=True)
            yield replace(_row([_wrap(Strong(text), width_in, 10)], [0], 0.02), stays_with_next=True)
        case Paragraph(text, aside):
            lines = _wrap(text, width_in, 7.5, MUTED) if aside else _wrap(text, width_in, 9)
            yield _row([lines], [0], 0.05)
        case Table():
            yield from _table(block, width_in)
        case Picture():
            yield _Strip(block.height_in, block.draw, shrinks=True)


def _table(table: Table, width_in: float) -> Iterator[_Strip]:
    widths_in = [width_in * share / sum(table.columns.values()) for share in table.columns.values()]
    lefts_in = list(accumulate(widths_in, initial=0.0))

    def wrapped(cells: Sequence[Sequence[str]], colour: str) -> list[list[_Line]]:
        return [
            [line for text in cell for line in _wrap(text, cell_in - _GUTTER_IN, 7.5, colour)]
            for cell, cell_in in zip(cells, widths_in, strict=True)
        ]

    header = _row(wrapped([[name] for name in table.columns], MUTED), lefts_in, 0.03, ruled=True)
    yield replace(_row([[]], [0], 0.03), stays_with_next=True)
    yield replace(header, stays_with_next=True)
    for row in table.rows:
        cells = wrapped(table.lines(row), INK)
        for first in range(0, max(map(len, cells)), _MOST_ROW_LINES):
            part = [cell[first : first + _MOST_ROW_LINES] for cell in cells]
            yield replace(_row(part, lefts_in, 0.025, ruled=True), header=header)


def _row(
    cells: Sequence[Sequence[_Line]], lefts_in: Sequence[float], padding_in: float, *, ruled: bool = False
) -> _Strip:
    def draw(canvas: Canvas) -> None:
        figure, page_in = canvas.figure, canvas.figure.get_size_inches()
        for cell, left_in in zip(cells, lefts_in, strict=False):
            down_in = canvas.top_in + padding_in
            for line in cell:
                down_in += line.height_in
                at = (canvas.left_in + left_in) / page_in[0], 1 - (down_in - line.height_in / 4) / page_in[1]
                style: Any = {"size": line.size, "color": line.colour, "weight": _weight(line.bold)}
                figure.text(*at, line.text, **style)
        if ruled:
            ends = [canvas.left_in / page_in[0], (canvas.left_in + canvas.width_in) / page_in[0]]
            level = 1 - (canvas.top_in + canvas.height_in) / page_in[1]
            figure.add_artist(Line2D(ends, [level] * 2, color=RULE, linewidth=0.6))

    return _Strip(max(sum(line.height_in for line in cell) for cell in cells) + 2 * padding_in, draw)


def _squeezed(strips: list[_Strip], room_in: float) -> list[_Strip]:
    """With lower pictures, if that gets everything on one page, or else the first picture on the first."""
    first = next((number for number, strip in enumerate(strips, 1) if strip.shrinks), 0)
    for count in (len(strips), first) if first else ():
        excess_in = sum(strip.height_in for strip in strips[:count]) - room_in + 0.01
        scale = min(1, 1 - excess_in / sum(strip.height_in for strip in strips[:count] if strip.shrinks))
        if scale >= _LEAST_SCALE:
            lower = [replace(each, height_in=each.height_in * scale**each.shrinks) for each in strips[:count]]
            return lower + strips[count:]
    return strips


def _paginate(strips: list[_Strip], room_in: float) -> list[list[_Strip]]:
    pages: list[list[_Strip]] = [[]]
    group: list[_Strip] = []
    for strip in strips:
        group.append(strip)
        if not strip.stays_with_next:
            if sum(each.height_in for each in (*pages[-1], *group)) > room_in:
                pages.append([group[0].header] if group[0].header else [])
            pages[-1] += group
            group = []
    return pages


def _wrap(text: str, width_in: float, size: float, colour: str = INK) -> list[_Line]:
    bold = isinstance(text, Strong)
    width_of, lines = partial(_width_in, size=size, bold=bold), [""]
    for word in text.split():
        if lines[-1] and width_of(f"{lines[-1]} {word}") > width_in:
            lines.append("")
        elif lines[-1]:
            lines[-1] += " "
        # Only a word that is wider than a whole line is broken.
        for piece in [word] if width_of(word) <= width_in else word:
            if lines[-1] and width_of(lines[-1] + piece) > width_in:
                lines.append("")
            lines[-1] += piece
    return [_Line(line, size, colour, bold) for line in lines]


def _width_in(text: str, size: float, bold: bool) -> float:
    return size / 72 * sum(_advance(letter, bold) for letter in text)


@lru_cache(maxsize=1024)
def _advance(letter: str, bold: bool) -> float:
    """In ems. Measured between bars, since a space has no ink."""
    font = FontProperties(size=1, weight=_weight(bold))
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, False)[0] for text in (f"|{letter}|", "||")
    )
    return float(with_it - without)


def _weight(bold: bool) -> str:
    return "bold" if bold else "normal"
