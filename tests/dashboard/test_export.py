import csv
import io
import json
from datetime import datetime

import numpy as np
import pytest
import soundfile

from support.commands import run
from support.night import event_at, night
from support.nights import minute_at
from training.corpus import load_corpus
from wheezewatch.cli.errors import CommandError
from wheezewatch.dashboard.export.tables import TABLES, csv_line
from wheezewatch.stream.findings import Breath, Excerpt, Series, Sound, parse_message
from wheezewatch.stream.store.records import AuditEntry, Note
from wheezewatch.stream.store.store import Store

START = 1_700_002_800
AWKWARD = '=1+1, "é"\tand\nmore'


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "store") as store:
        store.save(night("cot", START))
        yield store


def export(store, *options):
    return run("export", "--data-dir", store.path.parent, *options)


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@A", "\t1", "\r1", "  =1", "\uff1d1"])
def test_text_that_a_spreadsheet_would_run_is_defused_and_numbers_are_not(text):
    assert next(csv.reader([csv_line([text, -1.5, "a=b"])])) == [f"'{text}", "-1.5", "a=b"]


def test_a_csv_file_has_a_byte_order_mark_and_times_with_their_zone(store, tmp_path):
    store.save([Note(id="n", bed="cot", time=START + 1.5, text=AWKWARD, actor="a")])
    export(store, "--table", "notes", "-o", tmp_path / "notes.csv")
    text = (tmp_path / "notes.csv").read_bytes().decode()
    first, _ = csv.DictReader(io.StringIO(text[1:], newline=""))
    assert (text[0], first["text"]) == ("\ufeff", f"'{AWKWARD}")
    assert datetime.fromisoformat(first["time"]).tzinfo
    assert datetime.fromisoformat(first["time"]).timestamp() == START + 1.5


def test_json_lines_are_the_messages_with_their_marks(store):
    event = event_at("cot", START)
    store.save([event])
    store.mark(event.id, "wrong")
    first, second, *_ = export(store, "--format", "jsonl").splitlines()
    assert parse_message(first) == event
    assert (json.loads(first)["mark"], json.loads(second)["mark"]) == ("wrong", None)


def test_a_label_is_one_line_of_three_fields(store):
    store.save([Note(id="n", bed="cot", time=START + 1.5, text=AWKWARD, actor="a")])
    lines = export(store, "--format", "audacity", "--table", "notes").splitlines()
    assert lines[0].split("\t") == ["1.500000", "1.500000", '=1+1, "é" and more']


@pytest.mark.parametrize("table", TABLES)
def test_every_table_has_the_same_rows_in_every_format(store, table):
    sizes = dict.fromkeys(["peak_flow_l_s", "tidal_volume_l", "rate_per_min", "ie_ratio"], 1)
    known = {"id": "1", "bed": "cot", "time": START}
    store.save(
        [Breath(start_s=0, inspiration_end_s=1, end_s=3, **sizes, **known), AuditEntry(action="x", **known)]
    )
    store.save([Sound(channel="chest", kind="cough", start_s=0, end_s=1, score=1, **known)])
    forms = ("csv", "jsonl") if table == "nights" else ("csv", "jsonl", "audacity")
    with_header, *others = (export(store, "--table", table, "--format", form).count("\n") for form in forms)
    assert with_header > 1
    assert set(others) == {with_header - 1}


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_isolated_events_are_exported_with_their_flag(store):
    lone, first = (event_at("cot", START + after_s, isolated=True) for after_s in (1, 2))
    store.save([lone, first, Series(id="s", bed="cot", time=START + 5, events=[first.id])])
    assert [row["isolated"] for row in rows(export(store))[:2]] == ["True", "False"]
    labels = export(store, "--format", "audacity").splitlines()[:2]
    assert [line.endswith(", isolated") for line in labels] == [True, False]


def test_a_minute_gives_its_rates_with_their_source_and_leaves_what_is_not_known_empty(store):
    store.save([minute_at("cot", START - 60, coughs=2, crackles=1, heartbeats=45, heart_s=30)])
    names = "coughs", "crackles", "breathing_rate_per_min", "breathing_source", "heart_rate_per_min"
    heard, older = ([row[name] for name in names] for row in rows(export(store, "--table", "minutes"))[:2])
    assert heard == ["2", "1", "22.0", "sound", "90.0"]
    assert older == ["", "", "18.0", "flow", ""]


def test_a_recordings_labels_lie_on_its_wheezes(data):
    path = "sprsound/40976541_2.7_1_p1_3305.flac"
    labels = [
        line.split("\t") for line in run("export", data / "lung" / path, "--format", "audacity").splitlines()
    ]
    (recording,) = (each for each in load_corpus(data / "lung") if each.path == data / "lung" / path)
    wheezes = [interval for interval in recording.intervals if interval.cas]
    hit = [
        any(float(start) < each.end_s and float(end) > each.start_s for start, end, _ in labels)
        for each in wheezes
    ]
    assert sum(hit) >= 7


def test_an_export_never_replaces_its_recording(tmp_path):
    with pytest.raises(CommandError, match="the recording itself"):
        run("export", tmp_path / "flow.csv", "-o", tmp_path / "flow.csv")


def test_marks_become_a_folder_that_training_reads(store, tmp_path):
    wav = io.BytesIO()
    soundfile.write(wav, np.zeros(24_000), 8000, format="WAV")
    marks = [
        ("right", "rhonchus", True),
        ("wrong", "wheeze", True),
        ("wrong", "wheeze", True),
        ("right", "wheeze", False),
    ]
    for number, (verdict, kind, has_clip) in enumerate(marks):
        event = event_at("cot", START + 100 * number, kind=kind, group=f"../{number}")
        store.save(
            [event, Excerpt("cot", event.time, event.group, 8.0, None, wav.getvalue() if has_clip else None)]
        )
        store.mark(event.id, verdict)
    store.save([event_at("cot", START + 199, start_s=9.0, end_s=9.5)])  # unmarked, in the third one's lead-in

    assert "clip: 1" in export(store, "--format", "training", "-o", tmp_path / "marks")
    corpus = load_corpus(tmp_path / "marks")
    assert [(each.label, each.intervals[0].label) for each in corpus] == [
        ("cas", "rhonchi"),
        ("normal", "normal"),
        ("cas", "normal"),
    ]
    assert (corpus[0].intervals[0].start_s, corpus[0].intervals[0].end_s) == (2, 2.5)
    assert len(corpus[0].sound()) == 3 * 3125
    with pytest.raises(CommandError, match="holds labelled recordings already"):
        export(store, "--format", "training", "-o", tmp_path / "marks")


def test_without_marks_nothing_is_written(store, tmp_path):
    with pytest.raises(CommandError, match="no event is marked"):
        export(store, "--format", "training", "-o", tmp_path / "marks")
    assert not (tmp_path / "marks").exists()
