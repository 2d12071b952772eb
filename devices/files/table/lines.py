"""Cuts lines of text into cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator

SPACES = " "
_MOST_LINES_IN_CELL = 10
_OPEN_QUOTE = re.compile(r'(^|[,;|\t]) ?"')
_SERIAL_MONITOR_STAMP = re.compile(r'("?)([\d:.]+) -> ')  # Arduino's is before each line, headings too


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


def split_stamp(line: str) -> tuple[str, str]:
    """The serial monitor's stamp, or nothing, and the rest of the line."""
    stamp = _SERIAL_MONITOR_STAMP.match(line) if " -> " in line else None
    return (stamp[2], stamp[1] + line[stamp.end() :]) if stamp else ("", line)


def split_lines(
    lines: Iterable[str], delimiter: str, at_spaces: Callable[[str], list[str]] = str.split
) -> Iterator[list[str]]:
    for line in lines:
        stamp, rest = split_stamp(line)
        if delimiter == SPACES:
            cells = at_spaces(rest)
        elif '"' in rest:
            cells = next(csv.reader([rest], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = rest.rstrip("\n").split(delimiter)
        yield ["clock" if rest.lstrip('"')[:1].isalpha() else stamp, *cells] if stamp else cells
