"""One worker's view of the ward: the beds' claims, and the workers that are alive."""

import logging
from collections import deque
from dataclasses import dataclass

from nats.aio.msg import Msg
from pydantic import BaseModel, Field, ValidationError

from wheezewatch.stream.ward.claims import BED_PREFIX, WORKER_PREFIX, Claim
from wheezewatch.stream.ward.layout import KEEP_STATE_S
from wheezewatch.stream.ward.servers import Servers, Session
from wheezewatch.stream.ward.worker.tail import Tail

BEAT_S = 1.0
MISSED_BEATS = 3

log = logging.getLogger(__name__)


class Beat(BaseModel):
    capacity: int = Field(ge=1)


@dataclass(frozen=True)
class Entry:
    claim: Claim
    revision: int
    time: float


class Roll:
    """Times are the server's. Another worker counts as dead once it has let several of our own beats pass,
    so nobody dies of an outage of the servers, or of a pause of ours.
    """

    def __init__(self, servers: Servers, worker: str, capacity: int) -> None:
        self.beds: dict[str, Entry] = {}
        self._servers, self._worker = servers, worker
        self._beat = Beat(capacity=capacity).model_dump_json().encode()
        self._prefix = f"$KV.{servers.layout.claims}."
        self._session: Session | None = None
        self._tail = self._new_tail()
        self._beats: dict[str, tuple[Beat, float]] = {}
        self._own_times: deque[float] = deque(maxlen=MISSED_BEATS + 1)

    @property
    def capacities(self) -> dict[str, int]:
        return {worker: beat.capacity for worker, (beat, _) in self._beats.items()}

    async def call(self) -> None:
        """Say that we are alive, and read all that the others have said."""
        while (now := await self._read_past(await self._servers.persist(self._say_alive))) is None:
            pass
        self._own_times.append(now)
        since = min(self._own_times[0], now - MISSED_BEATS * BEAT_S)
        self._beats = {worker: beat for worker, beat in self._beats.items() if beat[1] >= since}
        self.beds = {key: entry for key, entry in self.beds.items() if entry.time > now - KEEP_STATE_S}

    async def leave(self) -> None:
        await self._servers.persist(lambda at: at.claims.delete(WORKER_PREFIX + self._worker))

    async def _say_alive(self, session: Session) -> int:
        if session is not self._session:  # the bucket may have been made anew
            await self._tail.close()
            self._session, self._tail, self.beds = session, self._new_tail(), {}
        return await session.claims.put(WORKER_PREFIX + self._worker, self._beat)

    async def _read_past(self, revision: int) -> float | None:
        """The time of the newest entry. Stopping at our own would miss those rewritten since."""
        while (message := await self._tail.next()) is not None:
            self._read(message)
            if self._tail.after >= revision and not message.metadata.num_pending:
                return message.metadata.timestamp.timestamp()
        return None

    def _new_tail(self) -> Tail:
        return Tail(self._servers, f"KV_{self._servers.layout.claims}", self._prefix + ">")

    def _read(self, message: Msg) -> None:
        """A key that was deleted comes with no data."""
        key, time = message.subject.removeprefix(self._prefix), message.metadata.timestamp.timestamp()
        name = key.partition(".")[2]
        (self.beds if key.startswith(BED_PREFIX) else self._beats).pop(name, None)
        try:
            if message.data and key.startswith(BED_PREFIX):
                self.beds[name] = Entry(Claim.model_validate_json(message.data), self._tail.after, time)
            elif message.data:
                self._beats[name] = Beat.model_validate_json(message.data), time
        except ValidationError:
            log.warning("the ward's entry %r cannot be read, and is passed over", key)
