"""Works out from a table's first lines how it is laid out."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from wheezewatch.devices.files.table.cells import (
    holds_value,
    is_unit,
    marks_missing,
    parse_clock,
    parse_numbers,
    shown_decimal_mark,
    unit_in_cell,
)
from wheezewatch.devices.files.table.exports import Export, Heading, find_export, labchart_row
from wheezewatch.devices.files.table.headings import find_headings
from wheezewatch.devices.files.table.labelled import as_table, find_labels
from wheezewatch.devices.files.table.lines import SPACES, split_lines
from wheezewatch.dsp.arrays import Floats

_ONE_COLUMN = "\x1f"
_DELIMITERS = ("\t", ";", "|", ",", SPACES, _ONE_COLUMN)
_JUDGED_LINES = 60


@dataclass(frozen=True)
class Column:
    position: int
    label: str
    unit: str
    decimal_mark: str
    first_cell: str

    @property
    def is_clock(self) -> bool:
        return not math.isnan(parse_clock(self.first_cell))

    def numbers(self, cells: Sequence[str]) -> Floats:
        if unit := unit_in_cell(self.first_cell):
            cells = [cell.strip().removesuffix(unit) for cell in cells]
        return parse_numbers(cells, self.decimal_mark)


@dataclass(frozen=True)
class Layout:
    """`late` columns have no number in the first lines: they hold text, or they start later.

    `skipped_lines` come before the first row of values.
    `export` is what a known program's header says. Lines with `labels` go through `as_table` first.
    """

    delimiter: str
    skipped_lines: int
    width: int
    columns: tuple[Column, ...]
    late: tuple[Column, ...]
    export: Export | None
    labels: tuple[str, ...] = ()


def find_layout(lines: Sequence[str]) -> Layout | None:
    """The layout of a table that begins with `lines`, or None if they hold no rows of numbers."""
    lines = [line.lstrip("\N{BYTE ORDER MARK}") for line in lines]
    if (export := find_export(lines)) is not None:
        lines[: export.lines] = ["\n"] * export.lines
        lines = ["\n" if export.in_blocks and labchart_row(line) else line for line in lines]
    elif labelled := find_labels(lines):
        layout = _lay_out(list(as_table(lines, labelled[0])), "\t", labelled[1])
        return layout and replace(layout, skipped_lines=0, labels=labelled[0])
    judged = [line for line in lines if line.strip()][-_JUDGED_LINES:]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _fitness(judged, delimiter))
    if delimiter == "," and _fitness(judged, _ONE_COLUMN)[0] == _fitness(judged, ",")[0]:
        # Under a single heading, 0,87 is one number.
        single = _lay_out(lines, _ONE_COLUMN, export)
        above = [line for line in lines[: single.skipped_lines] if line.strip()] if single else []
        if len(export.channels) == 1 if export else above and "," not in above[-1]:
            return single
    return _lay_out(lines, delimiter, export)


def _fitness(lines: Sequence[str], delimiter: str) -> tuple[int, bool, bool]:
    """How many lines then hold values, whether they are cut at all, and whether into values alone."""
    filled = ([cell for cell in row if cell.strip()] for row in split_lines(lines, delimiter))
    rows = [values for row in filled if any(values := list(map(holds_value, row)))]
    cut = sum(delimiter in line.strip(" ") for line in lines)
    # Counted coarsely, so that a title or a footer cannot tip the choice.
    return (
        math.ceil(2 * len(rows) / max(1, len(lines))),
        cut > len(rows) / 2,
        sum(map(all, rows)) > 0.9 * len(rows),
    )


def _first_row_of_values(rows: list[list[str]], valued: list[tuple[int, ...]]) -> int:
    """The first with values in the usual cells, or one just before it that only lacks some."""
    usual = statistics.mode(filter(None, valued))
    first = valued.index(usual)
    for number in range(first - 1, -1, -1):
        filled = sum(bool(cell.strip()) for cell in rows[number])
        alike = filled == len(valued[number]) or len(rows[number]) == len(rows[first])
        if (alike and valued[number][:1] == usual[:1]) or (filled and _has_gaps(rows[number], rows[first])):
            first = number
        elif filled:
            break
    return first


def _has_gaps(row: list[str], usual: list[str]) -> bool:
    """Whether it differs from a usual row only in which values are missing."""
    # The second is how pandas heads columns that have no names.
    if len(row) != len(usual) or row == ["", *map(str, range(len(row) - 1))]:
        return False
    judged = [cell for cell, other in zip(row, usual, strict=True) if holds_value(other)]
    return (any(map(holds_value, row)) or all(map(marks_missing, row))) and all(
        holds_value(cell) or marks_missing(cell) for cell in judged
    )


def _stated_headings(export: Export, rows: Sequence[list[str]]) -> list[Heading]:
    """A comment, or a delimiter at the end of each row, is no column."""
    filled = [at for row in rows for at, cell in enumerate(row) if holds_value(cell) or cell.lower() == "nan"]
    before = max(0, max(filled) + 1 - len(export.channels))
    timed = before and any(row and holds_value(row[0]) for row in rows)
    return [("time", "s") if timed and not at else ("row", "") for at in range(before)] + [*export.channels]


def _lay_out(lines: Sequence[str], delimiter: str, export: Export | None) -> Layout | None:
    rows = list(split_lines(lines, delimiter))
    valued = [tuple(at for at, cell in enumerate(row) if holds_value(cell)) for row in rows]
    if not any(valued):
        return None
    first = export.lines if export else _first_row_of_values(rows, valued)
    cells: defaultdict[int, list[str]] = defaultdict(list)
    for row, positions in zip(rows[first:], valued[first:], strict=True):
        for at in positions:
            cells[at].append(row[at])
    width = statistics.mode(len(row) for row, has in zip(rows[first:], valued[first:], strict=True) if has)
    if export:
        headings = _stated_headings(export, rows[first:])
    else:
        headings = find_headings(lines[:first], delimiter, {at for at in cells if at < width})
        if 0 < len(headings) == width - 1 and lines[first].startswith('"1"'):
            headings.insert(0, ("row", ""))  # R gives its quoted row names no heading
    marks = {at: shown_decimal_mark(column) for at, column in cells.items()}
    usual_mark = next(filter(None, marks.values()), "," if delimiter == ";" else ".")
    columns: list[Column] = []
    late: list[Column] = []
    for at, (label, unit) in enumerate(headings or [("", "")] * width):
        first_cell = cells[at][0] if at in cells else ""
        column = Column(at, label, unit_in_cell(first_cell) or unit, marks.get(at) or usual_mark, first_cell)
        (columns if first_cell or is_unit(unit) else late).append(column)
    width = len(headings) or width
    return Layout(delimiter, first, width, tuple(columns), tuple(late), export) if columns else None
