"""What front ends and workers tell each other.

A course is one patient in one bed during one run of a front end: the life of one monitor. Its batches are
that monitor's whole input, so whoever replays them finds the same things.
"""

from dataclasses import dataclass
from types import UnionType

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.findings import Alert, BedStatus, Excerpt, Finding, Memory, PassedOver, Refusal
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.timeline import Arrival
from wheezewatch.stream.ward.packing import PackingError, unpack

Step = tuple[Frame, Arrival] | str  # a frame, or the name of a stream that has ended


@dataclass(frozen=True)
class Course:
    id: str
    bed: str
    period: str


@dataclass(frozen=True)
class Batch:
    """Each holds all that a new monitor needs, so that analysis can begin at any of them.

    `span_s` is the time since the batch before: a worker that takes longer falls behind.
    """

    course: Course
    number: int
    settings: MonitorSettings
    inherited: tuple[Alert, ...]
    effort: Effort
    steps: tuple[Step, ...]
    span_s: float
    last: bool = False
    watched: bool = True
    memory: Memory | None = None


@dataclass(frozen=True)
class Report:
    """The answer to batch `number`. Excerpts that do not fit in part 0 follow in further parts.

    `epoch` is higher for each new holder of the bed. `ongoing` are the alerts that the monitor now stands
    for. `strain_s` is how far the worker has fallen behind through lack of processor time.
    """

    course: Course
    number: int
    epoch: int
    findings: tuple[Finding, ...]
    ongoing: tuple[Alert, ...]
    strain_s: float
    failed: bool
    part: int = 0


def read_batch(data: bytes) -> Batch:
    """Raises `PackingError`. What is wrong with its settings or its steps shows when they are analysed."""
    batch = unpack(data, Batch)
    _check(batch, course=Course, number=int, span_s=int | float, inherited=tuple)
    _check(batch.course, id=str, bed=str, period=str)
    return batch


def read_report(data: bytes) -> Report:
    """Raises `PackingError`. A faulty worker must not stop the front end, or speak of another bed."""
    report = unpack(data, Report)
    _check(report, course=Course, number=int, epoch=int, part=int, strain_s=int | float)
    _check(report, findings=tuple, ongoing=tuple)
    _check(report.course, id=str, bed=str, period=str)
    if not all(isinstance(alert, Alert) for alert in report.ongoing):
        raise PackingError("its ongoing alerts are not all alerts")
    for finding in (*report.findings, *report.ongoing):
        if isinstance(finding, Refusal):
            _check(finding, cause=str, detail=str)
            continue
        if not isinstance(finding, Finding) or isinstance(finding, BedStatus | PassedOver):
            raise PackingError(f"it holds a {type(finding).__name__}, which is no finding")
        _check(finding, bed=str, time=int | float)
        if finding.bed != report.course.bed:
            raise PackingError(f"it is about bed {report.course.bed!r:.80}, and speaks of another")
        if isinstance(finding, Excerpt):
            _check(finding, group=str, start_s=int | float, spectrum=bytes | None, wav=bytes | None)
    return report


def _check(value: object, **kinds: type | UnionType) -> None:
    for name, kind in kinds.items():
        if not isinstance(held := getattr(value, name), kind):
            raise PackingError(f"the {name} of its {type(value).__name__} is a {type(held).__name__}")
