"""What every file format comes down to: numbered tracks of samples."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wheezewatch.devices.frame import SourceError
from wheezewatch.dsp.arrays import Floats

# The index of a first sample, and samples x tracks. A sample that is not finite is missing.
Block = tuple[int, Floats]


@dataclass(frozen=True)
class Track:
    """`number` counts from 1, as people do. `full_scale` is the largest value that the format can hold."""

    number: int
    label: str
    unit: str
    rate_hz: float
    full_scale: float | None = None

    def __str__(self) -> str:
        label = f" {self.label!r}" if self.label else ""
        unit = f"{self.unit}, " if self.unit and self.unit.isprintable() else ""
        return f"{self.number}{label} ({unit}{self.rate_hz:g} Hz)"


class Container(ABC):
    """An opened file. It holds no handle between reads."""

    is_audio = False

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tracks: list[Track] = []
        self.duration_s = 0.0
        self.warnings: list[str] = []

    @abstractmethod
    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        """Tracks of one rate, in order of time and in their own units, from `start` or before it."""

    def gaps_of(self, tracks: Sequence[Track]) -> list[int]:
        """For tracks of one rate, a number that is the same where they lack the same samples."""
        marks = [0] * len(tracks)
        # A format with a full scale holds integers, and has no way to mark one as missing.
        for index, samples in () if tracks[0].full_scale else self.blocks(tracks):
            marks = mark_gaps(marks, index, samples)
        return marks

    def warn(self, what: str) -> None:
        if (sentence := f"{self.path.name} {what}") not in self.warnings:
            self.warnings.append(sentence)

    def warn_of_cut(self, promised_s: float | None = None) -> None:
        of = f" of {promised_s:.1f}" if promised_s else ""
        self.warn(f"is cut off after {self.duration_s:.1f}{of} s, and is read as far as it goes")

    def warn_of_rest(self, unread_bytes: int) -> None:
        self.warn(
            f"holds {unread_bytes / 1000:,.0f} kB after the end that it states, which cannot be read; "
            "if it is several files joined together, give them one by one"
        )

    def fault(self, what: str) -> SourceError:
        return SourceError(f"{self.path.name} {what}")


def mark_gaps(marks: Sequence[int], index: int, samples: Floats) -> list[int]:
    """Carries on each column's checksum of the places of its missing samples. It is 0 while there is none."""
    places = (index + np.flatnonzero(~present) for present in np.isfinite(samples).T)
    return [zlib.crc32(missing.tobytes(), mark) for mark, missing in zip(marks, places, strict=True)]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's refusals into one sentence."""
    try:
        yield
    except FileNotFoundError:
        raise SourceError(f"{path} does not exist") from None
    except OSError as error:
        raise SourceError(f"{path} cannot be read: {(error.strerror or str(error)).lower()}") from None
