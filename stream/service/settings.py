"""How the service is set up."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wheezewatch.stream.monitor.settings import MonitorSettings


@dataclass(frozen=True)
class ServiceSettings:
    """`monitor` is for every bed that has no entry of its own in `beds`."""

    monitor: MonitorSettings = field(default_factory=MonitorSettings)
    beds: Mapping[str, MonitorSettings] = field(default_factory=dict)
    max_beds: int = 64
    keep_days: float = 90
    max_store_mb: float = 2000
    min_free_mb: float = 200

    def monitor_of(self, bed: str) -> MonitorSettings:
        return self.beds.get(bed, self.monitor)
