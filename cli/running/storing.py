"""Opens the store for a monitor that is about to run."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from wheezewatch.cli.errors import CommandError
from wheezewatch.stream.store.schema import DiskFullError, StoreError
from wheezewatch.stream.store.store import Store

STOPGAP_MB = 30
_MEMORY = Path("/dev/shm")


@contextmanager
def own_store(folder: Path) -> Iterator[Store]:
    """The store, locked against a second monitor. The lock ends with the process, however that ends.

    A full disk must not keep a patient unmonitored: the store is then a stopgap in another folder.
    """
    with ExitStack() as stack:
        try:
            try:
                store = stack.enter_context(Store(folder))
            except DiskFullError:
                folder = Path(
                    stack.enter_context(TemporaryDirectory(dir=_MEMORY if _MEMORY.is_dir() else None))
                )
                store = stack.enter_context(Store(folder))
        except StoreError as error:
            raise CommandError(str(error)) from None
        lock = stack.enter_context(closing(sqlite3.connect(folder / "monitor.lock", timeout=1)))
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise CommandError(
                f"another monitor is using {folder}; give this one its own --data-dir"
            ) from None
        yield store
