"""Reads a table's lines as rows of cells, so many at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import TextIO

import numpy as np

from wheezewatch.devices.files.container import Container
from wheezewatch.devices.files.table.cells import holds_value
from wheezewatch.devices.files.table.exports import ExportError, labchart_channels, labchart_row
from wheezewatch.devices.files.table.labelled import as_table
from wheezewatch.devices.files.table.layout import Column, Layout, find_layout
from wheezewatch.devices.files.table.lines import rejoin_quoted, split_lines
from wheezewatch.devices.files.text import open_text
from wheezewatch.dsp.arrays import Floats, Integers

_HEAD_LINES = 400
_CHUNK_LINES = 8192
_CHUNK_CELLS = 1 << 19
_LONGEST_LINE = 16_384

_Numbered = tuple[int, str]


@dataclass(frozen=True)
class Rows:
    """`block` counts the times that the header came again before these rows."""

    cells: list[list[str]]
    lines: Integers
    block: int

    def column(self, column: Column) -> list[str]:
        at = column.position
        return [row[at] if at < len(row) else "" for row in self.cells]

    def numbers(self, column: Column) -> Floats:
        return column.numbers(self.column(column))


def read_layout(table: Container) -> Layout:
    with open_text(table.path) as file:
        try:
            layout = find_layout(list(islice(_lines(table, file), _HEAD_LINES)))
        except ExportError as error:
            raise table.fault(str(error)) from None
    if layout is None:
        raise table.fault("is text, but holds no rows of numbers")
    return layout


def read_rows(table: Container, layout: Layout) -> Iterator[Rows]:
    """The rows under the headings, without the blank ones."""
    blank = layout.delimiter + ' \t\n"\0\x1a'
    together = max(2, min(_CHUNK_LINES, _CHUNK_CELLS // layout.width))
    with open_text(table.path) as file:
        text = as_table(_lines(table, file), layout.labels) if layout.labels else _lines(table, file)
        numbered = islice(enumerate(text, 1), layout.skipped_lines, None)
        filled = ((number, line) for number, line in numbered if line.strip(blank))
        for block, own in _blocks(table, layout, filled):
            while chunk := list(islice(own, together)):
                numbers, lines = zip(*chunk, strict=True)
                cells = list(split_lines(lines, layout.delimiter))
                if max(map(len, cells)) > layout.width:
                    _refuse_spilt_rows(table, layout.width, cells, numbers)
                if not lines[-1].endswith("\n") and _is_cut_short(cells[-1], layout):
                    table.warn("is cut off in its last row, and is read as far as it goes")
                    cells[-1] = []
                yield Rows(cells, np.array(numbers), block)


def _lines(table: Container, file: TextIO) -> Iterator[str]:
    def bounded() -> Iterator[str]:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE and "\0" not in line:
                raise table.fault(f"has a line of over {_LONGEST_LINE} characters, so it is not a table")
            yield line

    return rejoin_quoted(bounded())


def _blocks(
    table: Container, layout: Layout, lines: Iterator[_Numbered]
) -> Iterable[tuple[int, Iterator[_Numbered]]]:
    """LabChart repeats its header each time that recording was started again."""
    if not (layout.export and layout.export.in_blocks):
        yield 0, lines
        return
    block = 0
    for is_header, own in groupby(lines, key=lambda line: labchart_row(line[1]) is not None):
        if not is_header:
            yield block, own
            continue
        block += 1
        numbers, texts = zip(*islice(own, _HEAD_LINES), strict=True)
        if labchart_channels(dict(filter(None, map(labchart_row, texts)))) != layout.export.channels:
            raise table.fault(
                f"changes its channels or units at line {numbers[0]}; export each block by itself"
            )


def _is_cut_short(row: list[str], layout: Layout) -> bool:
    return 0 < len(row) <= layout.columns[-1].position and holds_value(row[0])


def _refuse_spilt_rows(table: Container, width: int, cells: list[list[str]], lines: Sequence[int]) -> None:
    for row, line in zip(cells, lines, strict=True):
        if len(row) > width and holds_value(row[0]) and holds_value(row[width]):
            raise table.fault(
                f"has {len(row)} cells in line {line} and {width} columns; "
                "if its numbers hold commas, save it with semicolons or tabs"
            )
