from pathlib import Path

import numpy as np
import pytest
import soundfile

from support.tones import RATE_HZ, breath
from training.corpus import Interval, Recording, fold_of, load_corpus
from training.detector.examples import Source
from training.detector.scenes import Director
from training.detector.stage import Stage
from training.scores import detected, share
from training.tables import CorpusError

RECORDINGS = "path,set,subject,label,duration_s\na.wav,clinic,p1,cas,2\n"
HEADINGS = "path,start_s,end_s,label\n"


def corpus(folder, intervals, encoding="utf-8", recordings=RECORDINGS):
    soundfile.write(folder / "a.wav", 0.1 * breath(2), RATE_HZ)
    (folder / "recordings.csv").write_text(recordings)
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
        ("path,start_s,end_s,label\na.wav,0,1\n", "line 2 of .* has no label"),
        (HEADINGS + "a.wav,NaN,1,wheeze\n", "'NaN', not a number"),
        (HEADINGS + "a.wav,0,5,1,25,wheeze\n", "more cells than headings"),
        (HEADINGS + "a.wav,1,0.5,wheeze\n", "before it starts"),
        (HEADINGS + "\na.wav,500,1250,wheeze\n", "line 3 of .* starts at 500 s, and its recording lasts 2 s"),
        ("path,start_s,end_s,label\nb.wav,0,1,wheeze\n", "names b.wav, which recordings.csv does not"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(tmp_path, intervals, message):
    with pytest.raises(CorpusError, match=message):
        corpus(tmp_path, intervals)


@pytest.mark.parametrize(
    "intervals",
    [
        "sep=;\nClinic labels\n\nPath;Start (s);End (s);Label\n.\\a.wav;0,500;1,250;wheeze.\n",
        HEADINGS + "a.wav,0.5 s,1.25 s,wheeze\N{ZERO WIDTH SPACE}\n",
        'path,note,start_s,end_s,label\na.wav,"two\nlines",0.5,1.25,wheeze\n',
    ],
)
def test_titles_units_and_notes_change_nothing(tmp_path, intervals):
    assert corpus(tmp_path, intervals)[0].intervals == (Interval(0.5, 1.25, "wheeze"),)


def test_a_label_means_cas_in_either_table_unless_it_denies_it(tmp_path):
    labels = {"CAS": True, "no wheeze": False, "non-wheezing": False, "rhonchi but no stridor": True}
    intervals = HEADINGS + "".join(f"a.wav,0,1,{label}\n" for label in labels)
    [recording] = corpus(tmp_path, intervals, recordings=RECORDINGS.replace("cas", "Wheeze"))
    assert (recording.label, [each.cas for each in recording.intervals]) == ("cas", list(labels.values()))


@pytest.mark.parametrize(
    ("recordings", "message"),
    [
        (RECORDINGS + "a.wav,clinic,p1,cas,2\n", "a second time"),
        (RECORDINGS + "b.wav,clinic,P1,cas,2\n", "'P1', which an earlier line spells 'p1'"),
        (RECORDINGS.replace("cas", "normal"), "label it cas"),
    ],
)
def test_recordings_that_contradict_the_rest_are_refused(tmp_path, recordings, message):
    with pytest.raises(CorpusError, match=message):
        corpus(tmp_path, HEADINGS + "a.wav,0,1,wheeze\n", recordings=recordings)


def test_simultaneous_events_cover_an_interval_only_once():
    events = [{"start_s": 0.9, "end_s": 1.03}, {"start_s": 0.95, "end_s": 1.04}]
    assert not detected(Interval(1, 2, "wheeze"), events)
    assert detected(Interval(1, 2, "wheeze"), [*events, {"start_s": 1.5, "end_s": 1.52}])


def test_intervals_resample_subjects_not_breaths():
    assert share([("a", True)] * 500 + [("b", False)] * 500) == "0.500 (0.00-1.00) of 1000"


def test_no_altered_example_mixes_two_folds():
    # The second subject is all NaN, which would spread to anything that it was mixed into.
    kept, spoilt = "p1", "p2"
    assert fold_of(kept) != fold_of(spoilt)
    sets = {"clinic": ("cas", "normal"), "room": ("noise",), "voice": ("noise",), "heart": ("noise",)}
    sources = [
        Source(
            Recording(Path("a.wav"), name, subject, label, 3, ()), breath(3) * gain, breath(3) * gain, False
        )
        for name, labels in sets.items()
        for label in labels
        for subject, gain in ((kept, 1), (spoilt, np.nan))
    ]
    director = Director(Stage(sources), np.random.default_rng(0), 12_000)
    made = [example for _ in range(200) if (example := director.example()).fold == fold_of(kept)]
    assert {"cas", "moved cas", "speech", "heart", "off"} <= {example.scene for example in made}
    assert all(np.isfinite(example.sound).all() for example in made)
