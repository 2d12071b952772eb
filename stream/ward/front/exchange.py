"""A front end's side of one bed: what it sends, and what it makes of the reports."""

import math
from dataclasses import replace

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.analysis.overload import LEVELS, MAX_LAG_S, Overload
from wheezewatch.stream.findings import Finding, FlowTrace, Memory, Vitals
from wheezewatch.stream.monitor.rules.conditions import ADOPTION_S
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.monitor.timeline import Arrival
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.tiles import Tile
from wheezewatch.stream.ward.front.batching import Batcher, pieces
from wheezewatch.stream.ward.front.dispatch import Dispatch
from wheezewatch.stream.ward.messages import Report, Step

KEEP_ALIVE_S = 1.0  # a bed whose sensors are silent keeps its worker and its monitor
ANSWER_S = 5.0  # a worker that says nothing for longer is absent, not slow


class Exchange:
    """One course. The effort is chosen here and sent with each batch, so that a replay makes the same one.

    It follows the worker's strain, not the lag: catching up after a takeover costs no detail.
    """

    def __init__(self, service: Service, bed: str, dispatch: Dispatch) -> None:
        self._service, self._bed, self._dispatch = service, bed, dispatch
        self._batcher = Batcher(service, bed)
        self.course = self._batcher.course
        self._overload, self._level = Overload(), LEVELS[0]
        self._reported_s = -math.inf
        self._strain_s = 0.0
        self._latest, self._latest_place, self._epoch = (-1, 0), 0, 0
        self._unknown_since_s: dict[str, float] = {}
        self.outdated = False

    @property
    def _skipping(self) -> bool:
        return self._strain_s >= MAX_LAG_S

    def put(self, frame: Frame, arrival: Arrival) -> None:
        if self._skipping:
            self._service.metrics.dropped.labels(self._bed).inc()
            return
        for piece in pieces(frame):
            self.add((piece, arrival))

    def add(self, step: Step) -> None:
        self._batcher.add(step)
        if self._batcher.full:
            self.send()

    def set_thresholds(self, thresholds: Thresholds) -> None:
        self.send()
        self._batcher.settings = replace(self._batcher.settings, thresholds=thresholds)

    def send(self, *, last: bool = False) -> None:
        if dropped := self._dispatch.add(self._batcher.cut(self._level.effort, last=last)):
            self._service.metrics.dropped.labels(self._bed).inc(dropped)

    def tick(self) -> None:
        service, bed, now_s = self._service, self._bed, self._service.clock.steady_s()
        if not self._batcher.empty or now_s >= self._batcher.cut_s + KEEP_ALIVE_S:
            self.send()
        answering = now_s < self._reported_s + ANSWER_S
        self._strain_s = self._strain_s if answering else 0.0
        self._level = self._overload.judge(math.inf if self._skipping else self._strain_s, now_s)
        text, priority, lag_s = self._level.text, self._level.priority, self._dispatch.unanswered_s
        if answering and lag_s >= MAX_LAG_S and priority == "low":
            text, priority = "Analysis is behind: findings and alerts come late", "medium"
        service.metrics.lag.labels(bed).set(lag_s)
        service.watchdog.set_pace(bed, self._level.effort, text, priority)

    def take(self, report: Report, place: int) -> None:
        """`place` is the report's in the stream, where first reports lie in the order of their batches."""
        if (report.number, report.part) <= self._latest:
            # From before the latest, it is a delivery that was held up. From after it, it is a repeat that
            # came too late for the server to know it.
            if place < self._latest_place:
                self._service.record(lasting(report))
            return
        self._latest, self._latest_place = (report.number, report.part), place
        self._reported_s, self._strain_s = self._service.clock.steady_s(), report.strain_s
        if report.failed:
            text = "The analysis failed and was restarted: see the worker's log"
            self._service.watchdog.note_failure(self._bed, text)
        self._service.answer(self._bed, report.findings)
        if report.epoch >= self._epoch:
            self._epoch = report.epoch
            self._agree_on_alerts(report)

    def _agree_on_alerts(self, report: Report) -> None:
        """A monitor that starts afresh, or on another kind of processor, may know other alerts than we do.

        One that it does not know stays until it raises the like, or has had time to: that alert may be
        younger than the batch which the monitor began with. Then the course is `outdated`, since only a
        monitor that has inherited the alert can judge whether it is over.
        """
        service, now_s = self._service, self._reported_s
        unknown = {alert.id: alert for alert in service.inheritance(self._bed)}
        service.record([alert for alert in report.ongoing if unknown.pop(alert.id, None) is None])
        self._unknown_since_s = {key: self._unknown_since_s.get(key, now_s) for key in unknown}
        causes = {(alert.kind, alert.subject) for alert in report.ongoing}
        service.record(
            alert.model_copy(update={"ended_time": service.clock.time()})
            for alert in unknown.values()
            if (alert.kind, alert.subject) in causes
        )
        self.outdated = any(now_s >= since_s + ADOPTION_S for since_s in self._unknown_since_s.values())


def lasting(report: Report) -> list[Finding]:
    """Without what would show the past as the present."""
    return [each for each in report.findings if not isinstance(each, Tile | FlowTrace | Vitals | Memory)]
