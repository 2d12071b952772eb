"""Backing a store up, and the way back. Both keep the format that they find, and raise `StoreError`."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

from wheezewatch.stream.store.schema import FILE_NAME, StoreError, connect

_COMPANIONS = ("-wal", "-shm", "")


def back_up(folder: Path, target: Path) -> None:
    """Copy a data folder's store as it is at one moment, even while a monitor writes to it."""
    if target.exists():
        raise StoreError(f"{target} exists already")
    with _checked_copy(folder / FILE_NAME, target.parent) as copy:
        copy.replace(target)


def restore(source: Path, folder: Path) -> Path | None:
    """Make a backup the folder's store, and give the new path of the one it replaces. No monitor may run."""
    if not source.is_file():
        raise StoreError(f"{source} is not a file")
    present, kept = folder / FILE_NAME, None
    with _checked_copy(source, folder) as copy:
        if present.exists():
            names = (folder / f"replaced-{number}.sqlite3" for number in count(1))
            kept = next(path for path in names if not path.exists())
        for suffix in _COMPANIONS:  # a log that stayed behind would be played into the wrong database
            if (part := Path(f"{present}{suffix}")).exists():
                part.replace(f"{kept}{suffix}") if kept else part.unlink()
        copy.replace(present)
    return kept


@contextmanager
def _checked_copy(source: Path, folder: Path) -> Iterator[Path]:
    """A single file in `folder`, which only its owner can read, and which goes unless it is renamed."""
    with closing(connect(source, writable=False)) as original:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".copying-", dir=folder) as scratch:
                (path := Path(scratch, FILE_NAME)).touch(mode=0o600)
                with closing(sqlite3.connect(path)) as copy:
                    original.backup(copy)
                    copy.execute("PRAGMA journal_mode = DELETE")
                    (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
                if verdict != "ok":
                    raise StoreError(f"{source} is damaged: {verdict.splitlines()[-1]}")
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
                yield path
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise StoreError(f"cannot copy {source} to {folder}: {cause}") from None
