"""Recordings as band envelopes, with the breaths or beats that their labels give."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from training.corpus import Recording, load_corpus
from training.tables import read_rows
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, band_envelopes
from wheezewatch.dsp.listening.windows import Windower

HEART_SETS = ("heart-cinc", "heart-pascal")
ROOM_SETS = ("noise-room", "noise-speech", "noise-cry", "voice", "cry", "cough", "events", "off-chest")
_FEWEST_INTERVALS = 4
_MOST_UNEVEN = 1.45  # the longest spacing over the shortest: beyond it, a breath was probably skipped


@dataclass(frozen=True)
class Labelled:
    """`starts_s` are the starts of consecutive breaths or beats, where they are known."""

    recording: Recording
    starts_s: Floats | None

    @property
    def rate_per_min(self) -> float | None:
        return None if self.starts_s is None else float(60 / np.diff(self.starts_s).mean())


def envelopes_of(sound: Floats, rate_hz: float) -> Floats:
    """BANDS x frames in dB, as the monitor would get them."""
    windower = Windower(rate_hz, 0)
    hops = map(band_envelopes, windower.feed(sound) + windower.finish())
    return np.hstack([np.empty((BANDS, 0), np.float32), *(hop for hop in hops if hop is not None)])


def _breath_starts(recording: Recording) -> Floats | None:
    starts_s = np.sort([interval.start_s for interval in recording.intervals])
    if recording.set == "icbhi":
        # The recording's ends cut the first and the last cycle short.
        return starts_s[1:] if len(starts_s) > 2 else None
    if recording.set != "sprsound" or len(starts_s) < _FEWEST_INTERVALS:
        return None
    return starts_s if np.diff(starts_s).max() < _MOST_UNEVEN * np.diff(starts_s).min() else None


def load_labelled(data: Path) -> Iterator[Labelled]:
    """From the folders `lung` and `more`. A paced recording's breaths are counted from its start."""
    more = data / "more"
    paces = {
        more / row.path: float(row.cells["breaths_per_min"])
        for row in read_rows(more / "rates.csv", ("path", "breaths_per_min"))
    }
    beats = defaultdict(list)
    for row in read_rows(more / "beats.csv", ("path", "s1_s")):
        beats[more / row.path].append(row.seconds("s1_s"))
    for recording in load_corpus(data / "lung") + load_corpus(more):
        if recording.path in paces:
            yield Labelled(recording, np.arange(0, recording.duration_s, 60 / paces[recording.path]))
        elif recording.path in beats:
            yield Labelled(recording, np.array(beats[recording.path]))
        else:
            yield Labelled(recording, _breath_starts(recording))
