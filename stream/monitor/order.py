"""Decides what a frame is to the stream so far: its next piece, a jump, a restart or a repeat."""

import math
import zlib
from dataclasses import dataclass, replace
from typing import Literal

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.findings import Refusal
from wheezewatch.stream.monitor.timeline import (
    MAX_CLOCK_ERROR_S,
    PACE_JITTER_S,
    PACE_WINDOW_S,
    STALL_S,
    Arrival,
)

ADOPT_AFTER_S = 2.0  # old indexes that run on in real time for this long are a restart whose start was lost
TIME_STEP_S = 1.0
MAX_HELD_S = 8.0

Step = Literal["next", "jump", "restart", "clock-step"]


@dataclass(frozen=True)
class Admitted:
    """`late_s` is time that passed before a jump without the sender counting it."""

    step: Step
    frame: Frame
    arrival: Arrival | None
    late_s: float = 0.0


@dataclass(frozen=True)
class _Mark:
    """Where a frame ended, and when."""

    index: int
    time: float | None
    steady_s: float | None

    @classmethod
    def after(cls, frame: Frame, arrival: Arrival | None) -> "_Mark":
        time = None if frame.time is None else frame.time + len(frame.samples) / frame.rate_hz
        return cls(frame.end_index, time, None if arrival is None else arrival.steady_s)


