"""The service's two clocks."""

import time

from wheezewatch.stream.monitor.timeline import Arrival


class Clock:
    """The steady clock starts at the Unix time, so that it runs on across a restart, but it never jumps."""

    def __init__(self) -> None:
        self._start_s = time.time() - time.monotonic()

    def time(self) -> float:
        return round(time.time(), 3)

    def steady_s(self) -> float:
        return self._start_s + time.monotonic()

    def arrival(self) -> Arrival:
        return Arrival(self.steady_s(), self.time())
