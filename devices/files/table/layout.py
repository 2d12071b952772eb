"""Works out from a table's first lines how it is laid out."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from wheezewatch.devices.files.table.cells import holds_value, parse_clock, shown_decimal_mark
from wheezewatch.devices.flow_units import litres_per_second

SECONDS_IN = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "seg"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\N{GREEK SMALL LETTER MU}s", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
}
_SPACES = " "
_ONE_COLUMN = "\x1f"
_DELIMITERS = ("\t", ";", "|", ",", _SPACES, _ONE_COLUMN)
_JUDGED_LINES = 60
_LONGEST_HEADING = 120
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")
_WORD_START = re.compile(r"(?<=[\s_,/:.-])\w|(?<=[a-z])[A-Z]")


@dataclass(frozen=True)
class Column:
    position: int
    label: str
    unit: str
    decimal_mark: str
    is_clock: bool
    first_cell: str


@dataclass(frozen=True)
class Layout:
    """`columns` leaves out those that hold text. `skipped_lines` come before the first row of values."""

    delimiter: str
    skipped_lines: int
    width: int
    columns: tuple[Column, ...]


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """One row for each line, so that a stray quotation mark cannot swallow the rest of the file."""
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
    layout = _lay_out(lines, max(_DELIMITERS, key=lambda delimiter: _fitness(judged, delimiter)))
    if layout and layout.delimiter == "," and layout.width == 2 and layout.skipped_lines:
        # Under a single heading, 0,87 is one number.
        above = next((line for line in reversed(lines[: layout.skipped_lines]) if line.strip()), ",")
        if "," not in above and _fitness(judged, _ONE_COLUMN)[0] == _fitness(judged, ",")[0]:
            return _lay_out(lines, _ONE_COLUMN)
    return layout


def _fitness(lines: Sequence[str], delimiter: str) -> tuple[int, bool]:
    """How many lines this delimiter cuts into cells with values, and whether it cuts them at all."""
    rows = [row for row in split_lines(lines, delimiter) if any(map(holds_value, row))]
    cut = sum(len(row) > 1 for row in rows)
    # Counted coarsely, so that a title or a footer cannot tip the choice.
    return round(2 * len(rows) / max(1, len(lines)) + 0.49), cut > len(rows) / 2


def _lay_out(lines: Sequence[str], delimiter: str) -> Layout | None:
    rows = list(split_lines(lines, delimiter))
    kinds = [tuple(at for at, cell in enumerate(row) if holds_value(cell)) for row in rows]
    if not any(kinds):
        return None
    usual = Counter(kind for kind in kinds if kind).most_common(1)[0][0]
    first = kinds.index(usual)
    for number in range(first - 1, -1, -1):
        if kinds[number] and kinds[number][0] == usual[0] and len(rows[number]) == len(rows[first]):
            first = number
        elif any(cell.strip() for cell in rows[number]):
            break
    body = [row for row, kind in zip(rows[first:], kinds[first:], strict=True) if kind]
    width = Counter(map(len, body)).most_common(1)[0][0]
    positions = sorted({at for kind in kinds[first:] for at in kind if at < width})
    headings = _headings(lines[:first], delimiter, width, positions)
    cells = {at: [row[at] for row in body if at < len(row) and holds_value(row[at])] for at in positions}
    marks = {at: shown_decimal_mark(cells[at]) for at in positions}
    usual_mark = next(filter(None, marks.values()), "," if delimiter == ";" else ".")
    columns = [
        Column(
            at,
            *headings[at],
            marks[at] or usual_mark,
            not math.isnan(parse_clock(cells[at][0])),
            cells[at][0],
        )
        for at in positions
    ]
    return Layout(delimiter, first, max(width, len(headings)), tuple(columns))


def _headings(
    lines: Sequence[str], delimiter: str, width: int, positions: list[int]
) -> list[tuple[str, str]]:
    """The label and the unit of each column, from the lines above the values."""
    lines = [
        line.lstrip("#% ") for line in lines if any(map(str.isalnum, line)) and line[:4].lower() != "sep="
    ]
    if delimiter == _SPACES:
        rows = [re.findall(r'(?:"[^"]*"|[^\s(\[]+)(?:\s*[(\[][^)\]]*[)\]])?|\S+', line) for line in lines]
    else:
        rows = list(split_lines(lines, delimiter))
    rows = [[_tidy(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    wide = [row for row in rows if sum(bool(row[at]) for at in positions) >= min(2, len(positions))]
    rows = wide or [row for row in rows[-1:] if row[positions[-1]]]
    if not rows:
        return [("", "")] * width
    units = [cell.strip("()[]") for cell in rows[-1]]
    if len(rows) > 1 and any(map(_is_unit, units)):
        labels = map(split_heading, rows[-2])
        return [
            (label, unit or own) for (label, own), unit in zip(labels, units + [""] * width, strict=False)
        ]
    return [split_heading(cell) for cell in rows[-1]]


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:_LONGEST_HEADING])
    return " ".join("".join(sign for sign in text if sign.isprintable() or sign.isspace()).split()).strip(
        "\"'"
    )


def _is_unit(text: str) -> bool:
    return text.casefold() in SECONDS_IN or litres_per_second(text) is not None


def split_heading(heading: str) -> tuple[str, str]:
    """The label and the unit in the likes of "Flow (L/min)", "flow_l_s" and "timeMs"."""
    if bracketed := _BRACKETED.fullmatch(heading.rstrip(":* ")):
        return bracketed[1].strip(" _,-"), bracketed[2].strip()
    for start in (0, *(word.start() for word in _WORD_START.finditer(heading))):
        unit = heading[start:].strip("_ ").replace("_per_", "/")
        if _is_unit(unit):
            return heading[:start].strip(" _,/:.-").removesuffix(" in") or heading, unit
    return heading, ""
