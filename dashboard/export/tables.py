"""Records as lines of text: CSV, JSON Lines and Audacity labels. Each format streams in constant memory."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from typing import Any

from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.findings import Alert, BedRecord, Breath, CasEvent, Gap, Minute, Sound, Tally
from wheezewatch.stream.store.records import AuditEntry, Note, TrendPoint

TABLES: dict[str, type[BedRecord]] = {
    "events": CasEvent,
    "sounds": Sound,
    "breaths": Breath,
    "minutes": Minute,
    "alerts": Alert,
    "gaps": Gap,
    "notes": Note,
    "audit": AuditEntry,
}

_NOT_COLUMNS = ("type", "track", "channels", "total")
_RATES = ("breathing_rate_per_min", "breathing_source", "heart_rate_per_min")
_OTHER_SOUNDS = ("coughs", "voice_s", "snore_s", "crackles")
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # and their full-width forms


def json_lines(selection: Selection, table: str) -> Iterator[str]:
    for record in _records(selection, table):
        yield json.dumps(record) + "\n"


def csv_lines(selection: Selection, table: str) -> Iterator[str]:
    """Times are local, in ISO 8601; a recording's are seconds from its start."""
    model = TABLES[table]
    extras = {"events": ["mark"], "minutes": [*Tally.model_fields, *_RATES]}.get(table, [])
    columns = [
        name
        for name in (*model.model_fields, *model.model_computed_fields, *extras)
        if name not in _NOT_COLUMNS
    ]
    columns += ["file"] * bool(selection and selection.recording)
    yield ",".join(columns) + "\r\n"
    for record in _records(selection, table):
        if model is Minute:
            record |= _flattened(record)
        for name in columns:
            if name.endswith("time") and record[name] is not None and selection.recording is None:
                record[name] = local_time(record[name]).isoformat(timespec="milliseconds")
        yield csv_line(record[name] for name in columns)


def csv_line(cells: Iterable[object]) -> str:
    """Text is quoted, and text that a spreadsheet would run as a formula gets an apostrophe before it."""
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow(
        f"'{cell}" if isinstance(cell, str) and _looks_like_formula(cell) else cell for cell in cells
    )
    return line.getvalue()


def audacity_lines(selection: Selection, table: str) -> Iterator[str]:
    """Seconds count from the start of the recording, or else of the time that was chosen."""
    origin = 0.0 if selection.recording else selection.since or selection.period.time
    for record in selection.history.each(TABLES[table], selection.span):
        start_s = max(0.0, record.time - origin)
        length_s, text = _label(record)
        yield f"{start_s:.6f}\t{start_s + length_s:.6f}\t{' '.join(text.split())}\n"


def _records(selection: Selection, table: str) -> Iterator[dict[str, Any]]:
    history, span = selection.history, selection.span
    marks = {event.id: mark for event, mark in history.marked_events(span)}
    origin = {"bed": "recording", "file": selection.recording} if selection.recording else {}
    for record in history.each(TABLES[table], span):
        mark = {"mark": marks.get(record.id)} if isinstance(record, CasEvent) else {}
        yield record.model_dump() | mark | origin


def _flattened(minute: dict[str, Any]) -> dict[str, Any]:
    """A minute's totals and rates as cells. One that is not known is empty, so that no sum takes it for 0."""
    point = TrendPoint.model_validate(minute)
    rates = {name: getattr(point, name) for name in _RATES}
    cells = {name: round(value, 1) if isinstance(value, float) else value for name, value in rates.items()}
    return {**minute["total"], **cells, **({} if point.sounds_s else dict.fromkeys(_OTHER_SOUNDS))}


def _looks_like_formula(text: str) -> bool:
    return text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS)


def _label(record: BedRecord) -> tuple[float, str]:
    match record:
        case CasEvent():
            text = f"{record.kind} {record.mean_hz:.0f} Hz, {record.channel}"
            return record.end_s - record.start_s, text + ", isolated" * record.isolated
        case Sound():
            return record.end_s - record.start_s, f"{record.kind}, {record.channel}"
        case Breath():
            return record.end_s - record.start_s, "breath"
        case Minute():
            return (
                record.monitored_s,
                f"{record.total.cas_s:g} s of wheeze in {record.total.usable_s:g} s heard",
            )
        case Alert():
            return (record.ended_time or record.time) - record.time, record.text
        case Gap():
            return record.duration_s, "switched off" if record.switched_off else record.cause
        case AuditEntry():
            return 0.0, f"{record.action} {record.detail}"
        case _:
            assert isinstance(record, Note)
            return 0.0, record.text


FORMATS = {"csv": csv_lines, "jsonl": json_lines, "audacity": audacity_lines}
