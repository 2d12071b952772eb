"""Prometheus metrics."""

from collections import Counter as Count
from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from wheezewatch.stream.findings import URGENCY, Alert, BedStatus, Vitals

Snapshot = tuple[list[tuple[BedStatus, Vitals | None]], list[Alert]]


class Metrics:
    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.registry.register(_BedCollector(snapshot))
        self.frames = self.counter("frames", "Frames taken in.", "bed")
        self.refused = self.counter("frames_refused", "Input that could not be used.", "cause")
        self.dropped = self.counter("frames_dropped", "Frames dropped because analysis was behind.", "bed")
        self.gaps = self.counter("gaps", "Breaks in a stream.", "bed")
        self.events = self.counter("events", "CAS events found.", "bed", "kind")
        self.alerts = self.counter("alerts", "Alerts raised.", "kind")
        self.unsaved = self.counter("records_unsaved", "Records given up while the disk took no writes.")
        self.outlet_up = self.gauge("outlet_up", "1 while an outlet is in working order.", "outlet")
        self.sent = self.counter("outbox_sent", "Records that an outlet has delivered.", "outlet")
        self.unsent = self.counter("outbox_dropped", "Records given up because too many waited.", "outlet")
        self.lag = self.gauge("analysis_lag_seconds", "How long frames wait for analysis.", "bed")
        self.store_size = self.gauge("store_bytes", "Size of the stored data.")
        self.disk_free = self.gauge("disk_free_bytes", "Free space where the data is stored.")

    def counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(name, meaning, labels, namespace="wheezewatch", registry=self.registry)

    def gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(name, meaning, labels, namespace="wheezewatch", registry=self.registry)

    def render(self) -> bytes:
        """Call on the event loop."""
        return generate_latest(self.registry)


class _BedCollector(Collector):
    """A figure that is not known has no sample, so that it cannot read as zero."""

    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        self._snapshot = snapshot

    def collect(self) -> Iterator[GaugeMetricFamily]:
        beds, alerts = self._snapshot()
        known = [vitals for _, vitals in beds if vitals is not None]
        yield _by_bed(
            "bed_online", "1 while frames arrive.", {status.bed: status.online for status, _ in beds}
        )
        for name, field, meaning in (
            ("wheeze_ratio", "wheeze_rate", "Share of the last minute's usable time with CAS."),
            ("usable_ratio", "usable_share", "Share of the last minute with usable sound."),
            ("breathing_rate_bpm", "breathing_rate_per_min", "Breaths a minute."),
        ):
            yield _by_bed(name, meaning, {vitals.bed: getattr(vitals, field) for vitals in known})
        counts = Count((alert.bed, alert.priority) for alert in alerts)
        family = GaugeMetricFamily("wheezewatch_open_alerts", "Alerts now open.", labels=["bed", "priority"])
        for bed in ("", *(status.bed for status, _ in beds)):
            for priority in URGENCY:
                family.add_metric([bed, priority], counts[bed, priority])
        yield family


def _by_bed(name: str, meaning: str, values: dict[str, float | None]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"wheezewatch_{name}", meaning, labels=["bed"])
    for bed, value in values.items():
        if value is not None:
            family.add_metric([bed], value)
    return family
