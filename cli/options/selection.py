"""How `report` and `export` are told what they are about: a recording, or a part of the store."""

import re
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import astuple, dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheezewatch.cli.errors import CommandError

if TYPE_CHECKING:
    from wheezewatch.cli.config.sections import Config
    from wheezewatch.dashboard.selection import Selection
    from wheezewatch.devices import ChannelChoice
    from wheezewatch.stream.monitor.settings import MonitorSettings

_UNITS_S = {"m": 60, "min": 60, "h": 3600, "d": 86_400}


def parse_time(text: str) -> float:
    """A local date and time, or a length of time before now."""
    if ago := re.fullmatch(r"(\d{1,4}(?:\.\d+)?) ?(m|min|h|d)", text.strip().lower()):
        return time.time() - float(ago[1]) * _UNITS_S[ago[2]]
    try:
        return datetime.fromisoformat(text.strip()).timestamp()
    except (ValueError, OverflowError):
        raise typer.BadParameter(
            f"{text!r} is not a time; write it as '2025-03-14 21:00', or 12h for 12 h ago"
        ) from None


Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE]...", help="A recording to analyse, in place of what the monitor stored."),
]
ConfigFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A configuration, for its data folder, analysis and alerts."),
]
Bed = Annotated[str | None, typer.Option(metavar="NAME", help="The bed, if there are several.")]
Period = Annotated[
    str | None, typer.Option(metavar="ID|PATIENT", help="The monitoring period. [default: the latest]")
]
Since = Annotated[
    float | None,
    typer.Option(metavar="TIME", parser=parse_time, help="Such as '2025-03-14 21:00', or 12h for 12 h ago."),
]
Until = Annotated[float | None, typer.Option(metavar="TIME", parser=parse_time, help="As for --since.")]


@dataclass(frozen=True)
class Part:
    """The options that pick a part of the store."""

    data_dir: Path | None
    bed: str | None
    period: str | None
    since: float | None
    until: float | None


def selected(
    files: Sequence[Path] | None, choice: "ChannelChoice", part: Part, config: "Config"
) -> AbstractContextManager["Selection"]:
    if not files:
        return _stored(part, config)
    if any(option is not None for option in astuple(part)):
        raise CommandError("--data-dir, --bed, --period, --since and --until do not go with a recording")
    return _analysed(files, choice, config.monitor_settings())


@contextmanager
def _stored(part: Part, config: "Config") -> Iterator["Selection"]:
    from wheezewatch.dashboard.selection import select
    from wheezewatch.stream.store.history import History
    from wheezewatch.stream.store.records import Span
    from wheezewatch.stream.store.schema import StoreError

    try:
        with History(part.data_dir or config.store.data_dir) as history:
            yield select(history, Span(part.bed, part.since, part.until, part.period))
    except (StoreError, ValueError) as error:
        raise CommandError(str(error)) from None


@contextmanager
def _analysed(
    files: Sequence[Path], choice: "ChannelChoice", settings: "MonitorSettings"
) -> Iterator["Selection"]:
    """Run a recording through the monitor, into a store that lasts as long as the context."""
    from rich.console import Console
    from rich.progress import track

    from wheezewatch.cli.warming import get_ready
    from wheezewatch.dashboard.selection import Selection
    from wheezewatch.devices import open_recording
    from wheezewatch.stream.offline import store_frames
    from wheezewatch.stream.store.store import Store

    get_ready([settings.cas])
    recording, console = open_recording(files, choice), Console(stderr=True)
    seconds = recording.duration_s * len(recording.streams)
    frames = track(
        recording.frames(),
        "Analysing",
        seconds,
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
        store_frames(frames, store, settings)
        for warning in recording.warnings:
            typer.echo(f"wheezewatch: warning: {warning}", err=True)
        if not (periods := store.periods()):
            raise CommandError(f"{files[0]} is too short to analyse")
        yield Selection(store, periods[0], recording=", ".join(file.name for file in files))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CommandError(f"cannot write {path}: {error.strerror or error}") from None
