"""Keeps what is no measurement out of a file's frames, and warns of what was amiss."""

import math
from collections.abc import Iterator

import numpy as np

from wheezewatch.devices.files.channels.streams import Stream
from wheezewatch.devices.files.container import Block, Container
from wheezewatch.devices.limits import MAX_FLOW_L_S, MAX_SOUND
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.breath.tracker import BreathTracker

_SIGN_JUDGED_S = 300
_HARDEST_BLOW_L_S = 15


class Screen:
    """For one pass over one stream. It is `alone` if the recording has no other of its kind."""

    def __init__(self, stream: Stream, *, judge_sign: bool, alone: bool) -> None:
        self._stream, self._alone = stream, alone
        self._limit = (MAX_FLOW_L_S if stream.kind == "flow" else MAX_SOUND) / abs(stream.gain)
        self._judged = _SIGN_JUDGED_S * stream.rate_hz if judge_sign and stream.kind == "flow" else 0
        self._usable = 0
        self._end_index = 0
        self._tracker: BreathTracker | None = None
        self._looks_inverted = False
        self._beyond_limit = False
        self._peak_flow_l_s = 0.0
        self._lowest, self._highest = math.inf, -math.inf
        self._first: Floats | None = None
        self._moved = np.zeros(len(stream.channels), bool)
        self._lost_with_others = np.zeros(len(stream.channels), int)

    def usable_runs(self, index: int, block: Floats) -> Iterator[Block]:
        edges = [0, len(block)]
        if self._stream.kind == "flow" and len(values := block[np.isfinite(block)]):
            self._lowest = min(self._lowest, float(values.min()))
            self._highest = max(self._highest, float(values.max()))
        if not -self._limit <= float(block.min()) <= float(block.max()) <= self._limit:
            within = np.abs(block) <= np.float64(self._limit)
            self._beyond_limit |= bool((np.isfinite(block) & ~within).any())
            self._lost_with_others += within[~within.all(axis=1)].sum(axis=0)
            edges = np.flatnonzero(np.diff(within.all(axis=1), prepend=False, append=False)).tolist()
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            run, gain = block[start:end], np.float64(self._stream.gain)
            samples = (run if gain == 1 else run * gain).astype(np.float32, copy=False)
            if self._usable < self._judged:
                self._judge_sign(index + start, samples[:, 0])
            if self._stream.kind == "flow":
                self._peak_flow_l_s = max(self._peak_flow_l_s, float(np.abs(samples).max()))
            self._usable += len(samples)
            if not self._moved.all():
                self._first = samples[0].copy() if self._first is None else self._first
                self._moved |= (samples != self._first).any(axis=0)
            self._end_index = index + end
            yield index + start, samples

    def _judge_sign(self, index: int, flow_l_s: Floats) -> None:
        if self._tracker is None or index != self._end_index:
            self._tracker = BreathTracker(self._stream.rate_hz, index, previous=self._tracker)
        if steps := self._tracker.feed(flow_l_s):
            self._looks_inverted = steps[-1].looks_inverted

    def report(self) -> None:
        stream = self._stream
        container = min((container for container, _ in stream.parts), key=lambda each: each.duration_s)
        if stream.kind == "flow":
            self._report_size_of_flow(container)
        what = stream.kind if self._alone else f"{stream.kind} in {', '.join(map(repr, stream.channels))}"
        if not self._usable:
            nothing = f"holds no usable sample of {what}: all are missing, NaN or out of range"
            if self._alone:
                raise container.fault(nothing)
            container.warn(nothing)
            return
        missing = round(container.duration_s * stream.rate_hz) - self._usable
        # A table's last row need not fall on the grid of its slower columns.
        if missing > 1 or self._end_index > self._usable:
            missing_s = max(1, missing) / stream.rate_hz
            container.warn(f"lacks {missing_s:.4g} s of {what} (missing or NaN), left as gaps")
        if self._looks_inverted:
            remedy = "try --invert-flow" if stream.gain > 0 else "try it without --invert-flow"
            container.warn(f"has flow that looks upside down, with inspiration the longer phase; {remedy}")
        owners = [container for container, tracks in stream.parts for _ in tracks]
        for owner, channel, moved, lost in zip(
            owners, stream.channels, self._moved, self._lost_with_others, strict=True
        ):
            if lost:
                owner.warn(
                    f"has {lost / stream.rate_hz:.4g} s of {channel!r} that are left out where another "
                    "channel has none that can be used; to have them heard, analyse it by itself"
                )
            if not moved:
                owner.warn(f"is silent in its channel {channel!r}: every sample is the same")

    def _report_size_of_flow(self, container: Container) -> None:
        lowest, highest = self._lowest, self._highest
        if 0 < highest - lowest < max(lowest, -highest):
            what = (
                f"has flow from {lowest:g} to {highest:g}, which sits far from zero, as a sensor's raw "
                "counts do; subtract the sensor's zero, and give the worth of one count with --flow-unit"
            )
            if self._beyond_limit or self._peak_flow_l_s > _HARDEST_BLOW_L_S:
                raise container.fault(what)
            container.warn(what)
        elif self._beyond_limit:
            container.warn(f"has flow beyond {MAX_FLOW_L_S} L/s, which is left out; check --flow-unit")
        elif self._peak_flow_l_s > _HARDEST_BLOW_L_S:
            container.warn(
                f"has flow of {self._peak_flow_l_s:.0f} L/s, which nobody breathes; "
                "check --flow-unit, and empty any cells that mark a missing value, such as -999"
            )
