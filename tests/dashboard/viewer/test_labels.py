import shutil

import numpy as np
import pytest
import soundfile

from training.corpus import load_corpus
from wheezewatch.dashboard.viewer.labels import folder as label_folder
from wheezewatch.dashboard.viewer.labels.folder import LabelError, LabelFolder
from wheezewatch.dashboard.viewer.labels.marks import Heard, Mark
from wheezewatch.devices import ChannelChoice, open_recording
from wheezewatch.dsp.modes.window import ModeSettings
from wheezewatch.stream.offline.pictures.atlas import Atlas

RATE_HZ, DURATION_S = 4000, 65


class Marking:
    """The second channel of a file has a tone from 41 to 42 s."""

    def __init__(self, folder):
        self.file, self.folder = folder / "=Night 1.wav", folder / "labels"
        times_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
        tone = 0.1 * np.sin(2 * np.pi * 400 * times_s) * (abs(times_s - 41.5) < 0.5)
        soundfile.write(self.file, np.column_stack([0 * tone, tone]), RATE_HZ)
        self.heard = Heard([], DURATION_S)
        self.open(self.file)

    def open(self, file, **choice):
        self.atlas = Atlas(open_recording(file, ChannelChoice(**choice)), ModeSettings())

    def change(self, edit, channel=-1):
        return LabelFolder(self.folder).change(self.atlas, channel, self.heard, edit)

    def put(self, name, start_s, end_s, label, event=None, channel=-1):
        mark = Mark(start_s=start_s, end_s=end_s, label=label, event=event)
        return self.change(lambda sheet: sheet.marks.update({name: mark}), channel)

    def names(self):
        return list(LabelFolder(self.folder).sheet(self.atlas, -1).marks)

    def taught(self):
        return [(clip.label, [each.label for each in clip.intervals]) for clip in load_corpus(self.folder)]


@pytest.fixture
def marking(tmp_path):
    return Marking(tmp_path)


def test_training_hears_the_marked_sound_of_the_marked_channel(marking):
    assert marking.put("a", 41, 42, "rhonchus") is None
    marking.put("b", 64, 65, "crackles")
    clip, last = load_corpus(marking.folder)
    (samples, rate_hz), (interval,) = clip.read(), clip.intervals
    loud_s = np.flatnonzero(abs(samples) > 0.05)[[0, -1]] / rate_hz
    assert tuple(loud_s) == pytest.approx((interval.start_s, interval.end_s), abs=0.002)
    assert (clip.subject[:8], interval.cas, len(samples) / rate_hz) == ("Night-1-", True, clip.duration_s)
    assert (last.label, last.duration_s, last.intervals[0].label) == ("normal", 5, "crackle")


def test_a_moved_or_removed_mark_leaves_no_row_or_clip_behind(marking):
    marking.put("a", 5, 6, "wheeze")
    marking.put("a", 44, 45, "wheeze")
    assert [clip.path for clip in load_corpus(marking.folder)] == list(marking.folder.rglob("*.wav"))
    marking.change(lambda sheet: sheet.marks.clear())
    assert marking.taught() == list(marking.folder.rglob("*.wav")) == []


def test_time_is_taught_as_normal_only_when_every_event_there_is_denied(marking):
    events = [{"id": id, "start_s": at_s, "end_s": at_s + 1} for id, at_s in (("a", 3), ("b", 3.5), ("c", 6))]
    marking.heard = Heard(events, DURATION_S)
    marking.put("a", 3, 4, "normal", "a")
    assert marking.taught() == []
    marking.put("b", 3.5, 4.5, "cough", "b")
    assert marking.taught() == [("cas", ["normal", "cough"])]
    marking.put("drawn", 5.5, 7.5, "normal")
    assert marking.taught() == [("normal", ["normal", "cough", "normal"])]


