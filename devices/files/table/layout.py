"""Works out from a table's first lines how it is laid out."""

import csv
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat

from wheezewatch.devices.files.table.cells import (
    holds_value,
    is_unit,
    parse_clock,
    parse_numbers,
    shown_decimal_mark,
    unit_in_cell,
)
from wheezewatch.dsp.arrays import Floats

_SPACES = " "
_ONE_COLUMN = "\x1f"
_DELIMITERS = ("\t", ";", "|", ",", _SPACES, _ONE_COLUMN)
_JUDGED_LINES = 60
_MOST_LINES_IN_CELL = 10
_OPEN_QUOTE = re.compile(r'(^|[,;|\t]) ?"')
_LONGEST_HEADING = 120
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")
_SPACED_HEADING = re.compile(r'(?:"[^"]*"|[^\s(\[]+)(?:\s*[(\[][^)\]]*[)\]])?|\S+')
_WORD_START = re.compile(r"(?<=[\s_,/:.-])\w|(?<=[a-z])[A-Z]")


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
    """`columns` leaves out those that hold text. `skipped_lines` come before the first row of values."""

    delimiter: str
    skipped_lines: int
    width: int
    columns: tuple[Column, ...]


def rejoin_quoted(lines: Iterable[str]) -> Iterator[str]:
    """Undo the line breaks inside quoted cells. Blank lines take their place, so that numbers stay right.

    Unlike the csv module's own way, a stray quotation mark cannot swallow the rest of the file.
    """
    held: list[str] = []
    for line in lines:
        if not held and ('"' not in line or not line.count('"') % 2 or not _OPEN_QUOTE.search(line)):
            yield line
            continue
        held.append(line)
        if len(held) > 1 and line.count('"') % 2:
            held = ["".join(held).replace("\n", " ").rstrip(), *["\n"] * (len(held) - 1)]
        elif len(held) < _MOST_LINES_IN_CELL:
            continue
        yield from held
        held = []
    yield from held


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    for line in lines:
        if delimiter == _SPACES:
            yield line.split()
        elif '"' in line:
            yield next(
                csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
            )
        else:
            yield line.rstrip("\n").split(delimiter)


def find_layout(lines: Sequence[str]) -> Layout | None:
    """The layout of a table that begins with `lines`, or None if they hold no rows of numbers."""
    lines = [line.lstrip("\N{BYTE ORDER MARK}") for line in lines]
    judged = [line for line in lines if line.strip()][-_JUDGED_LINES:]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _fitness(judged, delimiter))
    if delimiter == "," and _fitness(judged, _ONE_COLUMN)[0] == _fitness(judged, ",")[0]:
        # Under a single heading, 0,87 is one number.
        single = _lay_out(lines, _ONE_COLUMN)
        above = [line for line in lines[: single.skipped_lines] if line.strip()] if single else []
        if above and "," not in above[-1]:
            return single
    return _lay_out(lines, delimiter)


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
    usual = Counter(filter(None, valued)).most_common(1)[0][0]
    first = valued.index(usual)
    for number in range(first - 1, -1, -1):
        filled = sum(bool(cell.strip()) for cell in rows[number])
        alike = filled == len(valued[number]) or len(rows[number]) == len(rows[first])
        if alike and valued[number][:1] == usual[:1]:
            first = number
        elif filled:
            break
    return first


def _lay_out(lines: Sequence[str], delimiter: str) -> Layout | None:
    rows = list(split_lines(lines, delimiter))
    valued = [tuple(at for at, cell in enumerate(row) if holds_value(cell)) for row in rows]
    if not any(valued):
        return None
    first = _first_row_of_values(rows, valued)
    cells: defaultdict[int, list[str]] = defaultdict(list)
    for row, positions in zip(rows[first:], valued[first:], strict=True):
        for at in positions:
            cells[at].append(row[at])
    width = Counter(
        len(row) for row, has in zip(rows[first:], valued[first:], strict=True) if has
    ).most_common()[0][0]
    headings = _headings(lines[:first], delimiter, {at for at in cells if at < width}) or [("", "")] * width
    marks = {at: shown_decimal_mark(column) for at, column in cells.items()}
    usual_mark = next(filter(None, marks.values()), "," if delimiter == ";" else ".")
    firsts = {at: column[0] for at, column in cells.items()}
    columns = [
        Column(
            at,
            label,
            unit_in_cell(firsts.get(at, "")) or unit,
            marks.get(at) or usual_mark,
            firsts.get(at, ""),
        )
        for at, (label, unit) in enumerate(headings)
        if at in cells or is_unit(unit)
    ]
    return Layout(delimiter, first, len(headings), tuple(columns)) if columns else None


def _headings(lines: Sequence[str], delimiter: str, positions: set[int]) -> list[tuple[str, str]]:
    """The label and the unit of each column, from the lines above the values at `positions`."""
    lines = [
        line.lstrip("#% ") for line in lines if any(map(str.isalnum, line)) and line[:4].lower() != "sep="
    ]
    cut = map(_SPACED_HEADING.findall, lines) if delimiter == _SPACES else split_lines(lines, delimiter)
    rows = [[_tidy(cell) for cell in row] for row in cut]
    named = [
        {at for at, cell in enumerate(row) if cell and not holds_value(cell)} & positions for row in rows
    ]
    rows = [
        row for row, own in zip(rows, named, strict=True) if len(own) > 1 or max(positions, default=0) in own
    ]
    if not rows:
        return []
    units = [cell.strip("()[]") for cell in rows[-1]]
    if len(rows) > 1 and any(map(is_unit, units)):
        labels = map(split_heading, rows[-2])
        return [
            (label, unit if is_unit(unit) else own or unit.strip("-"))
            for (label, own), unit in zip(labels, chain(units, repeat("")), strict=False)
        ]
    return [split_heading(cell) for cell in rows[-1]]


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:_LONGEST_HEADING])
    return " ".join("".join(sign for sign in text if sign.isprintable() or sign.isspace()).split()).strip(
        "\"'"
    )


def split_heading(heading: str) -> tuple[str, str]:
    """The label and the unit in the likes of "Flow (L/min)", "flow_l_s" and "timeMs"."""
    if bracketed := _BRACKETED.fullmatch(heading.rstrip(":* ")):
        return bracketed[1].strip(" _,-"), bracketed[2].strip()
    for start in (0, *(word.start() for word in _WORD_START.finditer(heading))):
        unit = heading[start:].strip("_. ").replace("_per_", "/")
        if is_unit(unit):
            return heading[:start].strip(" _,/:.-").removesuffix(" in") or heading, unit
    return heading, ""
