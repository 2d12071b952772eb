"""What a detector tells the analyzer: when there is CAS, roughly."""

from dataclasses import dataclass
from typing import Protocol

from wheezewatch.dsp.hilbert.instantaneous import Demodulated
from wheezewatch.dsp.listening.windows import Window

LONGEST_SPAN_S = 8.0  # longer than any breath, so that cutting here bounds memory and splits no wheeze


@dataclass(frozen=True)
class Span:
    """A `doubtful` span is believed only at a pitch like that of a recent CAS."""

    start_s: float
    end_s: float
    score: float
    doubtful: bool = False


class Detector(Protocol):
    @property
    def settled_s(self) -> float:
        """No span that is still to come starts before this."""

    def feed(self, window: Window, modulation: Demodulated) -> list[Span]: ...

    def finish(self) -> list[Span]: ...
