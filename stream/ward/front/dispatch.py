"""One bed's batches on their way to the stream of frames, in order and each once."""

import asyncio
import time
from collections import deque
from dataclasses import dataclass

from wheezewatch.stream.analysis.overload import MAX_QUEUED_BYTES
from wheezewatch.stream.ward.claims import Claim, announce
from wheezewatch.stream.ward.layout import KEEP_FRAMES_S
from wheezewatch.stream.ward.messages import Batch
from wheezewatch.stream.ward.packing import pack
from wheezewatch.stream.ward.servers import Servers

ANNOUNCE_AGAIN_S = 3.0


@dataclass
class _Parcel:
    course: str
    number: int
    frames: int
    data: bytes
    made_s: float
    place: int = 0


class Dispatch:
    """While the servers are away it holds as much as they would, and then drops the oldest batches."""

    def __init__(self, servers: Servers, key: str, bed: str) -> None:
        self._servers, self._key, self._bed = servers, key, bed
        self._unsent: deque[_Parcel] = deque()
        self._unsent_bytes = 0
        self._unanswered: deque[_Parcel] = deque()  # sent or not
        self._wake = asyncio.Event()
        self._announced_s: float | None = None

    @property
    def unsent_s(self) -> float:
        return time.monotonic() - self._unsent[0].made_s if self._unsent else 0.0

    @property
    def unanswered_s(self) -> float:
        return time.monotonic() - self._unanswered[0].made_s if self._unanswered else 0.0

    def add(self, batch: Batch) -> int:
        """Returns how many frames were dropped to make room."""
        frames = sum(not isinstance(step, str) for step in batch.steps)
        parcel = _Parcel(batch.course.id, batch.number, frames, pack(batch), time.monotonic())
        self._unsent.append(parcel)
        self._unanswered.append(parcel)
        self._unsent_bytes += len(parcel.data)
        self._wake.set()
        dropped = 0
        while self._unsent_bytes > MAX_QUEUED_BYTES or self.unsent_s > KEEP_FRAMES_S:
            dropped += self._release().frames
        while self.unanswered_s > KEEP_FRAMES_S:
            self._unanswered.popleft()
        if batch.number == 0:
            self._announced_s = None
        return dropped

    def answered(self, course: str, number: int) -> None:
        """A report also settles all the batches before its own."""
        for count, parcel in enumerate(self._unanswered, 1):
            if (parcel.course, parcel.number) == (course, number):
                for _ in range(count):
                    self._unanswered.popleft()
                return

    async def run(self) -> None:
        subject = self._servers.layout.frames_subject(self._key)
        while True:
            await self._wake.wait()
            self._wake.clear()
            while self._unsent:
                parcel = self._unsent[0]
                parcel.place = await self._servers.publish(
                    subject, parcel.data, f"{parcel.course}.{parcel.number}"
                )
                if self._unsent and self._unsent[0] is parcel:
                    self._release()
                await self._announce()

    def _release(self) -> _Parcel:
        parcel = self._unsent.popleft()
        self._unsent_bytes -= len(parcel.data)
        parcel.data = b""
        return parcel

    async def _announce(self) -> None:
        """At the start of a course, and again while nobody answers: the claim may have lapsed."""
        now_s = time.monotonic()
        if self._announced_s is None or min(self.unanswered_s, now_s - self._announced_s) > ANNOUNCE_AGAIN_S:
            self._announced_s = now_s
            if place := min((parcel.place for parcel in self._unanswered if parcel.place), default=0):
                await announce(self._servers, self._key, Claim(bed=self._bed, after=place - 1))
