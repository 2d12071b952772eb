"""Runs recordings through the same monitor as a live bed."""

from collections.abc import Iterable, Iterator
from itertools import islice

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.findings import Excerpt, Finding, Stored
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.sound import Spread
from wheezewatch.stream.store.store import Store

FRAME_S = 4.0  # long frames cost less, and the findings are the same


def monitor_frames(
    frames: Iterable[Frame], settings: MonitorSettings, *, tiles: bool = False, spread: Spread = map
) -> Iterator[Finding]:
    """All that a monitor finds in one bed's frames. An alert comes again each time it changes."""
    monitor = BedMonitor(settings)
    for frame in frames:
        yield from monitor.feed(frame, effort="full" if tiles else "no-tiles", spread=spread)
    yield from monitor.finish()


def store_frames(frames: Iterable[Frame], store: Store, settings: MonitorSettings) -> None:
    kept = (finding for finding in monitor_frames(frames, settings) if isinstance(finding, Stored | Excerpt))
    while batch := list(islice(kept, 500)):
        store.save(batch)
