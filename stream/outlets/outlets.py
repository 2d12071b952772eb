"""All the ways out together: who would be told now, and a test of each."""

import asyncio
from collections.abc import Awaitable, Sequence
from typing import Literal, Protocol

from pydantic import Field

from wheezewatch.stream.findings import Alert, Priority, Record
from wheezewatch.stream.outlets.health import OutletError

TEST_S = 35.0

OutletKind = Literal["speaker", "notify", "webhook", "mqtt", "heartbeat"]


class OutletState(Record):
    """Nothing in it is a secret."""

    name: str
    kind: OutletKind
    tells: bool = Field(description="an alert would go out this way now, without waiting")
    fault: str | None = Field(None, description="why it does not work")
    after_s: float = Field(0.0, description="how long an alert must go unacknowledged first")
    min_priority: Priority = Field("low", description="lesser alerts do not go out this way")
    delivered_time: float | None = Field(
        None, description="of a contact or a webhook: when its service last took a message or a test"
    )


class Trial(Record):
    """How a test of one outlet went. A `note` is a pass with something to put right."""

    name: str
    kind: OutletKind
    verdict: Literal["ok", "note", "failed"]
    text: str


class Caveat(str):
    """The words of a test that passed, but found something to put right."""


class Outlet(Protocol):
    def state(self) -> OutletState: ...

    async def run(self) -> None:
        """Until it is cancelled."""

    async def test(self) -> str:
        """Use it once, marked as a test, and say what was done. Raises `OutletError`."""


class Outlets:
    """Call it on the service's event loop."""

    def __init__(self, outlets: Sequence[Outlet] = ()) -> None:
        self._outlets = outlets
        self._testing: asyncio.Future[list[Trial]] | None = None

    def states(self) -> list[OutletState]:
        return [outlet.state() for outlet in self._outlets]

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for outlet in self._outlets:
                group.create_task(outlet.run())

    async def test(self) -> list[Trial]:
        """All at once. A second call meanwhile shares the first one's tests."""
        if self._testing is None or self._testing.done():
            pairs = zip(self.states(), self._outlets, strict=True)
            self._testing = asyncio.gather(
                *(trial(state.name, state.kind, each.test()) for state, each in pairs)
            )
        return await asyncio.shield(self._testing)


def nobody_is_reached(states: Sequence[OutletState]) -> bool:
    """Whether all phones fail. With none, the webhook and the broker count; with neither, the speaker."""
    for kinds in (("notify",), ("webhook", "mqtt"), ("speaker",)):
        # A central station's broker, while it works, is only a way in.
        if ways := [way for way in states if way.kind in kinds and (way.tells or way.after_s or way.fault)]:
            return all(way.fault for way in ways)
    return False


def awaits_someone(alert: Alert) -> bool:
    return alert.state in ("active", "latched")


async def trial(name: str, kind: OutletKind, test: Awaitable[str]) -> Trial:
    try:
        async with asyncio.timeout(TEST_S):
            text = await test
    except TimeoutError:
        return Trial(name=name, kind=kind, verdict="failed", text=f"there was no answer in {TEST_S:g} s")
    except OutletError as error:
        return Trial(name=name, kind=kind, verdict="failed", text=str(error))
    return Trial(name=name, kind=kind, verdict="note" if isinstance(text, Caveat) else "ok", text=text)
