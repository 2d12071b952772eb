"""What the store holds besides the monitors' findings, and what its queries return."""

from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from pydantic import Field

from wheezewatch.stream.findings import BedRecord, Record, Source, Stored, Tally

MAX_NOTE_LENGTH = 500
MAX_PATIENT_LENGTH = 100
MIN_RATE_S = 10  # less time gives no rate

Verdict = Literal["right", "wrong"]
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


class TrendPoint(Record):
    """The minutes from `time` on, added up. A step in which nothing was monitored has no point."""

    time: float
    monitored_s: float
    total: Tally
    channels: dict[str, Tally]
    breaths: int
    breathing_s: float
    heard_breaths: float = 0.0
    heard_breathing_s: float = 0.0
    heartbeats: float = 0.0
    heart_s: float = 0.0
    sounds_s: float = Field(0.0, description="where it is 0, coughs, voice, snore and crackles are not known")
    coughs: int = 0
    voice_s: float = 0.0
    snore_s: float = 0.0

    @property
    def breathing_source(self) -> Source | None:
        if self.breathing_s >= MIN_RATE_S:
            return "flow"
        return "sound" if self.heard_breathing_s >= MIN_RATE_S else None

    @property
    def breathing_rate_per_min(self) -> float | None:
        if self.breathing_source == "flow":
            return _per_minute(self.breaths, self.breathing_s)
        return _per_minute(self.heard_breaths, self.heard_breathing_s)

    @property
    def heart_rate_per_min(self) -> float | None:
        return _per_minute(self.heartbeats, self.heart_s)


def _per_minute(count: float, seconds: float) -> float | None:
    return 60 * count / seconds if seconds >= MIN_RATE_S else None
