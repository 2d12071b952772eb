"""What a person says of one channel, and the labelled clips that follow from it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from wheezewatch.dsp.listening.results import SoundKind
from wheezewatch.stream.findings import CasKind, Record

MAX_MARK_S = 120
_CONTEXT_S = 2  # at least this much sound on both sides of a mark
_GRID_S = 10  # clips begin and end on it, so that moving a mark seldom changes its clip

Id = Annotated[str, Field(pattern=r"^[\w-]{1,64}$")]


class Mark(Record):
    """`event` is the id of the event or sound that it confirms or corrects, if there is one."""

    start_s: float = Field(ge=0)
    end_s: float
    label: Literal[CasKind, SoundKind, "normal"]
    event: Id | None = None

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if not 0 < (length_s := self.end_s - self.start_s) <= MAX_MARK_S:
            raise ValueError(f"the mark lasts {length_s:g} s; it must be above 0 and at most {MAX_MARK_S} s")
        return self

    @property
    def is_cas(self) -> bool:
        return self.label in get_args(CasKind)


@dataclass(frozen=True)
class Heard:
    """The detector's events on the channel, which are complete up to `known_s`."""

    events: Sequence[dict[str, Any]]
    known_s: float


@dataclass(frozen=True)
class Clip:
    """`may_hold_cas` is None where no CAS is known of, but the analysis has yet to get there."""

    start_s: float
    end_s: float
    may_hold_cas: bool | None
    marks: Sequence[Mark]


def clips_of(marks: Sequence[Mark], heard: Heard, duration_s: float) -> Iterator[Clip]:
    """Time is taught as free of CAS only if no event there is confirmed, or still unjudged."""
    standing = [(mark.start_s, mark.end_s) for mark in marks if mark.is_cas] + _unjudged(marks, heard)

    def has_cas(start_s: float, end_s: float) -> bool:
        return any(first_s < end_s and start_s < last_s for first_s, last_s in standing)

    taught = [mark for mark in marks if mark.is_cas or not has_cas(mark.start_s, mark.end_s)]
    for start_s, end_s, inside in _stretches(taught):
        end_s = min(end_s, duration_s)
        known = end_s <= heard.known_s
        yield Clip(start_s, end_s, has_cas(start_s, end_s) or (False if known else None), inside)


def _unjudged(marks: Sequence[Mark], heard: Heard) -> list[tuple[float, float]]:
    """A mark that was drawn right over an event judges it too."""
    judged, drawn = {mark.event for mark in marks}, [mark for mark in marks if mark.event is None]
    return [
        (event["start_s"], event["end_s"])
        for event in heard.events
        if event["id"] not in judged
        and not any(mark.start_s <= event["start_s"] and event["end_s"] <= mark.end_s for mark in drawn)
    ]


def _stretches(marks: Sequence[Mark]) -> list[tuple[float, float, list[Mark]]]:
    stretches: list[tuple[float, float, list[Mark]]] = []
    for mark in sorted(marks, key=lambda mark: mark.start_s):
        start_s: float = _GRID_S * max(0, math.floor((mark.start_s - _CONTEXT_S) / _GRID_S))
        end_s: float = _GRID_S * math.ceil((mark.end_s + _CONTEXT_S) / _GRID_S)
        inside = [mark]
        if stretches and start_s < stretches[-1][1]:
            start_s, last_end_s, earlier = stretches.pop()
            end_s, inside = max(end_s, last_end_s), [*earlier, mark]
        stretches.append((start_s, end_s, inside))
    return stretches
