"""A folder of labelled recordings: `recordings.csv`, `intervals.csv` and the sound files that they name."""

import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import soundfile

from training.common import data_folder
from training.tables import Row, read_rows
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import to_analysis_band

FOLDS = 5
CHOOSING_FOLDS = (0, 2)  # every threshold and rule is chosen on these alone
LEFT_OUT_SOURCES = ("kauh", "icbhi")  # each is scored by a model that never heard it
# Kept out of training: snores by their terms, RespAnno because its patients are unknown, and the manikin
# because its lung sounds are no patient's.
CHECK_ONLY_SETS = ("noise-snore", "respanno", "manikin")
REPEATED_INTERVALS = 3
_CAS_WORD = re.compile(r"wheez|rhonch|stridor|\bcas\b")
_DENIED = re.compile(r"(?<![a-z])(no|non|not|without)[\s_-]*(wheez|rhonch|stridor|cas|crackle)[a-z]*")
# What a recording that is labelled `noise` holds, by a word in its set's or its file's name.
_NOISE_WORDS = {
    "murmur": re.compile(r"heart.*/.*murmur"),
    "heart": re.compile(r"heart.*/"),
    "cough": re.compile(r"cough.*/"),
    "snore": re.compile(r"snor.*/"),
    "cry": re.compile(r"cry"),
    "speech": re.compile(r"speech|voice|laugh"),
}


@dataclass(frozen=True)
class Interval:
    """A labelled stretch. A CAS label says that it holds one somewhere, not where."""

    start_s: float
    end_s: float
    label: str

    @property
    def cas(self) -> bool:
        return _names_cas(self.label)

    @property
    def crackles(self) -> bool:
        return "crackle" in _DENIED.sub("", self.label)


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
    def source(self) -> str:
        """Sets such as `kauh` and `kauh-filters` share their patients and their devices."""
        return self.set if self.label == "noise" else self.set.partition("-")[0]

    @property
    def content(self) -> str:
        """`cas`, `crackles` or `normal` for breathing; for noise, a key of `_NOISE_WORDS` or `room`."""
        if self.label == "noise":
            name = f"{self.set}/{self.path.stem}".lower()
            return next((content for content, word in _NOISE_WORDS.items() if word.search(name)), "room")
        return (
            "cas"
            if self.label == "cas"
            else "crackles"
            if any(i.crackles for i in self.intervals)
            else "normal"
        )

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


def _names_cas(label: str) -> bool:
    return _CAS_WORD.search(_DENIED.sub("", label)) is not None


def fold_of(subject: str) -> int:
    """Follows from the name alone, so that adding recordings moves nobody."""
    return int.from_bytes(hashlib.sha256(subject.encode()).digest()[:4]) % FOLDS


def _interval(row: Row, duration_s: float) -> Interval:
    interval = Interval(row.seconds("start_s"), row.seconds("end_s"), row.label)
    if interval.end_s < interval.start_s:
        raise row.fault(f"ends at {interval.end_s:g} s, before it starts")
    if interval.start_s > duration_s:
        raise row.fault(f"starts at {interval.start_s:g} s, and its recording lasts {duration_s:g} s")
    return interval


def _sound_file(folder: Path, row: Row) -> Path:
    # A Mac writes the accents of a name apart from their letters.
    for name in (row.path, unicodedata.normalize("NFD", row.path)):
        if (folder / name).is_file():
            return folder / name
    raise row.fault(f"names {folder / row.path}, which does not exist")


def _recording(folder: Path, row: Row, labelled: Sequence[Row]) -> Recording:
    duration_s = row.seconds("duration_s")
    intervals = tuple(_interval(each, duration_s) for each in labelled)
    label = "cas" if _names_cas(row.label) else row.label
    if label not in ("cas", "poor") and any(interval.cas for interval in intervals):
        raise row.fault(f"has the label {label!r}, but intervals.csv gives it a CAS; label it cas")
    return Recording(
        _sound_file(folder, row), row.cells["set"], row.cells["subject"], label, duration_s, intervals
    )


def _refuse_two_spellings(rows: Sequence[Row], column: str) -> None:
    """A patient who is both p1 and P1 could be on both sides of a split."""
    spellings: dict[str, str] = {}
    for row in rows:
        name = row.cells[column]
        if (first := spellings.setdefault(name.casefold(), name)) != name:
            raise row.fault(f"has the {column} {name!r}, which an earlier line spells {first!r}")


def load_corpus(folder: Path) -> list[Recording]:
    labelled = defaultdict(list)
    for row in read_rows(folder / "intervals.csv", ("path", "start_s", "end_s", "label")):
        labelled[row.path].append(row)
    rows = list(read_rows(folder / "recordings.csv", ("path", "set", "subject", "label", "duration_s")))
    _refuse_two_spellings(rows, "subject")
    _refuse_two_spellings(rows, "set")
    recordings: dict[str, Recording] = {}
    for row in rows:
        if row.path in recordings:
            raise row.fault(f"names {row.path} a second time")
        recordings[row.path] = _recording(folder, row, labelled.pop(row.path, ()))
    for path, [first, *_] in labelled.items():
        raise first.fault(f"names {path}, which recordings.csv does not")
    return list(recordings.values())


def load_corpora(folders: Sequence[Path] = ()) -> list[Recording]:
    """Without `folders`, the public recordings."""
    folders = folders or [data_folder() / name for name in ("lung", "more", "adults")]
    return [recording for folder in folders for recording in load_corpus(folder)]
