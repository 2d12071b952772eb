"""`wheezewatch backup`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from wheezewatch.cli.errors import CommandError, writing
from wheezewatch.cli.options.service import DataDir


def backup(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The copy. In a folder, it is named after the time.")
    ],
    restore: Annotated[
        bool, typer.Option("--restore", help="Put the copy back. The history that it replaces is set aside.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(metavar="CONFIG.toml", help="It says where the history is."),
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Copy the history to one file, even while the monitor runs; or put such a copy back."""
    import time

    from wheezewatch.cli.config import given_or_set_up
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.stream.store.copies import back_up
    from wheezewatch.stream.store.schema import StoreError

    folder = data_dir or load_config(given_or_set_up(config)).store.data_dir
    try:
        if restore:
            return _restore(file, folder)
        if file.is_dir():
            file /= time.strftime("wheezewatch-%Y-%m-%d-%H%M%S.sqlite3")
        back_up(folder, file)
    except StoreError as error:
        raise CommandError(str(error)) from None
    return typer.echo(f"Copied the history in {folder} to {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def _restore(file: Path, folder: Path) -> None:
    from wheezewatch.cli.running.storing import locked
    from wheezewatch.stream.store.copies import restore

    if not file.is_file():
        raise CommandError(f"{file} is not a file")
    with writing(folder):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with _keeping_owner(folder), locked(folder) as held:
        if not held:
            raise CommandError(f"a monitor is using {folder}; stop it first")
        aside = restore(file, folder)
    typer.echo(f"Restored {file} to {folder}." + (f" What was there is now {aside}." if aside else ""))


@contextmanager
def _keeping_owner(folder: Path) -> Iterator[None]:
    """What root writes there goes to the user who has the history, or else the folder: a service, often."""
    from wheezewatch.stream.store.schema import FILE_NAME

    store = folder / FILE_NAME
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    owners = [path.stat() for path in (store, folder) if as_root and path.exists()]
    owner = next((each for each in owners if each.st_uid), None)
    others = set(folder.iterdir()) - {store} if owner else set()
    try:
        yield
    finally:
        if owner:
            with writing(folder):
                for path in set(folder.iterdir()) - others:
                    os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)
