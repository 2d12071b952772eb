"""Calls a URL while the monitor analyses and can tell someone, so that a service elsewhere notices if not."""

import asyncio
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from wheezewatch.stream.outlets.calls import reach, request
from wheezewatch.stream.outlets.health import Health, OutletError
from wheezewatch.stream.outlets.network import Peer
from wheezewatch.stream.outlets.outlets import Outlet, OutletState, nobody_is_reached
from wheezewatch.stream.service.service import Service

OUTLET = "heartbeat"
EVERY_S = 20.0  # Healthchecks records five a minute at most
UNREACHED_S = 30.0  # a message that gets through at its next try should wake nobody
_WHAT = "the heartbeat's service"
_LOOK_EVERY_S = 0.25
# Healthchecks gives these answers with the status 200.
_IGNORED = {
    b"OK (not found)": "knows no such check: copy its URL again",
    b"OK (rate limited)": "ignored a beat, as it takes five a minute at most",
}


class Heartbeat:
    """`ways` are the other outlets."""

    def __init__(
        self, service: Service, receiver: Peer, every_s: float = EVERY_S, ways: Sequence[Outlet] = ()
    ) -> None:
        self._service, self._receiver, self._every_s, self._ways = service, receiver, every_s, tuple(ways)
        self._health = Health(service, OUTLET, "The heartbeat is not heard", "low", receiver.alert_after_s)
        self._unreached_since_s: float | None = None

    def state(self) -> OutletState:
        return OutletState(name=OUTLET, kind="heartbeat", tells=False, fault=self._health.fault)

    async def run(self) -> None:
        due_s, called = 0.0, None
        while True:
            receiver = self._next_receiver()
            if receiver is not None and (receiver != called or time.monotonic() >= due_s):
                due_s, called = time.monotonic() + self._every_s, receiver
                with suppress(OutletError):
                    await self._call(receiver)
            await asyncio.sleep(min(_LOOK_EVERY_S, self._every_s))

    async def test(self) -> str:
        if not self._service.analysing:
            raise OutletError("it is held back, since nothing is being analysed")
        if self._next_receiver() is not self._receiver:
            raise OutletError("it is held back, since nobody can be told of an alert")
        return await self._call(self._receiver)

    def _next_receiver(self) -> Peer | None:
        """Where a call would go now, if anywhere."""
        now_s = self._service.clock.steady_s()
        if not nobody_is_reached([way.state() for way in self._ways]):
            self._unreached_since_s = None
        elif self._unreached_since_s is None:
            self._unreached_since_s = now_s
        elif now_s - self._unreached_since_s >= UNREACHED_S:
            return _for_failure(self._receiver)
        # No beat while in doubt: after a restart, it would say that an outage is over.
        return self._receiver if self._service.analysing and self._unreached_since_s is None else None

    async def _call(self, receiver: Peer) -> str:
        try:
            words = await try_heartbeat(receiver, aloud=True)
        except OutletError as fault:
            self._health.failing("", fault)
            raise
        self._health.working("")
        return words


def _for_failure(receiver: Peer) -> Peer | None:
    """Healthchecks has an address for that. Another service might take it for a beat, so it gets silence."""
    path, mark, query = receiver.address.path.partition("?")
    if receiver.address.host != "hc-ping.com" and not re.search(r"/ping/[\da-f-]{36}/?$", path):
        return None
    return replace(receiver, address=replace(receiver.address, path=f"{path.rstrip('/')}/fail{mark}{query}"))


async def try_heartbeat(receiver: Peer, *, aloud: bool) -> str:
    if not aloud:
        return await reach(receiver, _WHAT)
    if cause := _IGNORED.get((await request(receiver, _WHAT, "GET", read=32)).strip()):
        raise OutletError(f"{_WHAT} at {receiver.address} {cause}")
    return f"{_WHAT} at {receiver.address} took a beat"
