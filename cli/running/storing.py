"""Opens the store for a monitor that is about to run."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from wheezewatch.cli.errors import CommandError
from wheezewatch.stream.store.schema import DiskFullError, StoreError
from wheezewatch.stream.store.store import Store

STOPGAP_MB = 30
_LOCK = "monitor.lock"
_MEMORY = Path("/dev/shm")


@contextmanager
def own_store(folder: Path) -> Iterator[Store]:
    """The store, locked against a second monitor. The lock ends with the process, however that ends.

    A full disk must not keep a patient unmonitored: the store is then a stopgap in another folder.
    """
    refusal = CommandError(f"another monitor is using {folder}; stop it, or give this one its own --data-dir")
    # Before the store is opened, which would change its format under a monitor of an earlier version.
    if is_in_use(folder):
        raise refusal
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
        if not stack.enter_context(locked(folder)):
            raise refusal
        yield store


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Keeps monitors out of the folder, or gives false if one is there."""
    try:
        lock = sqlite3.connect(folder / _LOCK, timeout=1)
    except sqlite3.Error as error:
        raise CommandError(f"cannot write to {folder}: {error}") from None
    with closing(lock):
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            held = False
        else:
            held = True
        yield held


def is_in_use(folder: Path) -> bool:
    if not os.access(folder / _LOCK, os.W_OK):
        return False
    with locked(folder) as held:
        return not held
