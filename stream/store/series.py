"""Makes stored events count once a `Series` names them, whichever of the two was stored first."""

import sqlite3

from wheezewatch.stream.findings import CasEvent, Series

_NEAR_S = 3600  # a series and its events lie within minutes of each other


def join_events(database: sqlite3.Connection, series: Series) -> None:
    """The rows keep their sequence numbers, since an event is sent once."""
    for event_id in series.events:
        question = "SELECT sequence, body FROM records WHERE id = ? AND type = 'cas' AND +bed = ?"
        if row := database.execute(question, (event_id, series.bed)).fetchone():
            event = CasEvent.model_validate_json(row[1]).model_copy(update={"isolated": False})
            database.execute(
                "UPDATE records SET body = ? WHERE sequence = ?", (event.model_dump_json(), row[0])
            )


def as_joined(database: sqlite3.Connection, event: CasEvent) -> CasEvent:
    """The event as it should be stored, given the series that are stored already."""
    if event.isolated:
        rows = database.execute(
            "SELECT body FROM records INDEXED BY records_by_bed "
            "WHERE bed = ? AND type = 'series' AND time BETWEEN ? AND ? AND instr(body, ?)",
            (event.bed, event.time - _NEAR_S, event.time + _NEAR_S, event.id),
        ).fetchall()
        if any(event.id in Series.model_validate_json(body).events for (body,) in rows):
            return event.model_copy(update={"isolated": False})
    return event
