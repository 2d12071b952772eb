"""Makes the events of a bed from what its microphones found: with their phase, and whether they count."""

import math

from wheezewatch.dsp.listening.cas.naming import name_cas
from wheezewatch.dsp.listening.cas.results import Component
from wheezewatch.stream.findings import CasEvent, Series
from wheezewatch.stream.monitor.flow import PhaseLog
from wheezewatch.stream.monitor.hearing.repetition import Repetition
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.sound import Found

MAX_PHASE_WAIT_S = 1.0
MAX_TRACK_POINTS = 16


class EventMaker:
    def __init__(self, labels: Labels, phases: PhaseLog) -> None:
        self._labels, self._phases = labels, phases
        self._waiting: list[Found] = []
        self._repetition = Repetition()

    def add(self, found: Found) -> None:
        self._waiting.append(found)

    def make(self, now_s: float) -> tuple[list[CasEvent | Series], list[CasEvent]]:
        """The messages that are due, and the events, new or earlier, that count from now on."""
        events = []
        while self._waiting and self._has_phase(self._waiting[0], now_s):
            found = self._waiting.pop(0)
            events += [self._event(found, component) for component in found.cas.components]
        counted = [each for event in events for each in self._repetition.add(event)]
        counted_ids, new_ids = {event.id for event in counted}, {event.id for event in events}
        messages: list[CasEvent | Series] = [
            event.model_copy(update={"isolated": event.id not in counted_ids}) for event in events
        ]
        if earlier := tuple(event.id for event in counted if event.id not in new_ids):
            series_id = self._labels.event_id(events[0].start_s, "series", *earlier)
            messages.append(Series(id=series_id, bed=self._labels.bed, time=events[0].time, events=earlier))
        return messages, counted

    def _has_phase(self, found: Found, now_s: float) -> bool:
        """Whether the phase is as well known as it will ever be."""
        middle_s = max(part.start_s + part.end_s for part in found.cas.components) / 2 + found.offset_s
        no_flow = self._phases.end_s < now_s - MAX_PHASE_WAIT_S
        return no_flow or self._phases.settled_s >= middle_s or now_s >= found.end_s + MAX_PHASE_WAIT_S

    def _event(self, found: Found, part: Component) -> CasEvent:
        start_s, end_s = part.start_s + found.offset_s, part.end_s + found.offset_s
        phase = self._phases.phase_of(start_s, (start_s + end_s) / 2)
        stride = math.ceil(len(part.track) / MAX_TRACK_POINTS) or 1
        track = (*part.track[:-1:stride], *part.track[-1:])
        return CasEvent(
            id=self._labels.event_id(start_s, found.group, f"{end_s:.3f}", f"{part.mean_hz:.1f}"),
            bed=self._labels.bed,
            time=self._labels.time(start_s),
            group=found.group,
            channel=found.channel,
            start_s=round(start_s, 3),
            end_s=round(end_s, 3),
            mean_hz=round(part.mean_hz, 1),
            intensity_db=round(part.intensity_db, 1),
            kind=name_cas(part.mean_hz, found.channel, phase),
            score=round(found.cas.score, 3),
            phase=phase,
            phase_source=phase and "flow",
            polyphonic=found.cas.polyphonic,
            harmonics=part.harmonics,
            track=tuple((round(at_s - part.start_s, 3), round(hz, 1)) for at_s, hz in track),
        )
