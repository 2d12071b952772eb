"""A folder of labelled recordings: `recordings.csv`, `intervals.csv` and the sound files that they name."""

import csv
import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import soundfile

from wheezewatch.devices.files.text import read_text
from wheezewatch.devices.frame import SourceError
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import to_analysis_band

FOLDS = 5
# Kept out of training: snores by their terms, RespAnno because its patients are unknown, and the manikin
# because its lung sounds are no patient's.
CHECK_ONLY_SETS = ("noise-snore", "respanno", "manikin")
REPEATED_INTERVALS = 3
CAS_WORDS = ("wheez", "rhonch", "stridor")


class CorpusError(Exception):
    """The message is one sentence that names the cause."""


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

    @property
    def repeats_cas(self) -> bool:
        return sum(interval.cas for interval in self.intervals) >= REPEATED_INTERVALS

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


def _rows(path: Path, columns: Sequence[str]) -> Iterator[dict[str, str]]:
    """With names and labels in lower case, whichever way a spreadsheet saved them."""
    try:
        lines = [line for line in read_text(path).splitlines() if line.strip(" ,;\t")]
    except SourceError as error:
        raise CorpusError(str(error)) from error
    reader = csv.reader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count))
    header = [name.strip().lower() for name in next(reader, [])]
    if missing := [name for name in columns if name not in header]:
        raise CorpusError(f"{path} has no column {missing[0]}; its first line must name {', '.join(columns)}")
    for cells in reader:
        row = dict(zip(header, map(str.strip, cells), strict=False))
        if empty := [name for name in columns if not row.get(name)]:
            raise CorpusError(f"{path} has no {empty[0]} in the row {cells}")
        yield row | {"label": row["label"].lower()}


def _seconds(row: dict[str, str], column: str) -> float:
    try:
        return float(row[column].replace(",", "."))
    except ValueError:
        raise CorpusError(f"the {column} of {row['path']} is {row[column]!r}, not a number") from None


def load_corpus(folder: Path) -> list[Recording]:
    intervals = defaultdict(list)
    for row in _rows(folder / "intervals.csv", ("path", "start_s", "end_s", "label")):
        intervals[row["path"]].append(
            Interval(_seconds(row, "start_s"), _seconds(row, "end_s"), row["label"])
        )
    recordings = []
    for row in _rows(folder / "recordings.csv", ("path", "set", "subject", "label", "duration_s")):
        path, labelled = folder / row["path"], tuple(intervals.pop(row["path"], ()))
        if not path.is_file():
            raise CorpusError(f"recordings.csv names {path}, which does not exist")
        recordings.append(
            Recording(path, row["set"], row["subject"], row["label"], _seconds(row, "duration_s"), labelled)
        )
    if intervals:
        raise CorpusError(f"intervals.csv names {next(iter(intervals))}, which recordings.csv does not")
    return recordings
