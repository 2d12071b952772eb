"""Records as lines of text: CSV, JSON Lines and Audacity labels. Each format streams in constant memory."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from itertools import chain, product
from typing import Any

from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.account.figures import FIGURES, breathing_source, figures_of
from wheezewatch.stream.account.marks import Marks
from wheezewatch.stream.account.minutes import MarkedMinute, Minutes
from wheezewatch.stream.account.nights import WITH_USUAL, Night, nights_of
from wheezewatch.stream.findings import Alert, BedRecord, Breath, CasEvent, Gap, Minute, Record, Sound, Tally
from wheezewatch.stream.store.records import AuditEntry, Note, TrendPoint

TABLES: dict[str, type[Record]] = {
    "events": CasEvent,
    "sounds": Sound,
    "breaths": Breath,
    "minutes": MarkedMinute,
    "nights": Night,
    "alerts": Alert,
    "gaps": Gap,
    "notes": Note,
    "audit": AuditEntry,
}

_NOT_COLUMNS = ("type", "track", "channels", "total", "usual")
_EXTRA_COLUMNS = {
    "events": ["mark"],
    "minutes": [*Tally.model_fields, *FIGURES, "breathing_source"],
    "nights": [*FIGURES, *(f"{part}_{name}" for name, part in product(WITH_USUAL, ("usual", "spread")))],
}
_OTHER_SOUNDS = ("coughs", "voice_s", "snore_s", "crackles")
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # and their full-width forms


def json_lines(selection: Selection, table: str) -> Iterator[str]:
    for record in _records(selection, table):
        yield json.dumps(record) + "\n"


def csv_lines(selection: Selection, table: str) -> Iterator[str]:
    return as_csv(table, _records(selection, table), of_file=bool(selection and selection.recording))


def as_csv(table: str, records: Iterable[dict[str, Any]], *, of_file: bool = False) -> Iterator[str]:
    """Times are local, in ISO 8601; a recording's are seconds from its start."""
    model = TABLES[table]
    names = chain(model.model_fields, model.model_computed_fields, _EXTRA_COLUMNS.get(table, []))
    columns = [name for name in dict.fromkeys(names) if name not in _NOT_COLUMNS] + ["file"] * of_file
    yield ",".join(columns) + "\r\n"
    for record in records:
        record |= _of_minute(record) if table == "minutes" else _of_night(record) if table == "nights" else {}
        for name in columns:
            if name.endswith("time") and record[name] is not None and not of_file:
                record[name] = local_time(record[name]).isoformat(timespec="milliseconds")
        yield csv_line(record.get(name) for name in columns)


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
    for record in _read(selection, table):
        assert isinstance(record, BedRecord)
        start_s = max(0.0, record.time - origin)
        length_s, text = _label(record)
        yield f"{start_s:.6f}\t{start_s + length_s:.6f}\t{' '.join(text.split())}\n"


def _read(selection: Selection, table: str) -> Iterable[Record]:
    history, model = selection.history, TABLES[table]
    if not issubclass(model, BedRecord):
        return nights_of(history, selection.period, selection.since, selection.until)
    return Minutes(history, selection.span) if table == "minutes" else history.each(model, selection.span)


def _records(selection: Selection, table: str) -> Iterator[dict[str, Any]]:
    marks = Marks(selection.history, selection.span)
    origin = {"bed": "recording", "file": selection.recording} if selection.recording else {}
    for record in _read(selection, table):
        mark = {"mark": marks.of(record)} if isinstance(record, CasEvent) else {}
        yield record.model_dump(mode="json") | mark | origin


def _of_minute(minute: dict[str, Any]) -> dict[str, Any]:
    """Its totals and figures as cells. One that is not known is empty, so that no sum takes it for 0."""
    point = TrendPoint.model_validate(minute)
    figures = {
        name: value and round(value, 1 if FIGURES[name].unit == "/min" else 4)
        for name, value in figures_of(point).items()
    }
    unknown = {} if point.sounds_s else dict.fromkeys(_OTHER_SOUNDS)
    return {**minute["total"], **figures, "breathing_source": breathing_source(point), **unknown}


def _of_night(night: dict[str, Any]) -> dict[str, Any]:
    cells = {"risen": " ".join(night["risen"])}
    for name, usual in (night["usual"] or {}).items():
        cells |= {f"usual_{name}": usual["middle"], f"spread_{name}": usual["spread"]}
    return cells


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
