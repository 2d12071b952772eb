"""A ward's streams and buckets on the servers, and the subjects that lead into them.

A bed's key is "<front end>.<digest of its name>": names are users' text, and two front ends may share one.
"""

from nats.js import JetStreamContext
from nats.js.api import RetentionPolicy
from nats.js.errors import APIError, NotFoundError
from nats.js.kv import KeyValue

KEEP_FRAMES_S = 120  # so that analysis is never later than this; what nobody has read by then becomes a gap
KEEP_STATE_S = 300  # of claims and checkpoints that nobody renews
KEEP_REPORTS_S = 24 * 3600  # for a front end that is down; one that is up removes them as it stores them
MAX_MESSAGE_BYTES = 1_000_000  # within a server's default max_payload
CLUSTER_REPLICAS = 3

_NOT_CLUSTERED = 10074


class Layout:
    def __init__(self, ward: str) -> None:
        self._ward = ward
        self.frames, self.reports, self.claims, self.checkpoints = (
            f"wheezewatch-{ward}-{what}" for what in ("frames", "reports", "claims", "checkpoints")
        )

    def frames_subject(self, key: str) -> str:
        return f"wheezewatch.{self._ward}.frames.{key}"

    def reports_subject(self, key: str) -> str:
        return f"wheezewatch.{self._ward}.reports.{key}"

    async def provide(self, js: JetStreamContext) -> tuple[KeyValue, KeyValue]:
        """Make what is missing, and give the two buckets. What exists keeps its settings."""
        try:
            return await self._provide(js, CLUSTER_REPLICAS)
        except APIError as error:
            if error.err_code != _NOT_CLUSTERED:
                raise
        return await self._provide(js, 1)

    async def _provide(self, js: JetStreamContext, replicas: int) -> tuple[KeyValue, KeyValue]:
        for name, subject, retention, max_age_s in (
            (self.frames, self.frames_subject(">"), RetentionPolicy.LIMITS, KEEP_FRAMES_S),
            (self.reports, self.reports_subject(">"), RetentionPolicy.WORK_QUEUE, KEEP_REPORTS_S),
        ):
            try:
                await js.stream_info(name)
            except NotFoundError:
                await js.add_stream(
                    name=name,
                    subjects=[subject],
                    retention=retention,
                    max_age=max_age_s,
                    duplicate_window=KEEP_FRAMES_S,
                    num_replicas=replicas,
                )
        return await _bucket(js, self.claims, replicas), await _bucket(js, self.checkpoints, replicas)


async def _bucket(js: JetStreamContext, name: str, replicas: int) -> KeyValue:
    try:
        return await js.key_value(name)
    except NotFoundError:
        # Direct reads may be answered by a replica that is behind. These go to the leader.
        return await js.create_key_value(bucket=name, ttl=KEEP_STATE_S, replicas=replicas, direct=False)
