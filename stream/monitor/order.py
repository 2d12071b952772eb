"""Decides what a frame is to the stream so far: its next piece, a jump, a restart or a repeat."""

import zlib
from dataclasses import dataclass
from typing import Literal

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.findings import Refusal
from wheezewatch.stream.monitor.timeline import MAX_CLOCK_ERROR_S, Arrival

ADOPT_AFTER_S = 2.0  # old indexes that run on in real time for this long are a restart whose start was lost
TIME_STEP_S = 1.0

Step = Literal["next", "jump", "restart", "clock-step"]


@dataclass(frozen=True)
class Admitted:
    step: Step
    frame: Frame
    arrival: Arrival | None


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
    def __init__(self) -> None:
        self._last: _Mark | None = None
        self._layout: tuple[object, ...] = ()
        self._opening: int | None = None
        self._held: Admitted | None = None
        self._stray_index = -1
        self._stray_since_s = 0.0

    def admit(self, frame: Frame, arrival: Arrival | None) -> list[Admitted | Refusal]:
        verdicts: list[Admitted | Refusal] = []
        if (held := self._held) is not None:
            self._held = None
            if self._last is not None and frame.index == held.frame.end_index != self._last.index:
                verdicts.append(self._accept("restart", held.frame, held.arrival))
            else:
                verdicts.append(self._refuse(held.frame))
        if self._last is None:
            verdicts.append(self._accept("restart", frame, arrival))
        elif frame.index >= self._last.index:
            verdicts.append(self._accept(self._forward_step(frame, arrival, self._last), frame, arrival))
        elif (
            frame.index == 0 and self._opening == _checksum(frame) and len(frame.samples) <= 2 * frame.rate_hz
        ):
            # A repeat, or the same recording played again: the next frame tells.
            self._held = Admitted("restart", frame, arrival)
        elif frame.index == 0 or self._runs_on(frame, arrival):
            verdicts.append(self._accept("restart", frame, arrival))
        else:
            verdicts.append(self._refuse(frame))
        return verdicts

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

    def _accept(self, step: Step, frame: Frame, arrival: Arrival | None) -> Admitted:
        self._last, self._layout, self._stray_index = _Mark.after(frame, arrival), _layout(frame), -1
        if frame.index == 0:
            self._opening = _checksum(frame)
        return Admitted(step, frame, arrival)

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
