"""Places a bed's streams, each with a sample clock of its own, on one time line."""

import math
from dataclasses import dataclass

from wheezewatch.devices.frame import Frame

MAX_CLOCK_ERROR_S = 600.0  # a sender whose clock or index is further off than this is placed by arrival
TOGETHER_S = 2.0  # streams that begin within this time of each other began together
DRIFT_BLOCK_S = 10.0
MAX_DRIFT = 0.05  # a microcontroller without a crystal may be a few per cent out
BLOCK_JITTER_S = 0.05
DRIFT_TOLERANCE_S = 0.04  # less than this is jitter, and is left alone
STALL_S = 2.0  # a stream that falls further behind at once, and stays there, has lost time
AHEAD_S = 1.0
PACE_WINDOW_S, PACE_JITTER_S = 0.9, 0.15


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
        self._corrections_s, self._by_arrival = 0.0, False
        if arrival is not None:
            self._steady_origin_s = _began_s(frame, arrival)
            if frame.time is None or abs(frame.time - arrival.time) > MAX_CLOCK_ERROR_S:
                self.origin = self._steady_origin_s + arrival.time - arrival.steady_s
                self._by_arrival = True
        self._sender_origin = self.origin if frame.time is None else frame.time - position_s
        # The latest beginning, which other streams may share.
        self._begun = {frame.stream}
        self._begun_at_s = 0.0 if arrival is None else arrival.steady_s - position_s
        self._begun_offset_s = 0.0

    def time_of(self, start_s: float) -> float:
        return self.origin + self._corrections_s + start_s

    def lag_s(self, end_s: float, arrival: Arrival) -> float:
        return arrival.steady_s - self._steady_origin_s - end_s

    def set_back(self, seconds: float) -> None:
        """Samples cannot come before they are taken, so the first ones were older than they seemed."""
        self._steady_origin_s -= seconds
        self._corrections_s -= seconds * self._by_arrival

    def follow_clocks(self, frame: Frame, arrival: Arrival | None, offset_s: float) -> None:
        """Note where the sender's clock and the wall clock now stand."""
        if frame.time is not None:
            self._sender_origin = frame.time - frame.index / frame.rate_hz - offset_s
        if arrival is not None and self._clock_lead_s is not None:
            jump_s = arrival.time - arrival.steady_s - self._clock_lead_s
            if abs(jump_s) > 0.5:
                self._clock_lead_s += jump_s
                self._corrections_s += jump_s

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


class Pace:
    """A stream's lag: how long after their place on the time line its frames arrive.

    `settled_s` is the lag while the stream comes in real time, and otherwise None. It `was_live` if it
    ever did.
    """

    def __init__(self) -> None:
        self.settled_s: float | None = None
        self.was_live = False
        self._least_s = self._previous_s = math.inf
        self._window_end_s = -math.inf

    @property
    def least_s(self) -> float:
        return min(self._least_s, self._previous_s)

    def observe(self, lag_s: float, arrival: Arrival) -> None:
        if arrival.steady_s >= self._window_end_s:
            steady = abs(self._least_s - self._previous_s) <= PACE_JITTER_S
            self.settled_s, self._previous_s = self._least_s if steady else None, self._least_s
            self.was_live |= steady
            self._least_s, self._window_end_s = math.inf, arrival.steady_s + PACE_WINDOW_S
        self._least_s = min(self._least_s, lag_s)


class Drift:
    """Keeps a stream's offset true while its sample clock runs fast or slow.

    A frame's lag is its stamp minus its position. Delays on the way only add to it, so the least lag of each
    block is followed, if it holds still or moves evenly. Other blocks come from a backlog, or from a sender
    that is not in real time.
    """

    def __init__(self, offset_s: float) -> None:
        self.offset_s = offset_s
        self._block_end_s: float | None = None
        self._least_s = self._previous_s = self._change_s = math.inf
        self._delay_s: float | None = None
        self._blocks, self._owed_s = 0, 0.0

    def observe(self, frame: Frame, arrival: Arrival | None) -> float:
        """Gives the time that the stream has lost, if that is too much for drift and so is a gap."""
        end_s, most_s = frame.end_index / frame.rate_hz, MAX_DRIFT * len(frame.samples) / frame.rate_hz
        paid_s = min(max(self._owed_s, -most_s), most_s)
        self.offset_s, self._owed_s = self.offset_s + paid_s, self._owed_s - paid_s
        if frame.time is not None:
            self._least_s = min(self._least_s, frame.time - frame.index / frame.rate_hz)
        elif arrival is not None:
            self._least_s = min(self._least_s, arrival.steady_s - end_s)
        if self._block_end_s is None:
            self._block_end_s = end_s + DRIFT_BLOCK_S
        if end_s < self._block_end_s:
            return 0.0
        self._block_end_s, error_s = end_s + DRIFT_BLOCK_S, self._close_block()
        self._owed_s = error_s if abs(error_s) > DRIFT_TOLERANCE_S and error_s <= STALL_S else 0.0
        return error_s if error_s > STALL_S else 0.0

    def _close_block(self) -> float:
        """How far the offset is out, or 0 if this block cannot tell."""
        least_s, change_s = self._least_s, self._least_s - self._previous_s
        still = abs(change_s) <= BLOCK_JITTER_S
        even = abs(change_s - self._change_s) <= BLOCK_JITTER_S and abs(change_s) <= MAX_DRIFT * DRIFT_BLOCK_S
        if self._delay_s is None and (still or even):
            self._delay_s = self._previous_s - self.offset_s - (0.0 if still else self._blocks * change_s)
        self._previous_s, self._least_s, self._change_s = least_s, math.inf, change_s
        self._blocks += 1
        return (
            least_s - self._delay_s - self.offset_s if self._delay_s is not None and (still or even) else 0.0
        )
