"""The tables, and opening a database of any earlier format."""

import errno
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from wheezewatch.stream.store.sums import SUMS

FILE_NAME = "wheezewatch.sqlite3"
MIN_SQLITE = (3, 24)  # which brought ON CONFLICT DO UPDATE
_APPLICATION_ID = int.from_bytes(b"WhzW")

# The columns that format 2 added.
_SECOND = {
    "periods": {"off_since": "REAL DEFAULT NULL"},
    "trends": dict.fromkeys(("crackles", "coughs"), "INTEGER DEFAULT 0")
    | dict.fromkeys(("heard_breaths", "heard_breathing_s", "heartbeats", "heart_s"), "REAL DEFAULT 0")
    | dict.fromkeys(("sounds_s", "voice_s", "snore_s"), "REAL DEFAULT 0"),
}

# Format N is what the first N scripts make. A released script is never edited: add another.
# A new sum needs none: it gets a column at the next start, which earlier releases pass over.
MIGRATIONS = (
    """
    CREATE TABLE periods (
        number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, bed TEXT NOT NULL,
        time REAL NOT NULL, end_time REAL, patient TEXT, simulated INTEGER NOT NULL
    );
    CREATE INDEX periods_by_bed ON periods (bed);

    -- Each row is a message, as JSON. A row that changes gets a new sequence number.
    CREATE TABLE records (
        sequence INTEGER PRIMARY KEY AUTOINCREMENT, type TEXT NOT NULL, id TEXT NOT NULL, bed TEXT NOT NULL,
        period INTEGER, time REAL NOT NULL, open INTEGER NOT NULL, body TEXT NOT NULL,
        UNIQUE (id, type)
    );
    CREATE INDEX records_by_bed ON records (bed, type, time, period);
    CREATE INDEX records_by_time ON records (type, time);
    CREATE INDEX records_by_type ON records (type);
    CREATE INDEX open_records ON records (open) WHERE open;

    CREATE TABLE marks (
        event TEXT PRIMARY KEY, verdict TEXT NOT NULL
    ) WITHOUT ROWID;

    CREATE TABLE excerpts (
        event_group TEXT NOT NULL UNIQUE, bed TEXT NOT NULL, period INTEGER NOT NULL, time REAL NOT NULL,
        start_s REAL NOT NULL, spectrum BLOB, wav BLOB
    );
    CREATE INDEX excerpts_by_time ON excerpts (time, period);

    -- Sums of minutes, at each of a few steps. The channel '' is the bed as a whole.
    CREATE TABLE trends (
        bed TEXT NOT NULL, step_s INTEGER NOT NULL, time INTEGER NOT NULL, period INTEGER NOT NULL,
        channel TEXT NOT NULL, monitored_s REAL, breaths INTEGER, breathing_s REAL, usable_s REAL, cas_s REAL,
        inspiratory_cas_s REAL, expiratory_cas_s REAL, events INTEGER, pitch_sum_hz REAL,
        PRIMARY KEY (bed, step_s, time, period, channel)
    ) WITHOUT ROWID;

    -- The same for left less right, where the channel is the place of a pair of sites.
    CREATE TABLE balances (
        bed TEXT NOT NULL, step_s INTEGER NOT NULL, time INTEGER NOT NULL, period INTEGER NOT NULL,
        channel TEXT NOT NULL, breaths INTEGER, difference_sum_db REAL,
        PRIMARY KEY (bed, step_s, time, period, channel)
    ) WITHOUT ROWID;

    CREATE TABLE memos (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
    """,
    "; ".join(
        f"ALTER TABLE {table} ADD COLUMN {name} {definition}"
        for table, columns in _SECOND.items()
        for name, definition in columns.items()
    ),
)


class StoreError(Exception):
    """The database cannot be opened. The message is one sentence that names the cause."""


class DiskFullError(StoreError):
    """There is no room even to open the database."""


def check_sqlite() -> None:
    if sqlite3.sqlite_version_info < MIN_SQLITE:
        found, needed = (".".join(map(str, each)) for each in (sqlite3.sqlite_version_info, MIN_SQLITE))
        raise StoreError(f"this Python has SQLite {found}; the store needs {needed} or later")


def connect(path: Path, *, writable: bool) -> sqlite3.Connection:
    """A connection that commits only where told to. A writable one brings the format up to date.

    One that only reads sees an older format as the present one, and leaves the file as it is.
    """
    check_sqlite()
    if not writable and not path.is_file():
        raise StoreError(f"nothing has been stored in {path.parent}")
    try:
        if writable:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
        address = f"{path.resolve().as_uri()}?mode={'rw' if writable else 'ro'}"
        database = sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False)
        found = _format(database, path)
        if writable:
            _migrate(database, found)
        elif found == 0:
            raise StoreError(f"nothing has been stored in {path}")
        else:
            _view_as_present(database)
    except (OSError, sqlite3.Error) as error:
        # SQLite reports no room for its shared memory as an error of input and output.
        cause = getattr(error, "sqlite_errorname", None) or getattr(error, "errno", None)
        kind = DiskFullError if cause in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", errno.ENOSPC) else StoreError
        raise kind(f"cannot open {path}: {getattr(error, 'strerror', None) or error}") from None
    return database


def _format(database: sqlite3.Connection, path: Path) -> int:
    (owner,) = database.execute("PRAGMA application_id").fetchone()
    if owner != _APPLICATION_ID and database.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise StoreError(f"{path} is not a wheezewatch database")
    found: int = database.execute("PRAGMA user_version").fetchone()[0]
    if found > len(MIGRATIONS):
        raise StoreError(f"{path} has format {found}; this version reads formats up to {len(MIGRATIONS)}")
    return found


def _missing_columns(database: sqlite3.Connection) -> Iterator[tuple[str, dict[str, str]]]:
    wanted = _SECOND | {"trends": dict.fromkeys(SUMS["trends"], "REAL DEFAULT 0")}
    for table, columns in wanted.items():
        present = {name for _, name, *_ in database.execute(f"PRAGMA main.table_info({table})")}
        if missing := {name: definition for name, definition in columns.items() if name not in present}:
            yield table, missing


def _view_as_present(database: sqlite3.Connection) -> None:
    database.execute("PRAGMA temp_store = MEMORY")
    for table, columns in _missing_columns(database):
        defaults = ", ".join(f"{definition.split()[-1]} AS {name}" for name, definition in columns.items())
        database.execute(f"CREATE TEMP VIEW {table} AS SELECT *, {defaults} FROM main.{table}")


def _migrate(database: sqlite3.Connection, found: int) -> None:
    if found == 0:
        database.execute("PRAGMA auto_vacuum = INCREMENTAL")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA journal_size_limit = 8000000")
    database.execute("PRAGMA secure_delete = ON")
    for number, script in enumerate(MIGRATIONS[found:], found + 1):
        stamp = f"PRAGMA user_version = {number}; PRAGMA application_id = {_APPLICATION_ID}"
        database.executescript(f"BEGIN IMMEDIATE; {script}; {stamp}; COMMIT")
    for table, columns in _missing_columns(database):
        for name, definition in columns.items():
            database.execute(f"ALTER TABLE {table} ADD COLUMN {name} {definition}")
