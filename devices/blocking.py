"""Runs a device whose calls block on a thread of its own, and opens it again whenever it is lost."""

import asyncio
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor

from wheezewatch.devices.frame import Frame, Sink

log = logging.getLogger(__name__)

_RETRY_S = (0.5, 5.0)


class DeviceLostError(Exception):
    """A fault that waiting may cure."""


class BlockingSource(ABC):
    def __init__(self, description: str) -> None:
        self._description = description
        self._stopping = threading.Event()

    @abstractmethod
    def _announce(self, sink: Sink) -> None: ...

    @abstractmethod
    def _frames(self) -> Generator[Frame, None, None]:
        """Open the device, and read it until it raises `DeviceLostError` or `_stopping` is set."""

    def _interrupt(self) -> None:
        self._stopping.set()

    def read_once(self) -> Generator[Frame, None, None]:
        """For a trial: it blocks, and raises `DeviceLostError` where `run` would wait and open it again."""
        return self._frames()

    async def run(self, sink: Sink) -> None:
        self._announce(sink)
        self._stopping.clear()
        loop = asyncio.get_running_loop()
        thread = ThreadPoolExecutor(1, thread_name_prefix=self._description)
        fault, retry_s = "", _RETRY_S[0]
        try:
            while True:
                frames = self._frames()
                try:
                    while frame := await loop.run_in_executor(thread, next, frames, None):
                        if fault:
                            log.warning("%s delivers again", self._description)
                            fault, retry_s = "", _RETRY_S[0]
                        sink.put(frame)
                except DeviceLostError as error:
                    if str(error) != fault:
                        log.warning("waiting for %s: %s", self._description, error)
                    fault = str(error)
                await asyncio.sleep(retry_s)
                retry_s = min(1.5 * retry_s, _RETRY_S[1])
        finally:
            self._interrupt()
            # In turn after the read that may be under way, so that the device is free when we return.
            await loop.run_in_executor(thread, frames.close)
            thread.shutdown(wait=False)
