"""Writing to the store, and forgetting."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from time import monotonic, sleep

from wheezewatch.stream.findings import (
    Alert,
    BreathIntensity,
    CasEvent,
    Excerpt,
    Minute,
    Series,
    Stored,
    stable_id,
)
from wheezewatch.stream.store.history import History, type_name
from wheezewatch.stream.store.records import (
    RUNNING_PREFIX,
    AuditEntry,
    EpisodeMark,
    Late,
    Manoeuvre,
    Memo,
    Note,
    Period,
    Span,
    Verdict,
)
from wheezewatch.stream.store.schema import FILE_NAME, connect
from wheezewatch.stream.store.series import as_joined, join_events
from wheezewatch.stream.store.sums import KEY, STEPS_S, SUMS, add_to_sums

Savable = Stored | Late | Excerpt | Note | Manoeuvre | AuditEntry | Period | Memo

_BATCH_ROWS = 500  # rows deleted at a time, so that an alert never waits long for its turn
_KEYS = {"excerpts": "rowid", "records": "rowid"} | dict.fromkeys(SUMS, KEY)
ERASE_PATIENCE_S = 5.0


class ErasurePendingError(ValueError):
    def __init__(self) -> None:
        super().__init__(
            "the period is deleted, but another program is reading the database, "
            "and traces stay in the file until it has finished"
        )


class Store(History):
    """A data folder, made if need be. Any thread may call; calls block, and may raise `sqlite3.Error`.

    What was deleted can be in the file or its log for as long as the store `has_traces`.
    """

    def __init__(self, folder: Path) -> None:
        self._writer = connect(folder / FILE_NAME, writable=True)
        self._lock = threading.Lock()
        self.has_traces = True  # the last run may have left some
        super().__init__(folder)

    def close(self) -> None:
        super().close()
        with self._lock:
            self._writer.close()

    def save(self, items: Sequence[Savable]) -> list[Savable]:
        """Write all the items or none, and return those that were not stored already.

        An alert replaces the one with its id. Records go to their bed's latest period, which is begun if
        there is none. Everything survives the death of the process; alerts also survive a power cut.
        """
        with self._transaction(sync=any(isinstance(item, Alert | Period | AuditEntry) for item in items)):
            return [item for item in items if self._save(item)]

    def mark(self, event_id: str, verdict: Verdict | None) -> None:
        """Say whether an event was right, or take that back. Raises `KeyError` for an unknown event."""
        if self.get(CasEvent, event_id) is None:
            raise KeyError(event_id)
        with self._transaction() as database:
            database.execute("DELETE FROM marks WHERE event = ?", (event_id,))
            if verdict is not None:
                database.execute("INSERT INTO marks VALUES (?, ?)", (event_id, verdict))

    def mark_episode(self, span: Span, mark: EpisodeMark | None) -> None:
        """Replace the marks that reach into a span of one period."""
        with self._transaction() as database:
            question = "SELECT number FROM periods WHERE id = ?"
            (period,) = database.execute(question, (span.period,)).fetchone() or (None,)
            database.execute(
                "DELETE FROM records WHERE bed = ? AND type = 'episode-mark' AND period = ? AND time < ? "
                "AND json_extract(body, '$.end_time') > ?",
                (span.bed, period, span.until, span.since),
            )
            if mark is not None and period is not None:
                self._save_record(mark, period)

    def delete_note(self, note_id: str) -> None:
        with self._transaction() as database:
            if not database.execute(
                "DELETE FROM records WHERE id = ? AND type = 'note'", (note_id,)
            ).rowcount:
                raise KeyError(note_id)
        self.has_traces = True

    def delete_period(self, period_id: str) -> None:
        """Erase a period and all that belongs to it, from the file too unless someone is reading it."""
        rows = self._ask("SELECT bed, number FROM periods WHERE id = ?", period_id)
        if not rows:
            raise KeyError(period_id)
        for table in _KEYS:
            self._delete(table, "bed = ? AND period = ?", *rows[0])
        with self._transaction() as database:
            database.execute("DELETE FROM periods WHERE id = ?", (period_id,))
        self._tidy()

    def forget_before(self, time: float) -> None:
        """Delete what began before `time`, except alerts that are still open."""
        deleted = self._delete("excerpts", "time < ?", time)
        for type_ in self._record_types():
            deleted += self._delete("records", "type = ? AND time < ? AND NOT open", type_, time)
        for (bed,), table, step_s in product(self._ask("SELECT DISTINCT bed FROM periods"), SUMS, STEPS_S):
            deleted += self._delete(table, "bed = ? AND step_s = ? AND time < ?", bed, step_s, time - step_s)
        with self._transaction() as database:
            deleted += database.execute("DELETE FROM periods WHERE end_time < ?", (time,)).rowcount
        if deleted:
            self._tidy()

    def shrink_to(self, max_bytes: float) -> None:
        """Make room, starting with what is missed least.

        That is clips and spectra over a day old, then single breaths over a day old, then the remaining
        clips, and only then the oldest of everything.
        """
        if self.used_bytes() <= max_bytes:
            return
        day_ago = (self._ask("SELECT max(time) FROM records WHERE type = 'minute'")[0][0] or 0) - 86_400
        for table, where in (
            ("excerpts", f"time < {day_ago}"),
            ("records", f"type = 'intensity' AND time < {day_ago}"),
            ("records", f"type = 'breath' AND time < {day_ago}"),
            ("excerpts", "1"),
        ):
            oldest = f"SELECT rowid FROM {table} WHERE {where} ORDER BY time LIMIT 50"
            deleted = 1
            while deleted and self.used_bytes() > max_bytes:
                with self._transaction() as database:
                    deleted = database.execute(f"DELETE FROM {table} WHERE rowid IN ({oldest})").rowcount
        while self.used_bytes() > max_bytes:
            batch = f"SELECT time FROM records WHERE NOT open ORDER BY sequence LIMIT {_BATCH_ROWS}"
            if not (times := sorted(self._ask(batch))):
                break
            self.forget_before(times[len(times) // 2][0] + 1e-3)
        self._tidy()

    def erase_traces(self, patience_s: float | None = None) -> bool:
        """Empty the log into the file, and say whether the readers let that happen."""
        deadline = monotonic() + (ERASE_PATIENCE_S if patience_s is None else patience_s)
        while self.has_traces:
            with self._lock:
                # SQLite would wait for a reader itself, and keep alerts from being written meanwhile.
                (usual_ms,) = self._writer.execute("PRAGMA busy_timeout").fetchone()
                self._writer.execute("PRAGMA busy_timeout = 0")
                try:
                    (blocked, *_) = self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
                finally:
                    self._writer.execute(f"PRAGMA busy_timeout = {usual_ms}")
                self.has_traces = bool(blocked)
            if not blocked or monotonic() >= deadline:
                break
            sleep(0.1)
        return not self.has_traces

    def used_bytes(self) -> int:
        pages = "SELECT (page_count - freelist_count) * page_size"
        return int(
            self._ask(f"{pages} FROM pragma_page_count, pragma_freelist_count, pragma_page_size")[0][0]
        )

    @contextmanager
    def _transaction(self, *, sync: bool = False) -> Iterator[sqlite3.Connection]:
        with self._lock:
            self._writer.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
            self._writer.execute("BEGIN IMMEDIATE")
            with self._writer:
                yield self._writer

    def _save(self, item: Savable) -> bool:
        execute = self._writer.execute
        if isinstance(item, Memo):
            execute("DELETE FROM memos WHERE key = ?", (item.key,))
            if item.value is not None:
                execute("INSERT INTO memos VALUES (?, ?)", (item.key, item.value))
            return True
        if isinstance(item, Period):
            self._save_period(item)
            return True
        if isinstance(item, Late):
            found = execute("SELECT number FROM periods WHERE id = ?", (item.period,)).fetchone()
            return found is not None and self._save_record(item.record, found[0])
        period = self._period_number(item.bed, item.time) if item.bed else None
        if isinstance(item, Excerpt):
            row = (item.group, item.bed, period, item.time, item.start_s, item.spectrum, item.wav)
            return execute("INSERT OR IGNORE INTO excerpts VALUES (?, ?, ?, ?, ?, ?, ?)", row).rowcount > 0
        return self._save_record(item, period)

    def _save_record(
        self, item: Stored | Note | Manoeuvre | AuditEntry | EpisodeMark, period: int | None
    ) -> bool:
        execute, is_open = self._writer.execute, False
        if isinstance(item, Alert):
            is_open = item.state != "closed"
            replaced = "FROM records WHERE id = ? AND type = 'alert'"
            (period,) = execute(f"SELECT period {replaced}", (item.id,)).fetchone() or (period,)
            execute(f"DELETE {replaced}", (item.id,))
        elif isinstance(item, CasEvent):
            item = as_joined(self._writer, item)
        added = execute(
            "INSERT OR IGNORE INTO records VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            (type_name(type(item)), item.id, item.bed, period, item.time, is_open, item.model_dump_json()),
        ).rowcount
        if added and isinstance(item, Minute | BreathIntensity):
            add_to_sums(self._writer, item, period)
        elif added and isinstance(item, Series):
            join_events(self._writer, item)
        return added > 0

    def _save_period(self, period: Period) -> int:
        self._writer.execute(
            "INSERT INTO periods "
            "VALUES (NULL, :id, :bed, :time, :end_time, :patient, :simulated, :off_since) "
            "ON CONFLICT (id) DO UPDATE "
            "SET end_time = :end_time, patient = :patient, simulated = :simulated, off_since = :off_since",
            period.model_dump(),
        )
        number: int = self._writer.execute(
            "SELECT number FROM periods WHERE id = ?", (period.id,)
        ).fetchone()[0]
        return number

    def _period_number(self, bed: str, time: float) -> int:
        (latest,) = self._writer.execute("SELECT max(number) FROM periods WHERE bed = ?", (bed,)).fetchone()
        return latest or self._save_period(Period(id=stable_id(bed, time), bed=bed, time=time))

    def _record_types(self) -> Iterator[str]:
        found = ""
        while found := self._ask("SELECT min(type) FROM records WHERE type > ?", found)[0][0]:
            yield found

    def _delete(self, table: str, where: str, *values: object) -> int:
        key = _KEYS[table]
        chosen = f"SELECT {key} FROM {table} WHERE {where} LIMIT {_BATCH_ROWS}"
        batch = f"DELETE FROM {table} WHERE ({key}) IN ({chosen})"
        total = 0
        while True:
            with self._transaction() as database:
                deleted = database.execute(batch, values).rowcount
            total += deleted
            if deleted < _BATCH_ROWS:
                return total

    def _tidy(self) -> None:
        """Drop what was about deleted events and periods, and give free pages back to the disk."""
        with self._transaction() as database:
            database.execute("DELETE FROM marks WHERE NOT EXISTS (SELECT 1 FROM records WHERE id = event)")
            database.execute(
                "DELETE FROM memos WHERE key GLOB :prefix || '*' "
                "AND key NOT IN (SELECT :prefix || id FROM periods)",
                {"prefix": RUNNING_PREFIX},
            )
        while self._ask("PRAGMA freelist_count")[0][0]:
            with self._lock:
                self._writer.executescript("PRAGMA incremental_vacuum(500)")
        self.has_traces = True
        self.erase_traces(0)
