"""A table as a container of tracks. One pass measures it, and each read is another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.files.table.cells import SECONDS_IN, holds_value
from wheezewatch.devices.files.table.grid import Grid, RateMeter
from wheezewatch.devices.files.table.layout import Column, find_layout
from wheezewatch.devices.files.table.lines import rejoin_quoted, split_lines
from wheezewatch.devices.files.table.rounding import RoundedClock
from wheezewatch.devices.files.table.timing import (
    Stopwatch,
    TimeRunsBackError,
    find_time_column,
    guess_time_unit,
    is_counter,
    spread_ties,
)
from wheezewatch.devices.files.text import open_text
from wheezewatch.dsp.arrays import Floats, Integers

_HEAD_LINES = 400
_CHUNK_LINES = 8192
_LONGEST_LINE = 16_384
_MOST_TIED_ROWS = 200_000
_LONGEST_S = 366 * 86_400

# Times in seconds, the numbers of the rows, and rows x columns of values.
_Chunk = tuple[Floats, Integers, Floats]


@dataclass(frozen=True)
class _Rows:
    cells: list[list[str]]
    lines: Integers

    def column(self, column: Column) -> list[str]:
        at = column.position
        return [row[at] if at < len(row) else "" for row in self.cells]

    def numbers(self, column: Column) -> Floats:
        return column.numbers(self.column(column))


class TableFile(Container):
    """`rate_hz`, if given, takes the place of the time column."""

    def __init__(self, path: Path, rate_hz: float | None = None) -> None:
        super().__init__(path)
        with open_text(path) as file:
            layout = find_layout(list(islice(self._lines(file), _HEAD_LINES)))
        if layout is None:
            raise self.fault("is text, but holds no rows of numbers")
        self._layout, self._rate_hz = layout, rate_hz
        head = next(self._rows())
        self._time = find_time_column(layout.columns, head.numbers(layout.columns[0]))
        self._seconds_per_unit = 1.0 if rate_hz else self._find_time_unit(head)
        self._columns = {
            column.position + 1: column
            for column in layout.columns
            if not (column is self._time or column.is_clock or is_counter(column))
        }
        self._even_hz: float | None = None
        self._measure(clock := RoundedClock())
        if even_hz := clock.rate_hz:
            self._even_hz, self.tracks = even_hz, []
            self._measure()

    def _find_time_unit(self, head: _Rows) -> float:
        if self._time is None:
            raise self.fault("has no column of times; give its rows per second with --rate-hz")
        if self._time.is_clock:
            return 1.0
        if (stated := self._time.unit.casefold()) in SECONDS_IN:
            return SECONDS_IN[stated]
        unit = guess_time_unit(head.numbers(self._time))
        if unit is None:
            raise self.fault("has times with no unit; head them 'time (ms)' or the like, or give --rate-hz")
        if unit != "s":
            self.warn(f"has times with no unit, which are taken as {unit}")
        return SECONDS_IN[unit]

    def _measure(self, clock: RoundedClock | None = None) -> None:
        columns = list(self._columns.values())
        if not columns:
            raise self.fault("holds times, but no values beside them")
        meters = [RateMeter() for _ in columns]
        last_s = 0.0
        for times_s, rows, values in self._chunks(columns, clock):
            last_s = float(times_s[-1])
            for meter, present in zip(meters, np.isfinite(values).T, strict=True):
                meter.add(times_s[present], rows[present])
        if last_s > _LONGEST_S:
            raise self.fault("has times that span more than a year; check their unit, and the last rows")
        self._rows_apart = {}
        for number, column, meter in zip(self._columns, columns, meters, strict=True):
            if rate_hz := meter.rate_hz:
                self._rows_apart[number] = meter.rows_apart
                self.tracks.append(Track(number, column.label, column.unit, rate_hz))
        if not self.tracks:
            raise self.fault("has too few rows that hold both a time and a value")
        self.duration_s = last_s + 1 / max(track.rate_hz for track in self.tracks)

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        grid = Grid(tracks[0].rate_hz, self._rows_apart[tracks[0].number])
        for times_s, rows, values in self._chunks([self._columns[track.number] for track in tracks]):
            present = np.isfinite(values).all(axis=1)
            yield from grid.place(times_s[present], rows[present], values[present])

    def _lines(self, file: TextIO) -> Iterator[str]:
        return rejoin_quoted(self._bounded_lines(file))

    def _bounded_lines(self, file: TextIO) -> Iterator[str]:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE and "\0" not in line:
                raise self.fault(f"has a line of over {_LONGEST_LINE} characters, so it is not a table")
            yield line

    def _rows(self) -> Iterator[_Rows]:
        """The rows under the headings, without the blank ones."""
        layout = self._layout
        blank = layout.delimiter + ' \t\n"\0\x1a'
        with open_text(self.path) as file:
            numbered = islice(enumerate(self._lines(file), 1), layout.skipped_lines, None)
            filled = ((number, line) for number, line in numbered if line.strip(blank))
            while chunk := list(islice(filled, _CHUNK_LINES)):
                numbers, lines = zip(*chunk, strict=True)
                cells = list(split_lines(lines, layout.delimiter))
                if max(map(len, cells)) > layout.width:
                    self._refuse_spilt_rows(cells, numbers)
                if not lines[-1].endswith("\n") and self._is_cut_short(cells[-1]):
                    self.warn("is cut off in its last row, and is read as far as it goes")
                    cells[-1] = []
                yield _Rows(cells, np.array(numbers))

    def _is_cut_short(self, row: list[str]) -> bool:
        return len(row) <= self._layout.columns[-1].position and holds_value(row[0])

    def _refuse_spilt_rows(self, cells: list[list[str]], lines: Sequence[int]) -> None:
        width = self._layout.width
        for row, line in zip(cells, lines, strict=True):
            if len(row) > width and holds_value(row[0]) and holds_value(row[width]):
                raise self.fault(
                    f"has {len(row)} cells in line {line} and {width} columns; "
                    "if its numbers hold commas, save it with semicolons or tabs"
                )

    def _timed_chunks(
        self, columns: Sequence[Column], clock: RoundedClock | None
    ) -> Iterator[tuple[Floats, Floats]]:
        stopwatch = Stopwatch(self._time, self._seconds_per_unit) if self._time else None
        count = 0
        for rows in self._rows():
            values = np.column_stack([rows.numbers(column) for column in columns])
            if self._rate_hz:
                yield (count + np.arange(len(values))) / self._rate_hz, values
                count += len(values)
                continue
            assert stopwatch is not None
            assert self._time is not None
            try:
                times_s = stopwatch.read(rows.column(self._time), rows.lines)
            except TimeRunsBackError as error:
                raise self.fault(
                    f"goes back in time at line {error}; sort it, or ignore its times with --rate-hz"
                ) from None
            timed = np.isfinite(times_s)
            if np.isfinite(values[~timed]).any():
                self.warn("has rows with values but no time, which are left out")
            times_s = times_s[timed]
            if clock is not None:
                clock.add(times_s)
            if self._even_hz:
                times_s = (count + np.arange(len(times_s))) / self._even_hz
                count += len(times_s)
            yield times_s, values[timed]

    def _chunks(self, columns: Sequence[Column], clock: RoundedClock | None = None) -> Iterator[_Chunk]:
        """Rows with times that rise strictly from 0."""
        count, first_s = 0, 0.0
        for times_s, values in self._untied(self._timed_chunks(columns, clock), len(columns)):
            first_s = first_s if count else float(times_s[0])
            yield times_s - first_s, count + np.arange(len(values)), values
            count += len(values)

    def _untied(self, chunks: Iterator[tuple[Floats, Floats]], width: int) -> Iterator[tuple[Floats, Floats]]:
        """The rows of a chunk's last time wait, as more of them may follow."""
        times_s, values = np.empty(0), np.empty((0, width))
        for more_s, more in chunks:
            if len(times_s) and (ready := int(np.searchsorted(times_s, times_s[-1]))):
                yield spread_ties(times_s[:ready], times_s[ready]), values[:ready]
                times_s, values = times_s[ready:], values[ready:]
            if len(times_s) > _MOST_TIED_ROWS:
                raise self.fault("has times that stand still; give its rows per second with --rate-hz")
            times_s, values = np.concatenate([times_s, more_s]), np.concatenate([values, more])
        if len(times_s):
            yield spread_ties(times_s, None), values
