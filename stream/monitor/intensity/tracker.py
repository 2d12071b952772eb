"""Joins a bed's flow and sound into the intensity of each breath."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from wheezewatch.dsp.breath.results import TRACE_RATE_HZ, Breath
from wheezewatch.dsp.intensity.holds import HoldFinder
from wheezewatch.dsp.intensity.inspiration import BreathFlow
from wheezewatch.stream.findings import BreathHold, BreathIntensity
from wheezewatch.stream.monitor.flow import Breathing
from wheezewatch.stream.monitor.intensity.balance import Balance
from wheezewatch.stream.monitor.intensity.site import KEPT_S, Site
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.sound import Found, Heard

MAX_WAIT_S = 9.0  # for a CAS that began in the inspiration to be reported
_TRACE_LAG_S = 0.01  # a point of the trace is the mean of the 20 ms that follow its time

Measured = BreathIntensity | BreathHold


class IntensityTracker:
    """Takes observations in order of time. A bed without flow or without sound yields nothing."""

    def __init__(self, labels: Labels, balance: Balance) -> None:
        self._labels = labels
        self._balance = balance
        self._sites: dict[str, Site] = {}
        self._traces: deque[tuple[float, tuple[float, ...]]] = deque()
        self._breaths: deque[Breath] = deque()
        self._holds = HoldFinder()
        self._flow_end_s = -math.inf

    def take(self, observations: Iterable[Breathing | Heard | Found], now_s: float) -> list[Measured]:
        measured: list[Measured] = []
        for observation in observations:
            if isinstance(observation, Breathing):
                self._breathe(observation)
                measured += self._measure_hold(self._holds.feed(observation.step, observation.offset_s))
            elif isinstance(observation, Heard):
                self._hear(observation)
            elif site := self._sites.get(observation.channel):
                for part in observation.cas.components:
                    site.cas.add(part.start_s + observation.offset_s, part.end_s + observation.offset_s)
        return measured + self._measure_due(now_s)

    def flush(self) -> list[Measured]:
        return self._measure_hold(self._holds.finish()) + self._measure_due(math.inf)

    def forget(self, channels: Iterable[str]) -> None:
        """A microphone that comes back may have been moved, or have another gain."""
        for channel in channels:
            self._sites.pop(channel, None)

    def _breathe(self, breathing: Breathing) -> None:
        step, self._flow_end_s = breathing.step, breathing.end_s
        self._traces.append((breathing.start_s + _TRACE_LAG_S, step.trace))
        while self._traces[0][0] < breathing.end_s - KEPT_S:
            self._traces.popleft()
        self._breaths += [_shifted(breath, breathing.offset_s) for breath in step.breaths if breath.valid]

    def _hear(self, heard: Heard) -> None:
        if heard.end_s > self._flow_end_s + KEPT_S:
            self._sites.clear()
        else:
            (self._sites.get(heard.channel) or self._sites.setdefault(heard.channel, Site())).hear(heard)

    def _measure_hold(self, hold: tuple[float, float] | None) -> list[Measured]:
        if hold is None:
            return []
        levels_db = {name: site.measure_hold(*hold) for name, site in self._sites.items()}
        background_db = {name: level_db for name, level_db in levels_db.items() if level_db is not None}
        return (
            [BreathHold(**self._place("hold", *hold), background_db=background_db)] if background_db else []
        )

    def _measure_due(self, now_s: float) -> list[Measured]:
        """The breaths about which nothing more will become known."""
        measured: list[Measured] = []
        while self._breaths and self._is_due(self._breaths[0], now_s):
            if intensity := self._measure(self._breaths.popleft()):
                measured.append(intensity)
        return measured

    def _is_due(self, breath: Breath, now_s: float) -> bool:
        settled = all(site.settled_s >= breath.inspiration_end_s for site in self._sites.values())
        return settled or now_s >= breath.inspiration_end_s + MAX_WAIT_S

    def _measure(self, breath: Breath) -> BreathIntensity | None:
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
            **self._place("intensity", breath.start_s, breath.end_s),
            flow_l_s=round(flow.top_l_s, 3),
            sites=sites,
            left_right_db=self._balance.add(breath.start_s, sites),
        )

    def _place(self, kind: str, start_s: float, end_s: float) -> dict[str, Any]:
        labels = self._labels
        times = {"time": labels.time(start_s), "start_s": round(start_s, 3), "end_s": round(end_s, 3)}
        return {"id": labels.id(start_s, kind), "bed": labels.bed, **times}


def _shifted(breath: Breath, by_s: float) -> Breath:
    return replace(
        breath,
        start_s=breath.start_s + by_s,
        inspiration_end_s=breath.inspiration_end_s + by_s,
        end_s=breath.end_s + by_s,
    )
