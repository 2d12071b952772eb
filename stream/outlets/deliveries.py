"""The health of an outlet that keeps no connection, and so is known only by its last message."""

from collections.abc import Awaitable
from typing import TypeVar

from pydantic import BaseModel

from wheezewatch.stream.findings import stable_id
from wheezewatch.stream.outlets.health import Health, OutletError
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Memo

Result = TypeVar("Result")


class _Last(BaseModel):
    receiver: str
    delivered_time: float | None = None
    fault: str | None = None


class Deliveries(Health):
    """What is known outlives a restart, unless the `address` has changed."""

    def __init__(
        self, service: Service, outlet: str, consequence: str, alert_after_s: float, address: str
    ) -> None:
        super().__init__(service, outlet, consequence, "medium", alert_after_s)
        # An address is a secret, and so little of its digest gives nothing away.
        self._key, self._last = f"last-message/{outlet}", _Last(receiver=stable_id(address)[:4])
        saved = service.store.memos(self._key).get(self._key)
        if saved and (last := _Last.model_validate_json(saved)).receiver == self._last.receiver:
            self._last = last

    @property
    def delivered_time(self) -> float | None:
        return self._last.delivered_time

    def resume(self) -> None:
        if self._last.fault is not None:
            self.failing("", OutletError(self._last.fault))

    def delivered(self) -> None:
        self._remember(delivered_time=self._service.clock.time())

    async def judge_by(self, sending: Awaitable[Result]) -> Result:
        """For a message that no courier carries. The alert about its failure then finds when that is over."""
        try:
            result = await sending
        except OutletError as fault:
            self.failing("", fault)
            raise
        self.delivered()
        self.working("")
        return result

    def working(self, link: str) -> None:
        super().working(link)
        self._remember(fault=self.fault)

    def failing(self, link: str, fault: OutletError) -> None:
        super().failing(link, fault)
        self._remember(fault=self.fault)

    def _remember(self, **changes: object) -> None:
        if (last := self._last.model_copy(update=changes)) != self._last:
            self._last = last
            self._service.recorder.add(Memo(self._key, last.model_dump_json()))
