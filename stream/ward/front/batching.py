"""Gathers a bed's input into batches that fit in a message."""

import math
import secrets
from collections.abc import Iterator
from dataclasses import replace

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.ward.messages import Batch, Course, Step

FULL_S = 1.0
FULL_BYTES = 400_000  # a batch that is nearly full still has room for the largest piece
_STEP_OVERHEAD_BYTES = 1000


class Batcher:
    """One course. It begins with the settings and the period that the bed has now."""

    def __init__(self, service: Service, bed: str) -> None:
        self.course = Course(secrets.token_hex(8), bed, service.roster.beds[bed].period.id)
        self.settings = service.monitor_settings(bed)
        self.cut_s = service.clock.steady_s()
        self._service = service
        self._number = 0
        self._steps: list[Step] = []
        self._signal_s: dict[str, float] = {}
        self._bytes = 0

    @property
    def empty(self) -> bool:
        return not self._steps

    @property
    def full(self) -> bool:
        return self._bytes >= FULL_BYTES or max(self._signal_s.values(), default=0.0) >= FULL_S

    def add(self, step: Step) -> None:
        self._steps.append(step)
        self._bytes += _STEP_OVERHEAD_BYTES
        if not isinstance(step, str):
            frame = step[0]
            self._bytes += frame.samples.nbytes
            self._signal_s[frame.stream] = (
                self._signal_s.get(frame.stream, 0.0) + len(frame.samples) / frame.rate_hz
            )

    def cut(self, effort: Effort, *, last: bool = False) -> Batch:
        inherited = tuple(self._service.inheritance(self.course.bed))
        since_s, self.cut_s = self.cut_s, self._service.clock.steady_s()
        batch = Batch(
            self.course,
            self._number,
            self.settings,
            inherited,
            effort,
            tuple(self._steps),
            self.cut_s - since_s,
            last,
            self._service.is_watched(self.course.bed),
            self._service.memory(self.course.bed),
        )
        self._number, self._steps, self._signal_s, self._bytes = self._number + 1, [], {}, 0
        return batch


def pieces(frame: Frame) -> Iterator[Frame]:
    """The frame itself, unless it is long or large."""
    length = min(
        math.ceil(FULL_S * frame.rate_hz), FULL_BYTES // (frame.samples.itemsize * len(frame.channels))
    )
    for at in range(0, len(frame.samples), length):
        time = None if frame.time is None else frame.time + at / frame.rate_hz
        yield replace(frame, index=frame.index + at, samples=frame.samples[at : at + length], time=time)
