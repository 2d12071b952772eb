"""The service's clocks."""

import sys
import time

from wheezewatch.stream.monitor.timeline import Arrival


class Clock:
    """The steady clock starts at the Unix time, never jumps, and runs on while the computer sleeps."""

    def __init__(self) -> None:
        self._start_s = time.time() - self.uptime_s()

    def time(self) -> float:
        return round(time.time(), 3)

    def uptime_s(self) -> float:
        """Only on Windows does `time.monotonic` count the time asleep."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        return time.monotonic()

    def steady_s(self) -> float:
        return self._start_s + self.uptime_s()

    def arrival(self) -> Arrival:
        return Arrival(self.steady_s(), self.time())
