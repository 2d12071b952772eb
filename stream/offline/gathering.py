"""Gathers a recording's findings into the plain lists and figures of `analyze --json`."""

from collections import Counter
from collections.abc import Collection, Iterable
from statistics import median
from typing import Any

from wheezewatch.stream.findings import (
    Alert,
    Breath,
    BreathHold,
    BreathIntensity,
    CasEvent,
    Finding,
    Minute,
    PassedOver,
    Series,
    Sound,
)
from wheezewatch.stream.takes.curves import curves_of
from wheezewatch.stream.takes.take import Take

SHORTEST_S = 0.25  # a wheeze of 0.1 s, and sound on both sides to tell it from
NO_BREATH_S = 20.0  # less good airflow than this without a whole breath may be one slow breath, cut off

Row = dict[str, Any]
Track = tuple[tuple[float, float], ...]
_LEFT_OUT = {"type", "bed", "time", "track"}


class Gathering:
    """With `tracks`, the course of each event's pitch is kept in `self.tracks`, by its id."""

    def __init__(self, *, tracks: bool = False) -> None:
        self.tracks: dict[str, Track] = {}
        self._keeps_tracks = tracks
        self._events: dict[str, Row] = {}
        self._sounds: list[Row] = []
        self._breaths: list[Row] = []
        self._alerts: dict[str, Row] = {}
        self._minutes: list[Minute] = []
        self._intensities = Take()
        self._passed_over: list[PassedOver] = []

    def add(self, finding: Finding) -> None:
        if isinstance(finding, CasEvent):
            self._events[finding.id] = finding.model_dump(exclude=_LEFT_OUT)
            if self._keeps_tracks:
                self.tracks[finding.id] = finding.track
        elif isinstance(finding, Series):
            for event in self._events.keys() & finding.events:
                self._events[event] = self._events[event] | {"isolated": False}
        elif isinstance(finding, Sound):
            self._sounds.append(finding.model_dump(exclude=_LEFT_OUT))
        elif isinstance(finding, Breath):
            self._breaths.append(finding.model_dump(exclude={"type", "bed", "time", "id"}))
        elif isinstance(finding, BreathIntensity | BreathHold):
            self._intensities.add(finding)
        elif isinstance(finding, Alert):
            self._alerts[finding.id] = _describe(finding)
        elif isinstance(finding, Minute):
            self._minutes.append(finding)
        elif isinstance(finding, PassedOver):
            self._passed_over.append(finding)

    def figures(self, duration_s: float) -> Row:
        """Of all that was added so far. One that is not known is None."""
        usable_s = sum(minute.total.usable_s for minute in self._minutes)
        cas_s = sum(minute.total.cas_s for minute in self._minutes)
        by_flow = self._breathing_by_flow(duration_s)
        by_sound = self._per_minute("heard_breaths", "heard_breathing_s")
        return {
            "duration_s": round(duration_s, 3),
            "usable_s": round(min(usable_s, duration_s), 3),
            "wheeze_rate": round(cas_s / usable_s, 4) if min(usable_s, duration_s) >= SHORTEST_S else None,
            "breathing_rate_per_min": by_sound if by_flow is None else by_flow,
            "breathing_source": "flow" if by_flow is not None else None if by_sound is None else "sound",
            "heart_rate_per_min": self._per_minute("heartbeats", "heart_s"),
        }

    def counts(self) -> Row:
        return counts_of(self._events.values(), self._sounds, self._alerts.values())

    def result(self, duration_s: float) -> Row:
        return self.figures(duration_s) | {
            "events": sorted(self._events.values(), key=lambda event: event["start_s"]),
            "sounds": sorted(self._sounds, key=lambda sound: sound["start_s"]),
            "breaths": list(self._breaths),
            "intensity": _describe_intensity(self._intensities) if self._intensities.breaths else None,
            "alerts": list(self._alerts.values()),
        }

    def passed_over(self) -> list[Row]:
        """Each tone that does not count: those that made no event, and the isolated events."""
        isolated = [event for event in self._events.values() if event["isolated"]]
        tones = self._passed_over + [
            PassedOver(each["channel"], each["start_s"], each["end_s"], each["score"], "isolated")
            for each in isolated
        ]
        return [
            vars(tone) | {name: round(getattr(tone, name), 3) for name in ("start_s", "end_s", "score")}
            for tone in sorted(tones, key=lambda tone: tone.start_s)
        ]

    def _per_minute(self, count: str, time: str) -> float | None:
        total, seconds = (sum(getattr(minute, name) for minute in self._minutes) for name in (count, time))
        return round(60 * total / seconds, 1) if seconds else None

    def _breathing_by_flow(self, duration_s: float) -> float | None:
        """The breaths that the recording's two ends cut off are not counted, so neither is their time."""
        good_s = sum(minute.breathing_s for minute in self._minutes)
        if not self._breaths:
            return 0.0 if good_s >= NO_BREATH_S else None
        lengths_s = [breath["end_s"] - breath["start_s"] for breath in self._breaths]
        rates = [breath["rate_per_min"] for breath in self._breaths if breath["rate_per_min"]]
        cycle_s = 60 / median(rates) if rates else median(lengths_s)
        ends_s = self._breaths[0]["start_s"], max(duration_s - self._breaths[-1]["start_s"] - cycle_s, 0)
        counted_s = good_s - sum(min(end_s, cycle_s) for end_s in ends_s)
        return round(60 * len(self._breaths) / max(counted_s, sum(lengths_s)), 1) if good_s else None


def counts_of(events: Collection[Row], sounds: Iterable[Row], alerts: Iterable[Row]) -> Row:
    isolated = sum(event["isolated"] for event in events)
    return {
        "events": len(events) - isolated,
        "isolated_events": isolated,
        "sounds": Counter(sound["kind"] for sound in sounds),
        "alerts": Counter(alert["kind"] for alert in alerts),
    }


def _describe(alert: Alert) -> Row:
    ended = alert.ended_time is not None and alert.start_s is not None
    end_s = round((alert.ended_time or 0) - alert.time + (alert.start_s or 0), 3) if ended else None
    return alert.model_dump(include={"id", "kind", "priority", "text", "start_s"}) | {"end_s": end_s}


def _describe_intensity(take: Take) -> Row:
    each = [breath.model_dump(exclude={"type", "bed", "time", "id"}) for breath in take.breaths]
    return curves_of(take).model_dump() | {"breaths": each}
