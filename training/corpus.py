"""A folder of labelled recordings: `recordings.csv`, `intervals.csv` and the sound files that they name."""

import csv
import hashlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import soundfile

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import to_analysis_band

FOLDS = 5
CAS_WORDS = ("wheez", "rhonch", "stridor")


@dataclass(frozen=True)
class Interval:
    """A labelled stretch. A CAS label says that it holds one somewhere, not where."""

    start_s: float
    end_s: float
    label: str

    @property
    def cas(self) -> bool:
        return any(word in self.label for word in CAS_WORDS)


@dataclass(frozen=True)
class Recording:
    path: Path
    set: str
    subject: str
    label: str
    duration_s: float
    intervals: tuple[Interval, ...]

    @property
    def fold(self) -> int:
        return fold_of(self.subject)

    def read(self) -> tuple[Floats, int]:
        """The first channel, and its rate."""
        samples, rate_hz = soundfile.read(self.path, dtype="float32", always_2d=True)
        return samples[:, 0], rate_hz

    def sound(self) -> Floats:
        """The first channel in the analysis band."""
        return to_analysis_band(*self.read())


def fold_of(subject: str) -> int:
    """Follows from the name alone, so that adding recordings moves nobody."""
    return int.from_bytes(hashlib.sha256(subject.encode()).digest()[:4]) % FOLDS


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def load_corpus(folder: Path) -> list[Recording]:
    intervals = defaultdict(list)
    for row in _rows(folder / "intervals.csv"):
        intervals[row["path"]].append(Interval(float(row["start_s"]), float(row["end_s"]), row["label"]))
    return [
        Recording(
            folder / row["path"],
            row["set"],
            row["subject"],
            row["label"],
            float(row["duration_s"]),
            tuple(intervals[row["path"]]),
        )
        for row in _rows(folder / "recordings.csv")
    ]
