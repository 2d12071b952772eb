from itertools import islice

import numpy as np
import pytest
import soundfile

from support.tones import RATE_HZ, breath
from training.corpus import CorpusError, Interval, load_corpus
from training.detector.examples import Example, Mixer
from training.evaluate import detected, share

RECORDINGS = "path,set,subject,label,duration_s\na.wav,clinic,p1,cas,2\n"


def corpus(folder, intervals, encoding="utf-8"):
    soundfile.write(folder / "a.wav", 0.1 * breath(2), RATE_HZ)
    (folder / "recordings.csv").write_text(RECORDINGS)
    (folder / "intervals.csv").write_text(intervals, encoding)
    return load_corpus(folder)


def test_labels_are_read_as_a_spreadsheet_saves_them(tmp_path):
    [recording] = corpus(tmp_path, "Path;Start_s;End_s;Label\r\n;;;\r\na.wav;0,5;1,25; Wheeze\r\n", "utf-16")
    assert recording.intervals == (Interval(0.5, 1.25, "wheeze"),)
    assert recording.intervals[0].cas


@pytest.mark.parametrize(
    ("intervals", "message"),
    [
        ("path,start,end_s,label\n", "no column start_s"),
        ("path,start_s,end_s,label\na.wav,soon,1,wheeze\n", "'soon', not a number"),
        ("path,start_s,end_s,label\na.wav,0,1\n", "no label in the row"),
        ("path,start_s,end_s,label\nb.wav,0,1,wheeze\n", "names b.wav, which recordings.csv does not"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(tmp_path, intervals, message):
    with pytest.raises(CorpusError, match=message):
        corpus(tmp_path, intervals)


def test_simultaneous_events_cover_an_interval_only_once():
    events = [{"start_s": 0.9, "end_s": 1.03}, {"start_s": 0.95, "end_s": 1.04}]
    assert not detected(Interval(1, 2, "wheeze"), {"events": events})
    assert detected(Interval(1, 2, "wheeze"), {"events": [*events, {"start_s": 1.5, "end_s": 1.52}]})


def test_intervals_resample_subjects_not_breaths():
    assert share([("a", True)] * 500 + [("b", False)] * 500) == "0.500 (0.00-1.00) of 1000"


def test_no_altered_example_mixes_two_folds():
    # Fold 1 is all NaN, which would spread to anything that it was mixed into.
    recorded = [
        Example(kind, name, f"{kind}{fold}", fold, breath(3) * (np.nan if fold else 1))
        for kind, name in (("cas", "clinic"), ("normal", "clinic"), ("noise", "room"))
        for fold in (0, 1)
    ]
    made = [e for e in islice(Mixer(recorded, np.random.default_rng(0)).examples(), 150) if e.fold == 0]
    assert {example.kind for example in made} == {"cas", "normal", "made-up cas", "noise"}
    assert all(np.isfinite(example.sound).all() for example in made)
