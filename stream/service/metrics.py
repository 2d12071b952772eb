"""Prometheus metrics."""

from collections import Counter as Count
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from wheezewatch.stream.findings import (
    URGENCY,
    Alert,
    AlertKind,
    BedStatus,
    CasEvent,
    CasKind,
    Gap,
    Series,
    Vitals,
)

MAX_ISOLATED = 10_000  # events remembered, in case a series makes them count
_REFUSAL_CAUSES = (
    *("ambient-alone", "clash", "command", "handshake", "malformed", "out-of-order", "oversize", "repeated"),
    *("too-many-beds", "too-many-channels", "unknown-period", "unreadable"),
)


@dataclass(frozen=True)
class Snapshot:
    beds: list[tuple[BedStatus, Vitals | None]]
    alerts: list[Alert]
    analysing: bool


class Metrics:
    """Prometheus cannot see a counter rise that it never saw at zero, so each is there before it counts."""

    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.registry.register(_BedCollector(snapshot))
        self.frames = self.counter("frames", "Frames taken in.", "bed")
        self.refused = self.counter("frames_refused", "Input that could not be used.", "cause")
        self.dropped = self.counter("frames_dropped", "Frames dropped because analysis was behind.", "bed")
        self.gaps = self.counter("gaps", "Breaks in a stream.", "bed")
        self.events = self.counter("events", "Wheezes and the like, but for isolated ones.", "bed", "kind")
        self.alerts = self.counter("alerts", "Alerts raised.", "kind")
        self.unsaved = self.counter("records_unsaved", "Records given up while the disk took no writes.")
        self.outlet_up = self.gauge("outlet_up", "1 while an outlet is in working order.", "outlet")
        self.sent = self.counter("outbox_sent", "Records that an outlet has delivered.", "outlet")
        self.unsent = self.counter("outbox_dropped", "Records given up because too many waited.", "outlet")
        self.lag = self.gauge("analysis_lag_seconds", "How long frames wait for analysis.", "bed")
        self.store_size = self.gauge("store_bytes", "Size of the stored data.")
        self.disk_free = self.gauge("disk_free_bytes", "Free space where the data is stored.")
        self._snapshot = snapshot
        self._isolated: dict[tuple[str, str], CasKind] = {}
        for cause in _REFUSAL_CAUSES:
            self.refused.labels(cause)
        for kind in get_args(AlertKind):
            self.alerts.labels(kind)

    def count(self, message: object) -> None:
        if isinstance(message, Gap) and not message.switched_off:
            self.gaps.labels(message.bed).inc()
        elif isinstance(message, CasEvent) and not message.isolated:
            self.events.labels(message.bed, message.kind).inc()
        elif isinstance(message, CasEvent):
            self._isolated[message.bed, message.id] = message.kind
            if len(self._isolated) > MAX_ISOLATED:
                del self._isolated[next(iter(self._isolated))]
        elif isinstance(message, Series):
            for event_id in message.events:
                if (kind := self._isolated.pop((message.bed, event_id), None)) is not None:
                    self.events.labels(message.bed, kind).inc()

    def counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(name, meaning, labels, namespace="wheezewatch", registry=self.registry)

    def gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(name, meaning, labels, namespace="wheezewatch", registry=self.registry)

    def render(self) -> bytes:
        """Call on the event loop."""
        for status, _ in self._snapshot().beds:
            for counter in (self.frames, self.dropped, self.gaps):
                counter.labels(status.bed)
            for kind in get_args(CasKind):
                self.events.labels(status.bed, kind)
        for sample in (sample for family in self.outlet_up.collect() for sample in family.samples):
            self.sent.labels(**sample.labels)
            self.unsent.labels(**sample.labels)
        return generate_latest(self.registry)


class _BedCollector(Collector):
    """A figure that is not known has no sample, so that it cannot read as zero."""

    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        self._snapshot = snapshot

    def collect(self) -> Iterator[GaugeMetricFamily]:
        snapshot = self._snapshot()
        beds, alerts = snapshot.beds, snapshot.alerts
        yield GaugeMetricFamily("wheezewatch_analysing", "0 while the analysis hangs.", snapshot.analysing)
        off = {status.bed: float(status.off_since is not None) for status, _ in beds}
        yield _by_bed("bed_off", "1 while the bed is switched off.", off)
        known = [vitals for _, vitals in beds if vitals is not None]
        yield _by_bed(
            "bed_online", "1 while frames arrive.", {status.bed: status.online for status, _ in beds}
        )
        for name, field, meaning in (
            ("wheeze_ratio", "wheeze_rate", "Share of the last minute's usable time with wheeze."),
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


def _by_bed(name: str, meaning: str, values: Mapping[str, float | None]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"wheezewatch_{name}", meaning, labels=["bed"])
    for bed, value in values.items():
        if value is not None:
            family.add_metric([bed], value)
    return family
