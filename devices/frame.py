"""A block of samples, and the two ends that it travels between."""

from dataclasses import dataclass
from typing import Literal, Protocol

from wheezewatch.dsp.arrays import Floats

StreamKind = Literal["sound", "flow"]


@dataclass(frozen=True, eq=False)
class Frame:
    """Consecutive samples of one stream of one bed.

    `samples` is float32, samples x channels, and finite. Sound has its full scale at 1. Flow is in L/s,
    with inspiration positive. `index` counts the first sample from the start of the stream, and `time`,
    where the source knows it, is that sample's Unix time.
    """

    bed: str
    stream: str
    kind: StreamKind
    rate_hz: float
    channels: tuple[str, ...]
    index: int
    samples: Floats
    time: float | None = None

    @property
    def end_index(self) -> int:
        return self.index + len(self.samples)


class Sink(Protocol):
    """Takes what a source produces. All three calls are made on the event loop and never block."""

    def expect(
        self, bed: str, stream: str, kind: StreamKind, *, simulated: bool = False, replayed: bool = False
    ) -> None:
        """Announce a stream, so that it is missed even if it never delivers.

        A `simulated` one is not the bed's patient. It is also `replayed` if it comes from a recording.
        """

    def put(self, frame: Frame) -> None: ...

    def refuse(self, cause: str, detail: str) -> None:
        """Count and log input that could not become a frame. `cause` is one of a few fixed words."""


class Source(Protocol):
    async def run(self, sink: Sink) -> None:
        """Deliver frames until cancelled or exhausted.

        Raises `SourceError` only for a fault at the start that waiting cannot cure.
        """


class SourceError(Exception):
    """An input cannot be opened or read. The message is one sentence that names the cause."""
