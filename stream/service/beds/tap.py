"""A listener's share of a bed's live sound."""

import asyncio
from collections import deque
from typing import Self

from wheezewatch.devices.frame import Frame

MAX_WAITING_FRAMES = 64  # beyond that the oldest are dropped: a slow listener must not fill the memory


class Tap:
    """Gives frames as they come, until `end`."""

    def __init__(self) -> None:
        self._frames: deque[Frame] = deque(maxlen=MAX_WAITING_FRAMES)
        self._stirred = asyncio.Event()
        self._ended = False

    def put(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._stirred.set()

    def end(self) -> None:
        self._ended = True
        self._stirred.set()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Frame:
        while not (self._frames or self._ended):
            self._stirred.clear()
            await self._stirred.wait()
        if self._ended:
            raise StopAsyncIteration
        return self._frames.popleft()
