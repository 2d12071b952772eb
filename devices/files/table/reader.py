"""A table as a container of tracks. One pass measures it, and each read is another."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wheezewatch.devices.files.channels.choice import says_what_it_is
from wheezewatch.devices.files.container import Block, Container, Track, mark_gaps
from wheezewatch.devices.files.spool import Seeker, Spool
from wheezewatch.devices.files.table.cells import SECONDS_IN
from wheezewatch.devices.files.table.grid import Grid, RateMeter
from wheezewatch.devices.files.table.layout import Column
from wheezewatch.devices.files.table.rounding import RoundedClock
from wheezewatch.devices.files.table.rows import Rows, read_layout, read_rows
from wheezewatch.devices.files.table.timing import (
    Stopwatch,
    TimeRunsBackError,
    are_intervals,
    find_time_column,
    guess_time_unit,
    is_counter,
    read_stamps,
    rises,
    runs_backwards,
    spread_ties,
)
from wheezewatch.dsp.arrays import Floats, Integers

_MOST_TIED_ROWS = 200_000
_LONGEST_S = 366 * 86_400
_START_LABELS = ("", "start", "begin", "onset")

# Times in seconds, the numbers of the rows, and rows x columns of values.
_Chunk = tuple[Floats, Integers, Floats]


class TableFile(Container):
    """`rate_hz`, if given, takes the place of the time column."""

    def __init__(self, path: Path, rate_hz: float | None = None) -> None:
        super().__init__(path)
        self._layout = layout = read_layout(self)
        self._seeker = Seeker()
        if (head := next(read_rows(self, layout), None)) is None:
            raise self.fault("is text, but holds no rows of numbers")
        # Where a header names every column, none is taken for the time by its looks.
        first_values = np.empty(0) if layout.export else head.numbers(layout.columns[0])
        self._time = find_time_column(layout.columns, first_values)
        if layout.export and (layout.export.even or self._time is None):
            rate_hz = rate_hz or layout.export.rate_hz
        self._rate_hz = rate_hz
        self._newest_first = bool(
            self._time and runs_backwards(read_stamps(self._time, head.column(self._time)))
        )
        self._seconds_per_unit = 1.0 if rate_hz else self._find_time_unit(head)
        first = layout.columns[0]
        # pandas and R give their row numbers no heading.
        row_numbers = (
            first if not (first.position or first.label) and self._time and rises(first_values) else None
        )
        self._columns = {
            column.position + 1: column
            for column in sorted(layout.columns + layout.late, key=lambda column: column.position)
            if not (column in (self._time, row_numbers) or column.is_clock or is_counter(column))
        }
        self._even_hz: float | None = None
        self._measure(clock := RoundedClock())
        if even_hz := clock.rate_hz:
            self._even_hz, self.tracks = even_hz, []
            self._measure()
        if layout.export and layout.export.rows and rate_hz:
            promised_s = layout.export.rows / rate_hz
            if self.duration_s < promised_s - 1 / min(track.rate_hz for track in self.tracks):
                self.warn_of_cut(promised_s)

    def _find_time_unit(self, head: Rows) -> float:
        if self._time is None:
            raise self.fault("has no column of times; give its rows per second with --rate-hz")
        if self._time.is_clock:
            return 1.0
        if (stated := self._time.unit.casefold()) in SECONDS_IN:
            return SECONDS_IN[stated]
        for ends in self._layout.columns[1:2] if self._time.label.casefold() in _START_LABELS else ():
            if ends is not self._time and are_intervals(head.numbers(self._time), head.numbers(ends)):
                raise self.fault("lists starts and ends, as a file of labels does, and is not a recording")
        unit = guess_time_unit(head.numbers(self._time)[:: -1 if self._newest_first else 1])
        if unit is None:
            raise self.fault("has times with no unit; head them 'time (ms)' or the like, or give --rate-hz")
        if unit != "s":
            self.warn(f"has times with no unit, which are taken as {unit}")
        return SECONDS_IN[unit]

    def _measure(self, clock: RoundedClock | None = None) -> None:
        columns = list(self._columns.values())
        nothing = self.fault("holds times, but no values beside them")
        if not columns:
            raise nothing
        meters, gaps = [RateMeter() for _ in columns], [0] * len(columns)
        last_s = 0.0
        for times_s, rows, values in self._chunks(columns, clock):
            last_s, gaps = float(times_s[-1]), mark_gaps(gaps, int(rows[0]), values)
            for meter, present in zip(meters, np.isfinite(values).T, strict=True):
                meter.add(times_s[present], rows[present])
        if last_s > _LONGEST_S:
            raise self.fault("has times that span more than a year; check their unit, and the last rows")
        self._rows_apart, self._gaps = {}, dict(zip(self._columns, gaps, strict=True))
        for number, column, meter in zip(self._columns, columns, meters, strict=True):
            if rate_hz := meter.rate_hz:
                self._rows_apart[number] = meter.rows_apart
                self.tracks.append(Track(number, column.label, column.unit, rate_hz))
            elif says_what_it_is(Track(number, column.label, column.unit, 0)):
                self.warn(f"has too few numbers in its column {column.label!r}, which is left out")
        if not self.tracks:
            begun = any(column in self._layout.columns for column in columns)
            raise self.fault("has too few rows that hold both a time and a value") if begun else nothing
        fastest_hz = max(track.rate_hz for track in self.tracks)
        self.duration_s = (round(last_s * fastest_hz, 3) + 1) / fastest_hz

    def gaps_of(self, tracks: Sequence[Track]) -> list[int]:
        return [self._gaps[track.number] for track in tracks]

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        return self._seeker.blocks(self._read, tracks, start)

    def _read(self, tracks: Sequence[Track]) -> Iterator[Block]:
        grid = Grid(tracks[0].rate_hz, self._rows_apart[tracks[0].number])
        for times_s, rows, values in self._chunks([self._columns[track.number] for track in tracks]):
            present = np.isfinite(values).all(axis=1)
            yield from grid.place(times_s[present], rows[present], values[present])

    def _stamped(self, columns: Sequence[Column]) -> Iterator[tuple[Floats, Floats]]:
        """Rows in the order of the file, with their distance in time from the first."""
        sign = -1 if self._newest_first else 1
        stopwatch = Stopwatch(self._time, sign * self._seconds_per_unit) if self._time else None
        count = block = 0
        for rows in read_rows(self, self._layout):
            values = np.column_stack([rows.numbers(column) for column in columns])
            if restarts := rows.block != block:
                self.warn("holds several blocks, which are read one after another")
                block = rows.block
            if self._rate_hz or stopwatch is None:
                yield (count + np.arange(len(values))) / (self._rate_hz or 1), values
                count += len(values)
                continue
            try:
                times_s = stopwatch.read(rows.column(stopwatch.column), rows.lines, restarts=restarts)
            except TimeRunsBackError as error:
                raise self.fault(
                    f"goes {'forward' if self._newest_first else 'back'} in time at line {error}; "
                    "sort it, or ignore its times with --rate-hz"
                ) from None
            timed = np.isfinite(times_s)
            if np.isfinite(values[~timed]).any():
                self.warn("has rows with values but no time, which are left out")
            yield times_s[timed], values[timed]

    def _timed_chunks(
        self, columns: Sequence[Column], clock: RoundedClock | None
    ) -> Iterator[tuple[Floats, Floats]]:
        count, chunks = 0, self._stamped(columns)
        for times_s, values in _oldest_first(chunks) if self._newest_first else chunks:
            if clock is not None and not self._rate_hz:
                clock.add(times_s)
            if self._even_hz:
                times_s = (count + np.arange(len(times_s))) / self._even_hz
                count += len(times_s)
            yield times_s, values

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


def _oldest_first(chunks: Iterator[tuple[Floats, Floats]]) -> Iterator[tuple[Floats, Floats]]:
    spool = Spool(np.column_stack(chunk)[::-1] for chunk in chunks)
    for number in reversed(range(len(spool))):
        rows = spool[number]
        yield -rows[:, 0], rows[:, 1:]
