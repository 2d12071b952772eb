"""The two tables that training reads. They may hold other rows than the viewer's."""

import csv
import io
import os
from collections.abc import Collection, Sequence
from pathlib import Path

COLUMNS = {
    "recordings.csv": ("path", "set", "subject", "label", "duration_s"),
    "intervals.csv": ("path", "start_s", "end_s", "label"),
}

Row = tuple[str, ...]


class EditedError(Exception):
    """Writing would undo what someone did to a table by hand."""


def other_rows(path: Path, key: str, written: Collection[Row]) -> list[Row]:
    """All but the rows of the clips with `key` in their name, which must be among those `written`."""
    try:
        text = path.read_text("utf-8-sig", "surrogateescape")
    except FileNotFoundError:
        return []
    try:
        rows = [tuple(row) for row in csv.reader(io.StringIO(text), strict=True) if row]
    except csv.Error as error:
        raise EditedError(f"{path} is not a table ({error})") from None
    if rows and rows[0] != COLUMNS[path.name]:
        raise EditedError(f"{path} does not begin with the line {','.join(COLUMNS[path.name])}")
    if any(key in row[0] and row not in written for row in rows[1:]):
        raise EditedError(f"this recording's rows in {path} were changed by hand")
    return [row for row in rows[1:] if key not in row[0]]


def write_table(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([COLUMNS[path.name], *rows])
    write_whole(path, text.getvalue().encode(errors="surrogateescape"))


def write_whole(path: Path, content: bytes) -> None:
    """A crash or a full disk leaves the old file as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
