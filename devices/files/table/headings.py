"""The labels and units of a table's columns."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain, repeat

from wheezewatch.devices.files.table.cells import holds_value, is_unit
from wheezewatch.devices.files.table.lines import split_lines

_LONGEST_HEADING = 120
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")
_SPACED_HEADING = re.compile(r'(?:"[^"]*"|[^\s(\[]+)(?:\s*[(\[][^)\]]*[)\]])?|\S+')
_WORD_START = re.compile(r"(?<=[\s_,/:.-])\w|(?<=[a-z])[A-Z]")


def find_headings(lines: Sequence[str], delimiter: str, positions: set[int]) -> list[tuple[str, str]]:
    """The label and the unit of each column, from the lines above the values at `positions`."""
    lines = [line.lstrip("#% ") for line in lines if any(map(str.isalnum, line))]
    cut = split_lines(lines, delimiter, _SPACED_HEADING.findall)
    rows = [row for cells in cut if _heads_columns(row := list(map(_tidy, cells)), positions)]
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


def _heads_columns(row: list[str], positions: set[int]) -> bool:
    """Unlike a title, it has words above several of the values, or above the last."""
    named = {at for at, cell in enumerate(row) if at in positions and cell and not holds_value(cell)}
    return (len(named) > 1 or max(positions, default=0) in named) and not row[0].lower().startswith("sep=")


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:_LONGEST_HEADING])
    printable = "".join(sign if sign.isprintable() else " " for sign in text)
    return " ".join(printable.split()).strip("\"'")


def split_heading(heading: str) -> tuple[str, str]:
    """The label and the unit in the likes of "Flow (L/min)", "flow_l_s" and "timeMs"."""
    if bracketed := _BRACKETED.fullmatch(heading.rstrip(":* ")):
        return bracketed[1].strip(" _,-"), bracketed[2].strip()
    for start in (0, *(word.start() for word in _WORD_START.finditer(heading))):
        unit = heading[start:].strip("_. ").replace("_per_", "/")
        if is_unit(unit):
            return heading[:start].strip(" _,/:.-").removesuffix(" in") or heading, unit
    return heading, ""
