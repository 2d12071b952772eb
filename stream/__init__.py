"""The monitor of one bed, its alerts, and the service that runs many of them."""

from typing import TYPE_CHECKING

from wheezewatch.dsp.lazy import lazy_names

__all__ = [
    "Alert",
    "Analysis",
    "BedMonitor",
    "Breath",
    "CasEvent",
    "CasSettings",
    "Gap",
    "Minute",
    "MonitorSettings",
    "Refusal",
    "Series",
    "Sound",
    "Thresholds",
    "Tile",
    "Vitals",
    "analyze",
]

if TYPE_CHECKING:
    from wheezewatch.dsp.listening.settings import CasSettings
    from wheezewatch.stream.findings import (
        Alert,
        Breath,
        CasEvent,
        Gap,
        Minute,
        Refusal,
        Series,
        Sound,
        Vitals,
    )
    from wheezewatch.stream.monitor.bed import BedMonitor
    from wheezewatch.stream.monitor.settings import MonitorSettings
    from wheezewatch.stream.monitor.thresholds import Thresholds
    from wheezewatch.stream.offline.results import Analysis, analyze
    from wheezewatch.stream.tiles import Tile
else:
    __getattr__, __dir__ = lazy_names(
        __name__, "findings", "monitor.settings", "monitor.bed", "offline.results"
    )
