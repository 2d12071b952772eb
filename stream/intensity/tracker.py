"""Joins a bed's flow and sound into the intensity of each breath."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wheezewatch.dsp.breath.results import TRACE_RATE_HZ, Breath
from wheezewatch.dsp.intensity.inspiration import BreathFlow
from wheezewatch.stream.findings import BreathIntensity
from wheezewatch.stream.intensity.balance import Balance
from wheezewatch.stream.intensity.site import KEPT_S, Site
from wheezewatch.stream.monitor.flow import Breathing
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.sound import Found, Heard

HOLD_S = 3.0  # still air for this long is a breath hold
HOLD_EDGE_S = 0.3
LONGEST_HOLD_S = 8.0
MAX_WAIT_S = 9.0  # for a CAS that began in the inspiration to be reported
_TRACE_LAG_S = 0.01  # a point of the trace is the mean of the 20 ms that follow its time


class IntensityTracker:
    """Takes observations in order of time. A bed without flow or without sound yields nothing."""

    def __init__(self, labels: Labels, balance: Balance) -> None:
        self._labels = labels
        self._balance = balance
        self._sites: dict[str, Site] = {}
        self._traces: deque[tuple[float, tuple[float, ...]]] = deque()
        self._breaths: deque[Breath] = deque()
        self._still_since_s: float | None = None
        self._flow_end_s = self._flow_settled_s = -math.inf

    def take(self, observations: Iterable[Breathing | Heard | Found], now_s: float) -> list[BreathIntensity]:
        has_flow = self._flow_end_s > now_s - KEPT_S
        for observation in observations:
            if isinstance(observation, Breathing):
                self._breathe(observation)
                has_flow = True
            elif isinstance(observation, Heard) and has_flow:
                site = self._sites.get(observation.channel) or self._sites.setdefault(
                    observation.channel, Site()
                )
                site.hear(observation)
            elif isinstance(observation, Found) and observation.channel in self._sites:
                for part in observation.cas.components:
                    shift_s = observation.offset_s
                    self._sites[observation.channel].cas.add(part.start_s + shift_s, part.end_s + shift_s)
        return self.release(now_s)

    def release(self, now_s: float = math.inf) -> list[BreathIntensity]:
        """The breaths about which nothing more will become known."""
        measured = []
        while self._breaths and self._is_due(self._breaths[0], now_s):
            if intensity := self._measure(self._breaths.popleft()):
                measured.append(intensity)
        return measured

    def forget(self, channels: Iterable[str]) -> None:
        """A microphone that comes back may have been moved, or have another gain."""
        for channel in channels:
            self._sites.pop(channel, None)

    def _breathe(self, breathing: Breathing) -> None:
        step, offset_s = breathing.step, breathing.offset_s
        if breathing.start_s > self._flow_end_s + 0.25 or step.quality in ("offset", "noisy"):
            self._still_since_s = None
        for change in step.phases:
            self._note_hold(change.start_s + offset_s)
            self._still_since_s = change.start_s + offset_s if change.phase == "pause" else None
        self._flow_end_s, self._flow_settled_s = breathing.end_s, step.settled_s + offset_s
        self._traces.append((breathing.start_s + _TRACE_LAG_S, step.trace))
        while self._traces[0][0] < breathing.end_s - KEPT_S:
            self._traces.popleft()
        self._breaths += [_shifted(breath, offset_s) for breath in step.breaths if breath.valid]

    def _note_hold(self, end_s: float) -> None:
        if self._still_since_s is not None and end_s - self._still_since_s >= HOLD_S:
            start_s = max(self._still_since_s + HOLD_EDGE_S, end_s - LONGEST_HOLD_S)
            for site in self._sites.values():
                site.note_hold(start_s, end_s - HOLD_EDGE_S)

    def _is_due(self, breath: Breath, now_s: float) -> bool:
        settled = all(site.settled_s >= breath.inspiration_end_s for site in self._sites.values())
        return settled or now_s >= breath.inspiration_end_s + MAX_WAIT_S

    def _measure(self, breath: Breath) -> BreathIntensity | None:
        # The hold that ends a manoeuvre has no breath after it, so it counts while it lasts.
        self._note_hold(self._flow_settled_s)
        points = [
            (first_s + number / TRACE_RATE_HZ, flow_l_s)
            for first_s, trace in self._traces
            for number, flow_l_s in enumerate(trace)
        ]
        times_s, flow_l_s = np.reshape(points, (-1, 2)).T
        flow = BreathFlow(times_s, flow_l_s, breath.start_s, breath.inspiration_end_s, breath.end_s)
        if flow.top_l_s <= 0:
            return None
        sites = {name: heard for name, site in self._sites.items() if (heard := site.measure(flow))}
        for site in self._sites.values():
            site.forget(breath.inspiration_end_s)
        while len(self._traces) > 1 and self._traces[1][0] < breath.inspiration_end_s:
            self._traces.popleft()
        if not sites:
            return None
        return BreathIntensity(
            id=self._labels.id(breath.start_s, "intensity"),
            bed=self._labels.bed,
            time=self._labels.time(breath.start_s),
            start_s=round(breath.start_s, 3),
            end_s=round(breath.end_s, 3),
            flow_l_s=round(flow.top_l_s, 3),
            sites=sites,
            left_right_db=self._balance.add(breath.start_s, sites),
        )


def _shifted(breath: Breath, by_s: float) -> Breath:
    return replace(
        breath,
        start_s=breath.start_s + by_s,
        inspiration_end_s=breath.inspiration_end_s + by_s,
        end_s=breath.end_s + by_s,
    )
