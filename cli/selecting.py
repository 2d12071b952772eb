"""Opens what `report` and `export` are about: recordings, or a part of the store."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import typer

from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.options.service import DEFAULT_BED
from wheezewatch.cli.progress import frames_with_progress
from wheezewatch.cli.warming import get_ready
from wheezewatch.dashboard.selection import Selection, select
from wheezewatch.devices import ChannelChoice, open_recording
from wheezewatch.devices.files.folders import find_recordings, passed_over
from wheezewatch.devices.frame import SourceError
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import store_frames
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span
from wheezewatch.stream.store.schema import StoreError
from wheezewatch.stream.store.store import Store


@dataclass(frozen=True)
class Sources:
    """Each take is the files of one recording. With none, the store is meant."""

    takes: list[list[Path]]
    choice: ChannelChoice
    data_dir: Path | None
    span: Span


def choose_sources(
    files: Sequence[Path] | None,
    together: bool | None,
    choice: ChannelChoice,
    data_dir: Path | None,
    span: Span,
) -> Sources:
    if not files:
        if choice != ChannelChoice():
            raise CommandError("--flow and the other channel options need a recording, and none is given")
        return Sources([], choice, data_dir, span)
    if data_dir is not None or span != Span():
        raise CommandError("--data-dir, --bed, --period, --since and --until do not go with a recording")
    paths = recordings_in(files, choice)
    # Scripts rely on named files being one take.
    if together is None and (together := not any(file.is_dir() for file in files)) and len(paths) > 1:
        _warn(
            f"the {len(paths)} files are taken as the sites of one recording; "
            "give --apart if they are not, or else --together"
        )
    if not together and len(paths) > 1 and choice.flow_file is not None:
        raise CommandError("--flow goes with one recording; for several sites of one take, add --together")
    return Sources([paths] if together else [[path] for path in paths], choice, None, span)


def recordings_in(paths: Sequence[Path], choice: ChannelChoice) -> list[Path]:
    """With each folder opened, and a warning for each file in it that is no recording."""
    flow_file = choice.flow_file and choice.flow_file.resolve()
    for sentence in passed_over(paths):
        _warn(sentence)
    return [each for each in find_recordings(paths) if each in paths or each.resolve() != flow_file] or [
        *paths
    ]


def selections(sources: Sources, config: Config) -> Iterator[tuple[str, Selection]]:
    """Each is open until the next is asked for. Where there are several, each has a name of its own.

    One of several that cannot be read is reported, and fails the command once the others are done.
    """
    if not sources.takes:
        yield from _stored(sources.data_dir or config.store.data_dir, sources.span)
        return
    settings, several = config.monitor_settings(), len(sources.takes) > 1
    get_ready([settings.cas])
    stems, failed = Counter(take[0].stem.casefold() for take in sources.takes), False
    for number, take in enumerate(sources.takes, 1):
        name = take[0].stem if max(stems.values()) == 1 else f"{number}-{take[0].stem}"
        title = str(take[0]) if several else ", ".join(file.name for file in take)
        with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
            try:
                _analyse(take, sources.choice, settings, store)
            except SourceError as error:
                if not several:
                    raise
                typer.echo(f"wheezewatch: {error}", err=True)
                failed = True
                continue
            yield name * several, Selection(store, store.periods()[0], recording=title)
    if failed:
        raise typer.Exit(1)


def _stored(data_dir: Path, span: Span) -> Iterator[tuple[str, Selection]]:
    try:
        with History(data_dir) as history:
            yield "", select(history, span)
    except (StoreError, ValueError) as error:
        raise CommandError(str(error)) from None


def _analyse(files: Sequence[Path], choice: ChannelChoice, settings: MonitorSettings, store: Store) -> None:
    # The bed's name goes into the events' ids, which are to be those that `analyze` gives.
    store_frames(frames_with_progress(open_recording(files, choice, bed=DEFAULT_BED)), store, settings)
    if not store.periods():
        raise SourceError(f"{files[0]} is too short to analyse")


def _warn(sentence: str) -> None:
    typer.echo(f"wheezewatch: warning: {sentence}", err=True)
