"""What the store holds besides the monitors' findings, and what its queries return."""

from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from pydantic import Field, TypeAdapter

from wheezewatch.stream.findings import BedRecord, Minute, Stored, Sums

MAX_NOTE_LENGTH = 500
MAX_PATIENT_LENGTH = 100
MIN_RATE_S = 10  # less time gives no rate

RUNNING_PREFIX, RUNNING = "running/", TypeAdapter(list[Minute])  # the memo of a period's running minutes

Verdict = Literal["right", "wrong"]
NoteKind = Literal["dose", "symptom", "note"]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Page(Generic[Item]):
    """`next` is the cursor of the following page, or None after the last."""

    items: list[Item]
    next: str | None


@dataclass(frozen=True)
class Span:
    """Which records a query is about: those that start from `since` up to, but not at, `until`."""

    bed: str | None = None
    since: float | None = None
    until: float | None = None
    period: str | None = None


class Period(BedRecord):
    """One patient's stay in a bed. Everything stored about the bed belongs to a period.

    It is `simulated` if any of its sound or flow was, or came from a recording. `off_since` is set while the
    bed is switched off; earlier time off is among the gaps.
    """

    id: str
    patient: str | None = Field(None, max_length=MAX_PATIENT_LENGTH)
    end_time: float | None = None
    simulated: bool = False
    off_since: float | None = None


class Note(BedRecord):
    type: Literal["note"] = "note"
    id: str
    text: str = Field(min_length=1, max_length=MAX_NOTE_LENGTH)
    actor: str
    kind: NoteKind = "note"


class EpisodeMark(BedRecord):
    """Someone's word on the wheeze in some whole minutes."""

    type: Literal["episode-mark"] = "episode-mark"
    id: str
    end_time: float
    verdict: Verdict


class Manoeuvre(BedRecord):
    """The span in which the patient was coached through the progressive manoeuvre."""

    type: Literal["manoeuvre"] = "manoeuvre"
    id: str
    end_time: float


class AuditEntry(BedRecord):
    """Something that happened to an alert, or that someone did. The monitor's own `actor` is null."""

    type: Literal["audit"] = "audit"
    id: str
    action: str
    actor: str | None = None
    alert: str | None = None
    detail: str = ""


@dataclass(frozen=True)
class Memo:
    """A value that must outlive the process, such as an outlet's place in the sequence. None deletes it."""

    key: str
    value: str | None


@dataclass(frozen=True)
class Change(Generic[Item]):
    """A record as it now stands. `ended_period` is the id of its period, if that is over."""

    sequence: int
    record: Item
    ended_period: str | None = None


@dataclass(frozen=True)
class Late:
    """A record that arrives when its bed has the next patient. It is not kept if its period is gone."""

    record: Stored
    period: str


class TrendPoint(Sums):
    """The minutes from `time` on, added up. A step in which nothing was monitored has no point."""

    time: float
    rejected_s: float = Field(0.0, description="wheeze that was marked wrong, and is in no other sum")
