"""Runs the viewer until it is stopped."""

import asyncio
import os
import signal
import socket
import threading
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.types import ASGIApp

from wheezewatch.cli.batch import takes_of
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.warming import get_ready
from wheezewatch.dashboard.server import listen, serve
from wheezewatch.dashboard.viewer.app import create_viewer
from wheezewatch.dashboard.viewer.labels.folder import SET, LabelFolder
from wheezewatch.dashboard.viewer.shelf import STOP_SIGNALS, Shelf
from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.opening import find_recordings, passed_over
from wheezewatch.stream.monitor.settings import MonitorSettings

HOST = "127.0.0.1"


def show(
    files: Sequence[Path],
    choice: ChannelChoice,
    settings: MonitorSettings,
    *,
    together: bool,
    labels: Path,
    port: int,
    browser: bool,
) -> None:
    shelf = Shelf(settings, LabelFolder(labels))
    paths = [path for path in find_recordings(files) if path in files or not _is_label(path, labels)]
    base = files[0] if len(files) == 1 and files[0].is_dir() else None
    for take in takes_of(paths, choice, together=together):
        names = [path.relative_to(base) if base and path != base else path for path in take]
        shelf.add(" + ".join(map(str, names)), take, choice)
    get_ready([settings.cas])
    if len(shelf.entries) == 1:  # A fault in the only recording belongs on the terminal.
        shelf.open(*shelf.entries.values())
    try:
        sock = listen(HOST, port)
    except OSError as error:
        raise CommandError(f"cannot use port {port}: {os.strerror(error.errno or 0).lower()}") from None
    address = f"http://{HOST}:{sock.getsockname()[1]}/"

    def announce() -> None:
        print(f"The viewer is at {address}\nMarks are saved in {labels}\nCtrl-C stops it.", flush=True)
        if browser:
            threading.Thread(target=_open_browser, args=[address], daemon=True).start()

    with sock, TemporaryDirectory(prefix="wheezewatch-view-") as scratch, suppress(KeyboardInterrupt):
        asyncio.run(_serve(create_viewer(shelf, Path(scratch), passed_over(files)), sock, shelf, announce))


def _is_label(path: Path, labels: Path) -> bool:
    return path.absolute().parent == labels / SET or (path.absolute().parent, path.suffix) == (labels, ".csv")


def _open_browser(address: str) -> None:
    """A browser that runs in the terminal could not show the page, and would hide its address."""
    with suppress(webbrowser.Error):
        if type(found := webbrowser.get()) is not webbrowser.GenericBrowser or "BROWSER" in os.environ:
            found.open(address)


async def _serve(app: ASGIApp, sock: socket.socket, shelf: Shelf, announce: Callable[[], None]) -> None:
    """Any signal to stop, even a second one, lets requests end and dropped files be deleted."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
    async with asyncio.TaskGroup() as group:
        tasks = group.create_task(serve(app, sock)), group.create_task(shelf.run())
        announce()
        await stop.wait()
        for task in tasks:
            task.cancel()