class FrameOrder:
    """Live frames whose place is in doubt are held for a moment, until the following ones tell.

    A new count is a restart only if the old one has stopped, and may otherwise be a stray sender's. Late
    frames are a backlog if they catch up. If not, the sender stood still, as in a computer's sleep.
    """

    def __init__(self) -> None:
        self._last: _Mark | None = None
        self._layout: tuple[object, ...] = ()
        self._opening: int | None = None
        self._held: list[Admitted] = []
        self._stray_index = -1
        self._stray_since_s = 0.0

    def admit(self, frame: Frame, arrival: Arrival | None) -> list[Admitted | Refusal]:
        verdicts: list[Admitted | Refusal] = []
        if self._held and self._last is not None:
            end, due = self._held[-1].frame.end_index, self._last.index
            if frame.index != end or (frame.index == due and self._may_be_repeat()):
                rival = self._is_rival(self._last) and frame.index >= due and not due < end <= frame.index
                verdicts += self._reject() if rival else self.flush()
        if self._held:
            self._held.append(Admitted("next", frame, arrival))
        elif self._last is not None and frame.index >= self._last.index:
            self._held = [Admitted(self._forward_step(frame, arrival, self._last), frame, arrival)]
        elif self._last is None or frame.index == 0 or self._runs_on(frame, arrival):
            self._held = [Admitted("restart", frame, arrival)]
        else:
            return [*verdicts, self._refuse(frame)]
        return verdicts + self._release_if_known()

    def flush(self) -> list[Admitted | Refusal]:
        """No more is known about the frames that are held, nor will be."""
        if not self._held or self._may_be_repeat():
            return self._reject()
        return self._release(min(self._lateness_s()))

    def _release_if_known(self) -> list[Admitted | Refusal]:
        first, newest, last = self._held[0], self._held[-1], self._last
        if self._may_be_repeat():
            return []
        if last is None or last.steady_s is None or newest.arrival is None:
            return self._release()
        held_s = (newest.frame.end_index - first.frame.index) / first.frame.rate_hz
        if self._is_rival(last):
            waited_s = newest.arrival.steady_s - last.steady_s
            return [] if max(held_s, waited_s) <= ADOPT_AFTER_S else self._release()
        lateness_s = self._lateness_s()
        if lateness_s[-1] <= STALL_S or held_s >= MAX_HELD_S:
            return self._release()
        earlier_s = [
            late_s
            for each, late_s in zip(self._held, lateness_s, strict=True)
            if each.arrival is not None and each.arrival.steady_s <= newest.arrival.steady_s - PACE_WINDOW_S
        ]
        catching_up = min(lateness_s) < min(earlier_s, default=math.inf) - PACE_JITTER_S
        return [] if catching_up else self._release(min(lateness_s))

    def _may_be_repeat(self) -> bool:
        """Or it is the same recording played again: the next frame tells."""
        frame = self._held[0].frame
        brief = len(self._held) == 1 and len(frame.samples) <= 2 * frame.rate_hz
        return brief and frame.index == 0 and self._opening == _checksum(frame)

    def _is_rival(self, last: _Mark) -> bool:
        frame, arrival = self._held[0].frame, self._held[0].arrival
        waited_s = math.inf if arrival is None or last.steady_s is None else arrival.steady_s - last.steady_s
        return not 0 <= (frame.index - last.index) / frame.rate_hz <= waited_s + STALL_S

    def _lateness_s(self) -> list[float]:
        """Of each held frame, beside the last one taken. A frame that states its time is never late."""
        first, last = self._held[0], self._last
        if first.step == "restart" or first.frame.time is not None or last is None or last.steady_s is None:
            return [0.0]
        return [
            each.arrival.steady_s - last.steady_s - (each.frame.end_index - last.index) / each.frame.rate_hz
            for each in self._held
            if each.arrival is not None
        ] or [0.0]

    def _release(self, late_s: float = 0.0) -> list[Admitted | Refusal]:
        (first, *rest), self._held = self._held, []
        released: list[Admitted | Refusal] = [
            replace(first, step="jump", late_s=late_s) if late_s > STALL_S else first
        ]
        self._accept(first)
        for each in rest:
            assert self._last is not None
            released.append(replace(each, step=self._forward_step(each.frame, each.arrival, self._last)))
            self._accept(each)
        return released

    def _reject(self) -> list[Admitted | Refusal]:
        held, self._held = self._held, []
        return [self._refuse(each.frame) for each in held]

    def _forward_step(self, frame: Frame, arrival: Arrival | None, last: _Mark) -> Step:
        skipped_s = (frame.index - last.index) / frame.rate_hz
        waited_s = None if arrival is None or last.steady_s is None else arrival.steady_s - last.steady_s
        if _layout(frame) != self._layout or (
            waited_s is not None and skipped_s > waited_s + MAX_CLOCK_ERROR_S
        ):
            return "restart"
        unexplained_s = 0.0 if frame.time is None or last.time is None else frame.time - last.time - skipped_s
        if unexplained_s > TIME_STEP_S and (waited_s is None or waited_s > unexplained_s / 2):
            return "restart"
        if skipped_s:
            return "jump"
        return "clock-step" if abs(unexplained_s) > TIME_STEP_S else "next"

    def _runs_on(self, frame: Frame, arrival: Arrival | None) -> bool:
        if arrival is None:
            return False
        if frame.index != self._stray_index:
            self._stray_since_s = arrival.steady_s
        self._stray_index = frame.end_index
        return arrival.steady_s - self._stray_since_s >= ADOPT_AFTER_S

    def _accept(self, admitted: Admitted) -> None:
        frame, arrival = admitted.frame, admitted.arrival
        self._last, self._layout, self._stray_index = _Mark.after(frame, arrival), _layout(frame), -1
        if frame.index == 0:
            self._opening = _checksum(frame)

    def _refuse(self, frame: Frame) -> Refusal:
        expected = 0 if self._last is None else self._last.index
        cause = "repeated" if frame.index == 0 or frame.end_index == expected else "out-of-order"
        return Refusal(
            cause,
            f"stream {frame.stream!r} of bed {frame.bed!r} gave index {frame.index} where {expected} is due",
        )


def _layout(frame: Frame) -> tuple[object, ...]:
    return frame.kind, frame.rate_hz, frame.channels


def _checksum(frame: Frame) -> int:
    return zlib.crc32(frame.samples.tobytes())
