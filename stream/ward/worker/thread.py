"""The thread on which a worker analyses. A second one would only wait for Python's lock."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.settings import CasSettings

T = TypeVar("T")


class AnalysisThread:
    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(1, "analysis")
        self._began_s: float | None = None
        self._warm: set[CasSettings] = set()

    @property
    def busy_s(self) -> float:
        """How long the present task has been running."""
        return 0.0 if (began_s := self._began_s) is None else time.monotonic() - began_s

    async def run(self, task: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._executor, self._timed, task)

    async def prepare(self, settings: CasSettings) -> None:
        """Compiling for settings that are new to this worker may take long, so it is done aside."""
        if settings not in self._warm:
            await asyncio.to_thread(warm_up, settings)
            self._warm.add(settings)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)

    def _timed(self, task: Callable[[], T]) -> T:
        self._began_s = time.monotonic()
        try:
            return task()
        finally:
            self._began_s = None
