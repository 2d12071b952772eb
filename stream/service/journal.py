"""Where every part of the service leaves word: the store, the audit trail and the count of refusals."""

import itertools
import logging

from wheezewatch.stream.findings import stable_id
from wheezewatch.stream.service.clock import Clock
from wheezewatch.stream.service.metrics import Metrics
from wheezewatch.stream.service.recorder import Recorder
from wheezewatch.stream.store.records import AuditEntry

REFUSAL_LOG_EVERY_S = 10.0

log = logging.getLogger(__name__)


class Journal:
    def __init__(self, recorder: Recorder, metrics: Metrics, clock: Clock) -> None:
        self.recorder, self.clock = recorder, clock
        self._metrics = metrics
        self._serials = itertools.count()
        self._refusal_logged_s: dict[str, float] = {}

    def new_id(self, bed: str) -> str:
        """The clock alone would not do: on some systems it stands still for milliseconds."""
        return stable_id(bed, self.clock.steady_s(), next(self._serials))

    def audit(self, bed: str, action: str, actor: str | None = None, detail: str = "") -> None:
        entry_id, now = self.new_id(bed), self.clock.time()
        self.recorder.add(
            AuditEntry(id=entry_id, bed=bed, time=now, action=action, actor=actor, detail=detail)
        )

    def refuse(self, cause: str, detail: str) -> None:
        self._metrics.refused.labels(cause).inc()
        now_s = self.clock.steady_s()
        if now_s >= self._refusal_logged_s.get(cause, 0.0) + REFUSAL_LOG_EVERY_S:
            self._refusal_logged_s[cause] = now_s
            log.warning("refused (%s): %s", cause, detail)
