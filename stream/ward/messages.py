"""What front ends and workers tell each other.

A course is one patient in one bed during one run of a front end: the life of one monitor. Its batches are
that monitor's whole input, so whoever replays them finds the same things.
"""

from dataclasses import dataclass

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.findings import Alert, Finding
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.timeline import Arrival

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
