"""A computer whose time is made up, and whose disk and analysis thread fail on demand."""

import asyncio
import selectors
import sqlite3
from collections import deque
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from unittest.mock import patch

from support.simulation.illnesses import SoundStretch
from wheezewatch.stream.analysis import hosts
from wheezewatch.stream.monitor import bed
from wheezewatch.stream.service import upkeep
from wheezewatch.stream.service.clock import Clock
from wheezewatch.stream.store.store import Store

EPOCH = 1_750_000_000


class _Hurry(selectors.SelectSelector):
    """Instead of waiting, it moves the time on."""

    now_s = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "every task waits for another"
        self.now_s += timeout and timeout + 1e-7
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    """All runs on one thread, so a seed always gives the same run. `disk` stands for the store's thread."""

    def __init__(self):
        self._hurry = _Hurry()
        super().__init__(self._hurry)
        self.disk = None

    def time(self):
        return self._hurry.now_s

    def leap(self, seconds):
        self._hurry.now_s += seconds

    def call_soon_threadsafe(self, callback, *arguments, context=None):
        return self.call_soon(callback, *arguments, context=context)

    def run_in_executor(self, executor, function, *arguments):
        thread = Thread(self) if executor is None else self.disk
        return asyncio.wrap_future(thread.submit(function, *arguments), loop=self)

    def default_exception_handler(self, context):
        """A killed monitor abandons its failed write. The collector would log that in some later test."""
        abandoned = context["message"] == "Future exception was never retrieved"
        if not (abandoned and isinstance(context.get("exception"), sqlite3.OperationalError)):
            super().default_exception_handler(context)


@contextmanager
def in_made_up_time():
    """A runner on whose loop a service may run, with the stand-in for the listening."""
    with (
        asyncio.Runner(loop_factory=VirtualLoop) as runner,
        patch("time.monotonic", (loop := runner.get_loop()).time),
        patch.object(upkeep, "TICK_S", upkeep.LONGEST_TICK_S),
        patch.object(hosts, "ThreadPoolExecutor", lambda *_: Thread(loop)),
        patch.object(bed, "SoundStretch", SoundStretch),
    ):
        yield runner


class VirtualClock(Clock):
    def __init__(self, loop):
        self._loop, self.error_s, self._skipped_s = loop, 0.0, 0.0
        self.restart()

    def restart(self):
        """As in a new process, the steady clock sets out from whatever the wall clock says."""
        self._start_s = EPOCH + self.error_s

    def time(self):
        return round(EPOCH + self._loop.time() + self.error_s, 3)

    def skip(self, seconds):
        """A leap of the simulation, which is not to pass for a sleep of the computer."""
        self._loop.leap(seconds)
        self._skipped_s += seconds

    def uptime_s(self):
        return self._loop.time() - self._skipped_s

    def steady_s(self):
        return self._start_s + self._loop.time()


class Thread(Executor):
    """Does one job at a time. `delay_s` gives how long the next takes, or None while the thread hangs."""

    def __init__(self, loop, delay_s=lambda: 0.0):
        self._loop, self._delay_s = loop, delay_s
        self._jobs = deque()

    def submit(self, function, /, *arguments):
        self._jobs.append((future := Future(), function, arguments))
        if len(self._jobs) == 1:
            self._begin()
        return future

    def _begin(self):
        if (delay_s := self._delay_s()) is None:
            self._loop.call_later(0.7, self._begin)
        elif delay_s:
            self._loop.call_later(delay_s, self._finish)
        else:
            self._finish()

    def _finish(self):
        future, function, arguments = self._jobs[0]
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(function(*arguments))
            except Exception as error:
                future.set_exception(error)
        self._jobs.popleft()
        if self._jobs:
            self._begin()


class FailingStore(Store):
    """The real store. `faults` is the world's, and `writing` is called just before and after each commit."""

    def __init__(self, folder, faults, writing):
        self.dead = False
        self._faults, self._writing = {}, writing
        super().__init__(folder)
        self._given_faults = faults

    def arm(self):
        """A monitor that cannot read its store does not start, which is not what is simulated."""
        self._faults = self._given_faults

    def save(self, items):
        self._writing()
        if self.dead or self._faults.get("disk full") or self._faults.get("disk unreadable"):
            raise sqlite3.OperationalError("database or disk is full")
        saved = super().save(items)
        self._writing()
        if self._faults.get("disk lies"):
            raise sqlite3.OperationalError("disk I/O error")
        return saved

    def _ask(self, question, *values):
        if self._faults.get("disk unreadable"):
            raise sqlite3.OperationalError("disk I/O error")
        return super()._ask(question, *values)
