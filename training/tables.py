"""Reads the rows of a corpus's tables."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wheezewatch.devices.files.table.cells import parse_number, shown_decimal_mark
from wheezewatch.devices.files.table.lines import rejoin_quoted, split_lines
from wheezewatch.devices.files.text import read_text
from wheezewatch.devices.frame import SourceError

_MOST_TITLE_LINES = 30


class CorpusError(Exception):
    """The message is one sentence that names the cause."""


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]
    decimal_mark: str

    def fault(self, what: str) -> CorpusError:
        return CorpusError(f"{self.place} {what}")

    def seconds(self, column: str) -> float:
        value = parse_number(self.cells[column].removesuffix("s"), self.decimal_mark)
        if not value >= 0:
            raise self.fault(f"has the {column} {self.cells[column]!r}, not a number of seconds")
        return value

    @property
    def path(self) -> str:
        return self.cells["path"].replace("\\", "/").removeprefix("./")

    @property
    def label(self) -> str:
        return unicodedata.normalize("NFKC", self.cells["label"]).lower().rstrip(".")


def _tidy(cell: str) -> str:
    """Without what cannot be seen, and with each accent spelled in one way."""
    spaced = " ".join(cell.split()) if not cell.isprintable() else cell
    return unicodedata.normalize("NFC", "".join(filter(str.isprintable, spaced))).strip()


def _column_name(heading: str) -> str:
    """`Start (s)` is `start_s`."""
    return "_".join(re.findall(r"[^\W_]+", heading.lower()))


def _find_header(path: Path, lines: Sequence[str], columns: Sequence[str]) -> tuple[int, str, list[str]]:
    """The number of the line that names the columns, under any titles; its delimiter; and the names."""
    candidates = [
        (number, delimiter, list(map(_column_name, cells)))
        for delimiter in ",;\t"
        for number, cells in enumerate(split_lines(lines[:_MOST_TITLE_LINES], delimiter), 1)
    ]
    header = max(candidates, key=lambda each: len({*columns} & {*each[2]}), default=(0, ",", []))
    if missing := [name for name in columns if name not in header[2]]:
        raise CorpusError(f"{path} has no column {missing[0]}; its headings must name {', '.join(columns)}")
    return header


def read_rows(path: Path, columns: Sequence[str]) -> Iterator[Row]:
    """Whichever way a spreadsheet saved them."""
    try:
        lines = list(rejoin_quoted(f"{line}\n" for line in read_text(path).split("\n")))
    except SourceError as error:
        raise CorpusError(str(error)) from error
    header_line, delimiter, names = _find_header(path, lines, columns)
    table = [list(map(_tidy, cells)) for cells in split_lines(lines[header_line:], delimiter)]
    times = [
        cell.removesuffix("s")
        for cells in table
        for name, cell in zip(names, cells, strict=False)
        if name.endswith("_s")
    ]
    # Times come in thousandths far more often than in whole thousands.
    mark = shown_decimal_mark(times) or ("," if any("," in cell for cell in times) else ".")
    for number, cells in enumerate(table, header_line + 1):
        if not any(cells):
            continue
        row = Row(f"line {number} of {path}", dict(zip(names, cells, strict=False)), mark)
        if any(cells[len(names) :]):
            raise row.fault("has more cells than headings; if they hold commas, save it with semicolons")
        if empty := [name for name in columns if not row.cells.get(name)]:
            raise row.fault(f"has no {empty[0]}")
        yield row
