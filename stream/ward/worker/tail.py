"""Reads a subject of a stream in order, without a hole, across lost connections and lost servers."""

import secrets
from contextlib import suppress

from nats.aio.msg import Msg
from nats.js import JetStreamContext
from nats.js.api import AckPolicy, DeliverPolicy

from wheezewatch.stream.ward.servers import TIMEOUT_S, TROUBLE, Servers, Session

ABANDONED_S = 10  # after which a server removes a consumer that nobody reads


class Tail:
    """`after` is the place in the stream of the last message read.

    The consumer is light: in memory, on one server. At any doubt, a new one starts from `after`.
    """

    def __init__(self, servers: Servers, stream: str, subject: str, after: int = 0) -> None:
        self.after = after
        self._servers, self._stream, self._subject = servers, stream, subject
        self._consumer: JetStreamContext.PullSubscription | None = None
        self._count = 0

    async def next(self) -> Msg | None:
        """None if the servers say that nothing has come for a while."""
        return await self._servers.persist(self._next)

    async def close(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer is not None:
            with suppress(*TROUBLE):
                await consumer.unsubscribe()

    async def _next(self, session: Session) -> Msg | None:
        while True:
            consumer = self._consumer = self._consumer or await self._subscribe(session.js)
            try:
                message, count = await _fetch(consumer)
            except TROUBLE:
                await self.close()
                raise
            if count == self._count + (message is not None):
                self._count = count
                self.after = self.after if message is None else message.metadata.sequence.stream
                return message
            await self.close()

    async def _subscribe(self, js: JetStreamContext) -> JetStreamContext.PullSubscription:
        name, self._count = secrets.token_hex(8), 0
        await js.add_consumer(
            self._stream,
            name=name,
            filter_subject=self._subject,
            deliver_policy=DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=self.after + 1,
            ack_policy=AckPolicy.NONE,
            inactive_threshold=ABANDONED_S,
            num_replicas=1,
            mem_storage=True,
        )
        return await js.pull_subscribe_bind(name, self._stream)


async def _fetch(consumer: JetStreamContext.PullSubscription) -> tuple[Msg | None, int]:
    """The next message, if there is one, and how many the server has sent."""
    try:
        (message,) = await consumer.fetch(1, TIMEOUT_S)
    except TimeoutError:
        delivered = (await consumer.consumer_info()).delivered
        return None, 0 if delivered is None else delivered.consumer_seq
    return message, message.metadata.sequence.consumer
