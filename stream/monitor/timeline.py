"""Places a bed's streams, each with a sample clock of its own, on one time line."""

import math
from dataclasses import dataclass

from wheezewatch.devices.frame import Frame

MAX_CLOCK_ERROR_S = 600.0  # a sender whose clock or index is further off than this is placed by arrival
TOGETHER_S = 2.0  # streams that begin within this time of each other began together
DRIFT_BLOCK_S = 10.0
MAX_DRIFT_S = 0.05  # in one block: 5,000 ppm, a ceramic resonator's worst
DRIFT_TOLERANCE_S = 0.04  # less than this is jitter, and is left alone


@dataclass(frozen=True)
class Arrival:
    """When a frame came in. `steady_s` is on a clock that never jumps; `time` is Unix time, which may."""

    steady_s: float
    time: float


class Timeline:
    """Seconds from sample 0 of the bed's first stream, and their Unix time."""

    def __init__(self, frame: Frame, arrival: Arrival | None) -> None:
        position_s = frame.index / frame.rate_hz
        self.origin = 0.0 if frame.time is None else frame.time - position_s
        self._steady_origin_s = 0.0
        self._clock_lead_s = None if arrival is None else arrival.time - arrival.steady_s
        self._clock_jumps_s = 0.0
        if arrival is not None:
            self._steady_origin_s = _began_s(frame, arrival)
            if frame.time is None or abs(frame.time - arrival.time) > MAX_CLOCK_ERROR_S:
                self.origin = self._steady_origin_s + arrival.time - arrival.steady_s
        self._sender_origin = self.origin if frame.time is None else frame.time - position_s
        # The latest beginning, which other streams may share.
        self._begun = {frame.stream}
        self._begun_at_s = 0.0 if arrival is None else arrival.steady_s - position_s
        self._begun_offset_s = 0.0

    def time_of(self, start_s: float) -> float:
        return self.origin + self._clock_jumps_s + start_s

    def follow_clocks(self, frame: Frame, arrival: Arrival | None, offset_s: float) -> None:
        """Note where the sender's clock and the wall clock now stand."""
        if frame.time is not None:
            self._sender_origin = frame.time - frame.index / frame.rate_hz - offset_s
        if arrival is not None and self._clock_lead_s is not None:
            jump_s = arrival.time - arrival.steady_s - self._clock_lead_s
            if abs(jump_s) > 0.5:
                self._clock_lead_s += jump_s
                self._clock_jumps_s += jump_s

    def place(self, frame: Frame, arrival: Arrival | None, not_before_s: float) -> float:
        """Where sample 0 lies, for a stream that begins or begins again with this frame."""
        position_s = frame.index / frame.rate_hz
        begun_at_s = 0.0 if arrival is None else arrival.steady_s - position_s
        offset_s = 0.0 if arrival is None else _began_s(frame, arrival) - self._steady_origin_s
        together = frame.stream not in self._begun and abs(begun_at_s - self._begun_at_s) < TOGETHER_S
        stated_s = None if frame.time is None else frame.time - position_s - self._sender_origin
        if stated_s is not None and (arrival is None or abs(stated_s - offset_s) < MAX_CLOCK_ERROR_S):
            offset_s = stated_s
        elif together:
            offset_s = self._begun_offset_s
        offset_s = max(offset_s, not_before_s - position_s)
        if not together:
            self._begun, self._begun_at_s, self._begun_offset_s = set(), begun_at_s, offset_s
        self._begun.add(frame.stream)
        return offset_s


def _began_s(frame: Frame, arrival: Arrival) -> float:
    """When the stream's sample 0 was taken. A frame of over a second was not captured live."""
    return arrival.steady_s - min(len(frame.samples) / frame.rate_hz, 1.0) - frame.index / frame.rate_hz


class Drift:
    """Keeps a stream's offset true while its sample clock runs fast or slow.

    A frame's lag is its stamp minus its position. Delays on the way only add to it, so the least lag of each
    block is followed. Blocks that disagree come from a backlog, or from a sender that is not in real time.
    """

    def __init__(self, offset_s: float) -> None:
        self.offset_s = offset_s
        self._block_end_s: float | None = None
        self._least_s = self._previous_s = math.inf
        self._delay_s: float | None = None

    def observe(self, frame: Frame, arrival: Arrival | None) -> None:
        end_s = frame.end_index / frame.rate_hz
        if frame.time is not None:
            self._least_s = min(self._least_s, frame.time - frame.index / frame.rate_hz)
        elif arrival is not None:
            self._least_s = min(self._least_s, arrival.steady_s - end_s)
        if self._block_end_s is None:
            self._block_end_s = end_s + DRIFT_BLOCK_S
        if end_s < self._block_end_s:
            return
        if abs(self._least_s - self._previous_s) <= MAX_DRIFT_S:
            if self._delay_s is None:
                self._delay_s = self._previous_s - self.offset_s
            error_s = self._least_s - self._delay_s - self.offset_s
            if abs(error_s) > DRIFT_TOLERANCE_S:
                self.offset_s += max(error_s, -2 * MAX_DRIFT_S)
        self._previous_s, self._least_s = self._least_s, math.inf
        self._block_end_s = end_s + DRIFT_BLOCK_S
