"""Cuts lines of text into cells."""

import csv
import re
from collections.abc import Iterable, Iterator

SPACES = " "
_MOST_LINES_IN_CELL = 10
_OPEN_QUOTE = re.compile(r'(^|[,;|\t]) ?"')
_SERIAL_MONITOR_STAMP = re.compile(r"([\d:.]+) -> ")  # Arduino's puts one before each line, headings too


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
        if " -> " in line and (stamp := _SERIAL_MONITOR_STAMP.match(line)):
            rest = line[stamp.end() :].replace(" -> ", " ")
            yield ["clock" if rest[:1].isalpha() else stamp[1], *next(split_lines([rest], delimiter))]
        elif delimiter == SPACES:
            yield line.split()
        elif '"' in line:
            yield next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            yield line.rstrip("\n").split(delimiter)
