"""Questions to the store."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

from wheezewatch.stream.findings import Alert, BedRecord, CasEvent, Excerpt, Gap, Minute
from wheezewatch.stream.store.records import (
    RUNNING,
    RUNNING_PREFIX,
    Change,
    Page,
    Period,
    Span,
    TrendPoint,
    Verdict,
)
from wheezewatch.stream.store.schema import FILE_NAME, connect
from wheezewatch.stream.store.sums import STEPS_S, SUMS

MAX_PAGE_ITEMS = 1000

_CHANGED = (
    "FROM records INDEXED BY records_by_type WHERE type = ? AND sequence > ? AND bed IN (ifnull(?, bed), '')"
)

Kept = TypeVar("Kept", bound=BedRecord)


def type_name(model: type[BedRecord]) -> str:
    return str(model.model_fields["type"].default)


class History:
    """Reads a data folder, even while a monitor writes to it. Any thread may call; calls block.

    `model` is the class of the records wanted, such as CasEvent, Sound, Minute, Alert or Note.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._idle: SimpleQueue[sqlite3.Connection] = SimpleQueue()
        self._idle.put(connect(self.path, writable=False))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get().close()

    def get(self, model: type[Kept], id: str) -> Kept | None:
        rows = self._ask("SELECT body FROM records WHERE id = ? AND type = ?", id, type_name(model))
        return model.model_validate_json(rows[0][0]) if rows else None

    def page(
        self,
        model: type[Kept],
        span: Span,
        *,
        cursor: str | None = None,
        limit: int = 100,
        newest_first: bool = True,
        kind: str | None = None,
    ) -> Page[Kept]:
        """In order of time, and of one `kind` if given. Raises `ValueError` for a cursor no page gave."""
        if not 1 <= limit <= MAX_PAGE_ITEMS:
            raise ValueError(f"the limit is {limit}; it must be from 1 to {MAX_PAGE_ITEMS}")
        where, values = _conditions(span)
        if kind is not None:
            where += " AND json_extract(body, '$.kind') = ?"
            values.append(kind)
        beyond, order = ("<", "DESC") if newest_first else (">", "ASC")
        if cursor is not None:
            time, id = read_cursor(cursor)
            where += f" AND time {beyond}= ? AND (time, id) {beyond} (?, ?)"
            values += [time, time, id]
        index = "records_by_time" if span.bed is None else "records_by_bed"
        rows = self._ask(
            f"SELECT time, id, body FROM records INDEXED BY {index} WHERE type = ? AND {where} "
            f"ORDER BY time {order}, id {order} LIMIT ?",
            type_name(model),
            *values,
            limit + 1,
        )
        following = "{!r}_{}".format(*rows[limit - 1]) if len(rows) > limit else None
        return Page([model.model_validate_json(body) for *_, body in rows[:limit]], following)

    def each(self, model: type[Kept], span: Span, *, kind: str | None = None) -> Iterator[Kept]:
        """All of a span's records, oldest first, in constant memory."""
        cursor = None
        while True:
            page = self.page(model, span, cursor=cursor, limit=MAX_PAGE_ITEMS, newest_first=False, kind=kind)
            yield from page.items
            if (cursor := page.next) is None:
                return

    def changes(
        self, model: type[Kept], after: int, limit: int = 100, *, bed: str | None = None
    ) -> list[Change[Kept]]:
        """Records added or changed since a sequence number. Numbers are never reused.

        What is about the monitor itself counts for every `bed`.
        """
        ended = "SELECT id FROM periods WHERE number = period AND end_time IS NOT NULL"
        question = f"SELECT sequence, body, ({ended}) {_CHANGED} ORDER BY sequence LIMIT ?"
        rows = self._ask(question, type_name(model), after, bed, limit)
        return [Change(sequence, model.model_validate_json(body), period) for sequence, body, period in rows]

    def excess(self, model: type[Kept], after: int, keep: int, *, bed: str | None = None) -> tuple[int, int]:
        """How many of those changes come before the newest `keep`, and the sequence number of the last."""
        older = f"SELECT sequence {_CHANGED} ORDER BY sequence DESC LIMIT -1 OFFSET ?"
        question = f"SELECT count(*), max(sequence) FROM ({older})"
        count, last = self._ask(question, type_name(model), after, bed, keep)[0]
        return count, last or after

    def last_sequence(self) -> int:
        rows = self._ask("SELECT seq FROM sqlite_sequence WHERE name = 'records'")
        return int(rows[0][0]) if rows else 0

    def unclosed_alerts(self) -> list[Alert]:
        return [
            Alert.model_validate_json(body) for (body,) in self._ask("SELECT body FROM records WHERE open")
        ]

    def excerpt(self, group: str) -> Excerpt | None:
        rows = self._ask(
            "SELECT bed, time, event_group, start_s, spectrum, wav FROM excerpts WHERE event_group = ?", group
        )
        return Excerpt(*rows[0]) if rows else None

    def marked_events(self, span: Span) -> list[tuple[CasEvent, Verdict]]:
        where, values = _conditions(span)
        rows = self._ask(
            "SELECT body, verdict FROM marks CROSS JOIN records ON id = event AND type = 'cas' "
            f"WHERE {where} ORDER BY time",
            *values,
        )
        return [(CasEvent.model_validate_json(body), verdict) for body, verdict in rows]

    def periods(self, bed: str | None = None) -> list[Period]:
        """Newest first."""
        where, values = _conditions(Span(bed))
        names = ("id", "bed", "time", "end_time", "patient", "simulated", "off_since")
        rows = self._ask(
            f"SELECT {', '.join(names)} FROM periods WHERE {where} ORDER BY number DESC", *values
        )
        return [Period(**dict(zip(names, row, strict=True))) for row in rows]

    def off_spans(self, span: Span) -> list[tuple[float, float | None]]:
        """When a bed was switched off, in or into the span, oldest first. The last may have no end yet."""
        gaps = self.each(Gap, Span(span.bed, until=span.until, period=span.period))
        spans: list[tuple[float, float | None]] = [
            (gap.time, gap.time + gap.duration_s)
            for gap in gaps
            if gap.switched_off and gap.time + gap.duration_s > (span.since or -math.inf)
        ]
        for period in self.periods(span.bed):
            since = period.off_since
            if since is not None and span.period in (None, period.id) and since < (span.until or math.inf):
                spans.append((since, None))
        return spans

    def trend(self, span: Span, step_s: int) -> list[TrendPoint]:
        """Points at whole multiples of `step_s` in Unix time, which must be a whole number of minutes.

        Multiples of ten minutes and of an hour are quickest. The first point may reach back before `since`.
        """
        points: dict[int, dict[str, dict[str, Any]]] = defaultdict(dict)
        for start, channel, *sums in self._sums("trends", span, step_s):
            points[start][channel] = dict(zip(SUMS["trends"], sums, strict=True))
        return [
            TrendPoint.model_validate(
                {**(whole := sums.pop("")), "time": start, "total": whole, "channels": sums}
            )
            for start, sums in points.items()
        ]

    def running(self, span: Span) -> list[Minute]:
        """What has been heard since the last stored minute of the span's period, or of the bed's latest."""
        period = span.period or next((each.id for each in self.periods(span.bed)), "")
        rows = self._ask("SELECT value FROM memos WHERE key = ?", RUNNING_PREFIX + period)
        return RUNNING.validate_json(rows[0][0]) if rows else []

    def balance(self, span: Span, step_s: int) -> list[tuple[int, str, int, float]]:
        """Left less right in each step: its time, the pair's place, the breaths, and their mean in dB."""
        sums = self._sums("balances", span, step_s)
        return [(start, place, breaths, round(sum_db / breaths, 2)) for start, place, breaths, sum_db in sums]

    def memos(self, prefix: str) -> dict[str, str]:
        """The values whose keys start with `prefix`."""
        return dict(
            self._ask("SELECT key, value FROM memos WHERE substr(key, 1, ?) = ?", len(prefix), prefix)
        )

    def _sums(self, table: str, span: Span, step_s: int) -> list[Any]:
        if step_s <= 0 or step_s % 60:
            raise ValueError(f"the step is {step_s} s; it must be a whole number of minutes")
        stored_s = max(step for step in STEPS_S if step_s % step == 0)
        since = None if span.since is None else span.since // stored_s * stored_s
        where, values = _conditions(Span(span.bed, since, span.until, span.period))
        return self._ask(
            f"SELECT time / ? * ? AS start, channel, {', '.join(f'sum({name})' for name in SUMS[table])} "
            f"FROM {table} WHERE step_s = ? AND {where} GROUP BY start, channel ORDER BY start",
            step_s,
            step_s,
            stored_s,
            *values,
        )

    def _ask(self, question: str, *values: object) -> list[Any]:
        with self._reader() as database:
            return database.execute(question, values).fetchall()

    @contextmanager
    def _reader(self) -> Iterator[sqlite3.Connection]:
        try:
            database = self._idle.get_nowait()
        except Empty:
            database = connect(self.path, writable=False)
        try:
            yield database
        finally:
            self._idle.put(database)


def _conditions(span: Span) -> tuple[str, list[object]]:
    tests = {
        "bed = ?": span.bed,
        "time >= ?": span.since,
        "time < ?": span.until,
        "period = (SELECT number FROM periods WHERE periods.id = ?)": span.period,
    }
    given = {test: value for test, value in tests.items() if value is not None}
    return " AND ".join(given) or "1", list(given.values())


def read_cursor(cursor: str) -> tuple[float, str]:
    try:
        time, id = cursor.split("_", 1)
        return float(time), id
    except ValueError:
        raise ValueError(f"{cursor[:80]!r} is not a cursor") from None
