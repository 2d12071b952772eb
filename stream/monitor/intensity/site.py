"""One microphone's last seconds of sound power, and the background that it has in still air."""

import math
from collections import deque
from statistics import median

import numpy as np

from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.intensity.inspiration import BreathFlow
from wheezewatch.dsp.intensity.power import SEGMENT_RATE_HZ, decibels
from wheezewatch.stream.findings import SiteIntensity
from wheezewatch.stream.monitor.sound import Heard
from wheezewatch.stream.monitor.summary import Spans

KEPT_S = 24.0  # the longest valid breath, the pause that ends it, and the wait for its CAS
HOLD_LASTS_S, AFTER_HOLD_S = 300.0, 8.0
HOLD_OVER_PAUSES_DB = 3.0  # a louder "hold" was breathing that the flow sensor missed, or the room has calmed
REMEMBERED_PAUSES = 16
MIN_HEARD_SHARE = 0.7
MIN_HOLD_S = 2.0
CAS_OVERLAP_S = 0.05  # an expiratory wheeze may seem to reach this far into an inspiration

# Still air is steady noise, which is also how a detached microphone sounds.
_AT_REST = ("good", "detached")


class Site:
    def __init__(self) -> None:
        self.cas = Spans()
        self.settled_s = -math.inf
        self._hops: deque[Heard] = deque()
        self._pauses_db: deque[float] = deque(maxlen=REMEMBERED_PAUSES)
        self._hold_db, self._hold_s = 0.0, -math.inf

    def hear(self, heard: Heard) -> None:
        if self._hops and self._hops[-1].powers.band_hz != heard.powers.band_hz:
            self._pauses_db.clear()
            self._hold_s = -math.inf
        self._hops.append(heard)
        self.settled_s = heard.settled_s
        self.forget(heard.end_s - KEPT_S)

    def forget(self, before_s: float) -> None:
        while self._hops and self._hops[0].end_s < before_s:
            self._hops.popleft()
        self.cas.forget(before_s)

    def measure_hold(self, start_s: float, end_s: float) -> float | None:
        """The median is not moved by heartbeats, nor by a swallow."""
        times_s, power, _ = self._segments(start_s, end_s)
        if len(times_s) < MIN_HOLD_S * SEGMENT_RATE_HZ:
            return None
        self._hold_db, self._hold_s = decibels(median(power.tolist())), end_s
        return round(self._hold_db, 2)

    def measure(self, flow: BreathFlow) -> SiteIntensity | None:
        """None unless the breath was heard well enough to tell whether it had a CAS."""
        times_s, power, good = self._segments(flow.start_s, flow.end_s)
        # A hold has no sign of a body, so the microphone is still doubted when breath sounds return.
        if flow.start_s < self._hold_s + AFTER_HOLD_S and len(power):
            good |= decibels(float(power.mean())) > self._hold_db + HOLD_OVER_PAUSES_DB
        if good.sum() < MIN_HEARD_SHARE * (flow.end_s - flow.start_s) * SEGMENT_RATE_HZ:
            return None
        self._pauses_db.append(decibels(median(power[flow.stillest(times_s)].tolist())))
        background_db = sorted(self._pauses_db)[len(self._pauses_db) // 4]
        held = (
            flow.start_s < self._hold_s + HOLD_LASTS_S and self._hold_db < background_db + HOLD_OVER_PAUSES_DB
        )
        background_db = self._hold_db if held else background_db
        top = flow.top(times_s) & good
        has_cas = self.cas.seconds(flow.start_s + CAS_OVERLAP_S, flow.inspiration_end_s - CAS_OVERLAP_S) > 0
        measurable = not has_cas and top.sum() >= max(MIN_HEARD_SHARE * flow.top_segments, 1)
        return SiteIntensity(
            intensity_db=round(decibels(float(power[top].mean())) - background_db, 2) if measurable else None,
            background_db=round(background_db, 2),
            background="hold" if held else "pauses",
            band_hz=self._hops[-1].powers.band_hz,
        )

    def _segments(self, start_s: float, end_s: float) -> tuple[Floats, Floats, Flags]:
        """The centres and powers of the undisturbed segments, and which of them count as breath sound."""
        rows = [
            (time_s, power, hop.quality == "good")
            for hop in self._hops
            if hop.quality in _AT_REST and hop.end_s > start_s and hop.start_s < end_s
            for number, power in enumerate(hop.powers.values)
            if start_s <= (time_s := hop.powers.first_s + number / SEGMENT_RATE_HZ) < end_s
        ]
        times_s, power, good = np.reshape(rows, (-1, 3)).T
        return times_s, power, good > 0
