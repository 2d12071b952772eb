"""The recordings that the viewer offers, and how far each has been analysed."""

import asyncio
import json
import logging
import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from wheezewatch.dashboard.viewer.analyst import Report, take_turn
from wheezewatch.dashboard.viewer.labels.folder import LabelError, LabelFolder, Sheet
from wheezewatch.dashboard.viewer.labels.marks import Heard
from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.recording import open_recording
from wheezewatch.devices.frame import SourceError
from wheezewatch.stream.findings import stable_id
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline.pictures.atlas import Atlas
from wheezewatch.stream.processes import hasty_pool

KEPT_OPEN = 2
# Windows has no SIGHUP, which a terminal sends as it closes.
STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_REPORTED_WITHIN_S = 30  # an event is reported only after it has ended; this is ample

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Entry:
    id: str
    name: str
    paths: Sequence[Path]
    choice: ChannelChoice
    report: Report = field(default_factory=Report)
    findings: list[str] = field(default_factory=list)
    marks: int = 0

    def heard(self, channel: str) -> Heard:
        report = self.report  # first, since more may be found meanwhile
        known_s = math.inf if report.done and not report.error else report.analysed_s - _REPORTED_WITHIN_S
        events = (json.loads(each) for each in self.findings if '"type":"cas"' in each)
        return Heard([event for event in events if event["channel"] == channel], known_s)


class Opened:
    """A recording on view, whose overview is made in the background."""

    def __init__(self, entry: Entry, settings: MonitorSettings) -> None:
        self.atlas = Atlas(open_recording(entry.paths, entry.choice), settings.cas.modes)
        self.surveyed_s = 0.0
        self.closed = False
        self._thread = threading.Thread(target=self._survey, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self.closed = True
        self._thread.join()

    def _survey(self) -> None:
        try:
            for self.surveyed_s in self.atlas.survey():  # noqa: B020
                if self.closed:
                    return
        except SourceError:
            pass  # The analysis meets the same fault, and reports it.
        finally:
            self.surveyed_s = math.inf


class Shelf:
    """The recording that was last looked at is analysed first, and then the others in order."""

    def __init__(self, settings: MonitorSettings, labels: LabelFolder) -> None:
        self.settings = settings
        self.labels = labels
        self.entries: dict[str, Entry] = {}
        self._waiting: list[Entry] = []
        self._wanted: Entry | None = None
        self._work = asyncio.Event()
        self._opened: dict[str, Opened] = {}
        self._opening, self._changing = threading.Lock(), threading.RLock()

    def add(self, name: str, paths: Sequence[Path], choice: ChannelChoice) -> Entry:
        # A page left open from another run must not put its marks on whatever has taken its place.
        id = stable_id(*(repr(path.absolute()) for path in paths), repr(choice))
        if id not in self.entries:
            self.entries[id] = Entry(id, name.encode(errors="replace").decode(), paths, choice)
            self._waiting.append(self.entries[id])
            self._work.set()
        return self.entries[id]

    def open(self, entry: Entry) -> Opened:
        """Raises `SourceError`."""
        with self._opening:
            self._wanted = entry
            opened = self._opened.pop(entry.id, None) or Opened(entry, self.settings)
            self._opened[entry.id] = opened
            if len(self._opened) > KEPT_OPEN:
                self._opened.pop(next(iter(self._opened))).close()
            return opened

    def change(self, entry: Entry, atlas: Atlas, number: int, edit: Callable[[Sheet], object]) -> str | None:
        """As `LabelFolder.change`, with all that has been found so far."""
        with self._changing:
            warning = self.labels.change(atlas, number, entry.heard(atlas.channels[number].name), edit)
            entry.marks = self.labels.count(entry.paths)
            return warning

    async def run(self) -> None:
        """Analyses until cancelled."""
        try:
            while True:
                with ExitStack() as stack:
                    with _stop_signals_held():
                        pool = stack.enter_context(hasty_pool(1))
                    await self._analyse_until_broken(pool)
        finally:
            for opened in list(self._opened.values()):
                opened.close()

    async def _analyse_until_broken(self, pool: Executor) -> None:
        loop, begun = asyncio.get_running_loop(), set()
        while True:
            while not self._waiting:
                self._work.clear()
                await self._work.wait()
            entry = self._wanted if self._wanted and not self._wanted.report.done else self._waiting[0]
            if entry not in begun:
                begun.add(entry)
                entry.marks = await asyncio.to_thread(self.labels.count, entry.paths)
            order = entry.id, entry.paths, entry.choice, self.settings
            try:
                with _stop_signals_held():
                    turn = loop.run_in_executor(pool, take_turn, *order)
                self._note(entry, await turn)
            except Exception as error:
                log.exception("the analysis of %s failed", entry.name)
                broken = isinstance(error, BrokenProcessPool)
                for each in begun.intersection(self._waiting) if broken else [entry]:
                    self._note(each, Report(done=True, error=f"the analysis of {each.name} failed: {error}"))
                if broken:
                    return
            if entry.report.done and not entry.report.error:
                await asyncio.to_thread(self._settle_labels, entry)

    def _settle_labels(self, entry: Entry) -> None:
        """Updates the rows of marks that were made ahead of the analysis, in this run or another."""
        with self._changing:
            if not entry.marks:
                return
            try:
                atlas = Atlas(open_recording(entry.paths, entry.choice), self.settings.cas.modes)
                faults = {
                    self.change(entry, atlas, number, lambda _: None)
                    for number, channel in enumerate(atlas.channels)
                    if channel.stream.kind == "sound" and self.labels.sheet(atlas, number).provisional
                }
            except (SourceError, LabelError, OSError) as error:
                faults = {str(error)}
        entry.report.warnings += [f"The tables for training are not updated: {it}." for it in faults if it]

    def _note(self, entry: Entry, report: Report) -> None:
        entry.findings += report.news
        entry.report = replace(report, news=[])
        if report.done:
            self._waiting.remove(entry)


@contextmanager
def _stop_signals_held() -> Iterator[None]:
    """A process that starts meanwhile never gets them, not even before it could choose to ignore them."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
