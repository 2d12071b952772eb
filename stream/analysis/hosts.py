"""Where the monitors live: on a thread while the beds are few, and in a process for each core beyond that."""

import asyncio
import gc
import math
import signal
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress

from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.analysis.inbox import Input
from wheezewatch.stream.findings import Finding
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.processes import process_pool

BEDS_PER_PROCESS = 4  # unless analysis is behind: a process takes some 200 MB
RESPAWN_S = 30.0

_monitors: dict[int, BedMonitor] = {}  # those that live in this process


class Host:
    """Does one thing at a time, in the order asked. `keys` name its monitors."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self.keys: set[int] = set()

    async def take_in(self, key: int, monitor: BedMonitor) -> None:
        self.keys.add(key)
        await asyncio.wrap_future(self.executor.submit(_take_in, key, monitor))

    async def give_up(self, key: int) -> BedMonitor:
        self.keys.discard(key)
        return await asyncio.wrap_future(self.executor.submit(_give_up, key))

    async def analyze(self, key: int, entries: list[Input], effort: Effort, watched: bool) -> list[Finding]:
        return await asyncio.wrap_future(self.executor.submit(_analyze, key, entries, effort, watched))

    def forget(self, key: int) -> None:
        self.keys.discard(key)
        with suppress(RuntimeError):  # a process that has died holds nothing
            self.executor.submit(_forget, key)


class Hosts:
    def __init__(self, cores: int, settings: CasSettings) -> None:
        self.thread = Host(ThreadPoolExecutor(1, "analysis"))
        self._cores, self._settings = cores, settings
        self._processes: dict[Host, Future[None]] = {}
        self._lost_s = -math.inf

    def provide_for(self, beds: int, *, behind: bool) -> None:
        """Start the processes that this many beds call for. A single one would gain nothing."""
        wanted = min(self._cores, beds if behind else math.ceil(beds / BEDS_PER_PROCESS))
        while wanted > max(len(self._processes), 1) and time.monotonic() > self._lost_s + RESPAWN_S:
            host = Host(process_pool(1))
            self._processes[host] = host.executor.submit(_prepare, self._settings)

    def best_for(self, present: Host) -> Host:
        """Where a monitor should be. It stays unless a process that is ready has clearly fewer."""
        ready = [
            host for host, warming in self._processes.items() if warming.done() and not warming.exception()
        ]
        best = min(ready, key=lambda host: len(host.keys), default=present)
        return best if present is self.thread or len(present.keys) > len(best.keys) + 1 else present

    def lose(self, host: Host) -> None:
        if self._processes.pop(host, None) is not None:
            self._lost_s = time.monotonic()
            host.executor.shutdown(wait=False)

    def close(self, *, wait: bool) -> None:
        for host in (self.thread, *self._processes):
            host.executor.shutdown(wait=wait)


def _prepare(settings: CasSettings) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service manager sends it to every process at once
    warm_up(settings)
    gc.freeze()


def _take_in(key: int, monitor: BedMonitor) -> None:
    _monitors[key] = monitor


def _give_up(key: int) -> BedMonitor:
    return _monitors.pop(key)


def _forget(key: int) -> None:
    _monitors.pop(key, None)


def _analyze(key: int, entries: list[Input], effort: Effort, watched: bool) -> list[Finding]:
    return [finding for entry in entries for finding in entry.give_to(_monitors[key], effort, watched)]
