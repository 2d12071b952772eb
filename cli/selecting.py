"""Opens what `report` and `export` are about: a recording, or a part of the store."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.progress import frames_with_progress
from wheezewatch.cli.warming import get_ready
from wheezewatch.dashboard.selection import Selection, select
from wheezewatch.devices import ChannelChoice, open_recording
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import store_frames
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span
from wheezewatch.stream.store.schema import StoreError
from wheezewatch.stream.store.store import Store


def selected(
    files: Sequence[Path] | None, choice: ChannelChoice, data_dir: Path | None, span: Span, config: Config
) -> AbstractContextManager[Selection]:
    if not files:
        if choice != ChannelChoice():
            raise CommandError("--flow and the other channel options need a recording, and none is given")
        return _stored(data_dir or config.store.data_dir, span)
    if data_dir is not None or span != Span():
        raise CommandError("--data-dir, --bed, --period, --since and --until do not go with a recording")
    return _analysed(files, choice, config.monitor_settings())


@contextmanager
def _stored(data_dir: Path, span: Span) -> Iterator[Selection]:
    try:
        with History(data_dir) as history:
            yield select(history, span)
    except (StoreError, ValueError) as error:
        raise CommandError(str(error)) from None


@contextmanager
def _analysed(files: Sequence[Path], choice: ChannelChoice, settings: MonitorSettings) -> Iterator[Selection]:
    """Run a recording through the monitor, into a store that lasts as long as the context."""
    get_ready([settings.cas])
    recording = open_recording(files, choice)
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
        store_frames(frames_with_progress(recording), store, settings)
        if not (periods := store.periods()):
            raise CommandError(f"{files[0]} is too short to analyse")
        yield Selection(store, periods[0], recording=", ".join(file.name for file in files))
