"""Whether an outlet works: its retries, its log lines, its metric and its alert."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from wheezewatch.stream.findings import Alert, Priority
from wheezewatch.stream.service.service import Service

ALERT_AFTER_S = 10.0
FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 8.0

Error = TypeVar("Error", bound=BaseException)

log = logging.getLogger(__name__)


class OutletError(Exception):
    """The message names the cause, and no secret. A `refusal` is one that waiting will not mend.

    `wait_s` is how long the other side asks to be left alone.
    """

    def __init__(self, cause: str, *, refusal: bool = False, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.refusal, self.wait_s = refusal, wait_s


def retry_pause_s(failures: int) -> float:
    """Partly at random, so that the callers of a server that returns do not all call at once."""
    return min(FIRST_RETRY_S * 2.0 ** min(failures - 1, 20), LONGEST_RETRY_S) * random.uniform(0.5, 1)


def first_error(errors: BaseExceptionGroup[Error]) -> Error:
    first = errors.exceptions[0]
    return first_error(first) if isinstance(first, BaseExceptionGroup) else first


class Health:
    """An outlet is down while any of its links is. A refusal is an alert at once; an outage, if it lasts."""

    def __init__(
        self, service: Service, outlet: str, consequence: str, priority: Priority, alert_after_s: float
    ) -> None:
        self._service, self._outlet, self._consequence = service, outlet, consequence
        self._priority, self._alert_after_s = priority, alert_after_s
        self._faults: dict[str, OutletError] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._gauge = service.metrics.outlet_up.labels(outlet)

    @property
    def up(self) -> bool:
        return not self._faults

    @property
    def fault(self) -> str | None:
        return str(self._worst()) if self._faults else None

    def raised(self, alert: Alert) -> bool:
        return (alert.bed, alert.kind, alert.subject) == ("", "outlet-down", self._outlet)

    async def persist(self, link: str, attempt: Callable[[], Awaitable[None]]) -> None:
        """Repeat an attempt until it returns. The attempt calls `working` when it has got through."""
        failures = 0
        try:
            while True:
                began_s = time.monotonic()
                try:
                    await attempt()
                    break
                except* OutletError as errors:
                    self.failing(link, first_error(errors))
                failures = 1 if time.monotonic() - began_s > 4 * LONGEST_RETRY_S else failures + 1
                await asyncio.sleep(retry_pause_s(failures))
        finally:
            self._faults.pop(link, None)

    def connected(self, link: str) -> None:
        """That ends an outage. A refusal may be of something that the link has yet to try."""
        if link not in self._faults or not self._faults[link].refusal:
            self.working(link)

    def working(self, link: str) -> None:
        if self._faults.pop(link, None) is not None and not self._faults:
            log.info("%s works again", self._outlet)
        if not self._faults:
            if self._timer is not None:
                self._timer.cancel()
            self._timer = None
            self._gauge.set(1)
            self._set_alert(None)

    def failing(self, link: str, fault: OutletError) -> None:
        if all(str(known) != str(fault) for known in self._faults.values()):
            log.warning("%s: %s; trying again", self._outlet, fault)
        self._faults[link] = fault
        self._gauge.set(0)
        if fault.refusal:
            self._raise_alert()
        elif self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(self._alert_after_s, self._raise_alert)

    def _worst(self) -> OutletError:
        return max(self._faults.values(), key=lambda fault: (fault.refusal, str(fault)))

    def _raise_alert(self) -> None:
        if not self._faults:
            self._timer = None
            return
        fault = self._worst()
        text = f"{self._consequence}: {fault}"
        # An alert keeps its words, and an earlier cause would send people the wrong way.
        if fault.refusal and any(
            self.raised(alert) and alert.text != text for alert in self._service.board.ongoing("")
        ):
            self._set_alert(None)
        self._set_alert(text)

    def _set_alert(self, text: str | None) -> None:
        self._service.set_condition("outlet-down", text, subject=self._outlet, priority=self._priority)
