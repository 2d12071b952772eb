"""Calls a URL while the monitor really analyses, so that a service elsewhere notices when it does not."""

import asyncio
import time

from wheezewatch.stream.outlets.calls import reach, request
from wheezewatch.stream.outlets.health import Health, OutletError
from wheezewatch.stream.outlets.network import Peer
from wheezewatch.stream.outlets.outlets import OutletState
from wheezewatch.stream.service.service import Service

OUTLET = "heartbeat"
EVERY_S = 20.0  # Healthchecks records five a minute at most
_WHAT = "the heartbeat's service"
_LOOK_EVERY_S = 0.25


class Heartbeat:
    def __init__(self, service: Service, receiver: Peer, every_s: float = EVERY_S) -> None:
        self._service, self._receiver, self._every_s = service, receiver, every_s
        self._health = Health(service, OUTLET, "The heartbeat is not heard", "low", receiver.alert_after_s)

    def state(self) -> OutletState:
        return OutletState(name=OUTLET, kind="heartbeat", tells=False, fault=self._health.fault)

    async def run(self) -> None:
        while True:
            while not self._service.analysing:  # noqa: ASYNC110
                await asyncio.sleep(_LOOK_EVERY_S)
            due_s = time.monotonic() + self._every_s
            try:
                await request(self._receiver, _WHAT, "GET")
            except OutletError as fault:
                self._health.failing("", fault)
            else:
                self._health.working("")
            await asyncio.sleep(due_s - time.monotonic())

    async def test(self) -> str:
        if not self._service.analysing:
            raise OutletError("it is held back, since nothing is being analysed")
        return await try_heartbeat(self._receiver, aloud=True)


async def try_heartbeat(receiver: Peer, *, aloud: bool) -> str:
    if not aloud:
        return await reach(receiver, _WHAT)
    await request(receiver, _WHAT, "GET")
    return f"{_WHAT} at {receiver.address} took a beat"