def test_a_clip_waits_for_the_analysis_unless_it_is_known_to_hold_cas_or_was_judged_before(marking):
    marking.heard = Heard([], 15)
    marking.put("a", 3, 4, "normal")
    marking.put("b", 23, 24, "normal")
    assert marking.taught() == [("normal", ["normal"])]
    marking.heard = Heard([], 0)  # the viewer was started again
    marking.put("c", 43, 44, "wheeze")
    assert marking.taught() == [("normal", ["normal"]), ("cas", ["wheeze"])]


def test_files_of_one_name_are_two_patients_unless_they_are_one_take(marking, tmp_path):
    files = [tmp_path / name for name in ("ann/chest.flac", "bob/chest.flac", "bob/neck.flac")]
    for seed, file in enumerate(files):
        file.parent.mkdir(exist_ok=True)
        soundfile.write(file, np.random.default_rng(seed).normal(0, 0.01, 5 * RATE_HZ), RATE_HZ)
    marking.open(files[0])
    marking.put("a", 1, 2, "wheeze")
    marking.open(files[1:])
    for channel in (1, 0):
        marking.put("a", 1, 2, "wheeze", channel=channel)
    ann, neck, chest = (clip.subject for clip in load_corpus(marking.folder))
    assert ann != chest == neck


def test_marks_follow_a_file_that_is_renamed_and_opened_in_another_way(marking, tmp_path):
    marking.put("a", 41, 42, "wheeze")
    marking.open(shutil.move(marking.file, tmp_path / "b.wav"), sound_channels=("2",), names=("neck",))
    marking.put("b", 44, 45, "wheeze")
    assert marking.taught() == [("cas", ["wheeze", "wheeze"])]


def test_other_rows_stay_and_a_patient_keeps_one_spelling(marking):
    marking.folder.mkdir()
    shutil.copy(marking.file, marking.folder / "é.wav")
    (marking.folder / "recordings.csv").write_text(
        "path,set,subject,label,duration_s\né.wav,mine,NIGHT-1,cas,65\n", "utf-8-sig"
    )
    (marking.folder / "intervals.csv").write_text("path,start_s,end_s,label\né.wav,1,2,stridor\n", "utf-8")
    marking.change(lambda sheet: setattr(sheet, "subject", "Night-1"), channel=0)
    marking.put("a", 4, 5, "snore", channel=0)
    marking.put("b", 41, 42, "wheeze")
    assert marking.taught() == [("cas", ["stridor"]), ("normal", ["snore"]), ("cas", ["wheeze"])]


@pytest.mark.parametrize(("old", "new"), [("wheeze", "stridor"), (",", ";"), ("viewer/", '"viewer/')])
def test_a_table_that_was_changed_by_hand_is_left_alone_and_the_mark_is_kept(marking, old, new):
    marking.put("a", 41, 42, "wheeze")
    table = marking.folder / "intervals.csv"
    table.write_text(table.read_text().replace(old, new))
    before = {path: path.read_bytes() for path in marking.folder.glob("*.csv")}
    assert "intervals.csv" in marking.put("b", 5, 6, "wheeze")
    assert ({path: path.read_bytes() for path in before}, marking.names()) == (before, ["a", "b"])


def test_a_fault_between_the_two_tables_is_mended_by_the_next_change(marking, monkeypatch):
    write_table = label_folder.write_table

    def fill_the_disk(path, rows):
        if path.name == "intervals.csv":
            raise OSError("no space left")
        write_table(path, rows)

    marking.put("a", 41, 42, "wheeze")
    with monkeypatch.context() as patch:
        patch.setattr(label_folder, "write_table", fill_the_disk)
        assert marking.put("a", 5, 6, "wheeze") == "no space left"
    assert marking.put("b", 6, 7, "voice") is None
    assert marking.taught() == [("cas", ["wheeze", "voice"])]


def test_a_damaged_sheet_is_never_written_over(marking):
    marking.put("a", 41, 42, "wheeze")
    (sheet,) = marking.folder.rglob("*.json")
    sheet.write_text(damaged := sheet.read_text()[:-5])
    with pytest.raises(LabelError, match="cannot be read"):
        marking.put("b", 5, 6, "wheeze")
    assert sheet.read_text() == damaged
