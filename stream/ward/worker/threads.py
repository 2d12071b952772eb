"""The threads on which a worker analyses, and the watch for one that hangs."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from wheezewatch.dsp.cas.analyzer import warm_up
from wheezewatch.dsp.cas.settings import CasSettings

HUNG_S = 3.0  # for a task that should take a tenth of a second

T = TypeVar("T")


class Threads:
    def __init__(self, count: int) -> None:
        self._pool = ThreadPoolExecutor(count, "bed")
        self._began_s: dict[int, float] = {}
        self._warm: set[CasSettings] = set()

    @property
    def hung(self) -> bool:
        return time.monotonic() - min(self._began_s.copy().values(), default=time.monotonic()) > HUNG_S

    async def run(self, task: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._pool, self._watched, task)

    async def prepare(self, settings: CasSettings) -> None:
        """Compiling for settings that are new to this worker may take long, and is no hang."""
        if settings not in self._warm:
            await asyncio.to_thread(warm_up, settings)
            self._warm.add(settings)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _watched(self, task: Callable[[], T]) -> T:
        self._began_s[threading.get_ident()] = time.monotonic()
        try:
            return task()
        finally:
            del self._began_s[threading.get_ident()]
