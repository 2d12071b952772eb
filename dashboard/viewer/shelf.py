"""The recordings that the viewer offers, and how far each has been analysed."""

import asyncio
import json
import logging
import math
import threading
from collections.abc import Sequence
from concurrent.futures import Executor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field, replace
from pathlib import Path

from wheezewatch.dashboard.viewer.analyst import Report, take_turn
from wheezewatch.dashboard.viewer.labels.folder import LabelFolder
from wheezewatch.dashboard.viewer.labels.marks import Heard
from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.recording import open_recording
from wheezewatch.devices.frame import SourceError
from wheezewatch.stream.findings import stable_id
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline.pictures.atlas import Atlas
from wheezewatch.stream.processes import hasty_pool

KEPT_OPEN = 2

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
        events = (json.loads(each) for each in self.findings if '"type":"cas"' in each)
        return Heard(
            [event for event in events if event["channel"] == channel],
            self.report.analysed_s if self.report.done else 0.0,
        )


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
        self._opening = threading.Lock()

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

    async def run(self) -> None:
        """Analyses until cancelled."""
        try:
            while True:
                with hasty_pool(1) as pool:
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
                self._note(entry, await loop.run_in_executor(pool, take_turn, *order))
            except Exception as error:
                log.exception("the analysis of %s failed", entry.name)
                broken = isinstance(error, BrokenProcessPool)
                for each in begun.intersection(self._waiting) if broken else [entry]:
                    self._note(each, Report(done=True, error=f"the analysis of {each.name} failed: {error}"))
                if broken:
                    return

    def _note(self, entry: Entry, report: Report) -> None:
        entry.findings += report.news
        entry.report = replace(report, news=[])
        if report.done:
            self._waiting.remove(entry)
