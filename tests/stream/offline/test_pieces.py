from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

from support.beds import FLOW_HZ, SOUND_HZ, wheezing
from wheezewatch.cli.batch import Job
from wheezewatch.devices import ChannelChoice, Recording
from wheezewatch.dsp.listening.lookout import Lookout
from wheezewatch.stream import MonitorSettings
from wheezewatch.stream.offline import FRAME_S, monitor_frames, pieces
from wheezewatch.stream.offline.gathering import Gathering
from wheezewatch.stream.offline.samples import recording_of

SETTINGS = MonitorSettings()


def gathered(findings):
    gathering = Gathering()
    for finding in findings:
        gathering.add(finding)
    return gathering.result(0)


def in_pieces(recording, count):
    with ThreadPoolExecutor(1) as pool:
        return list(pieces.Pieces(recording, SETTINGS, count, pool, 1).findings(recording.frames(FRAME_S)))


def test_pieces_give_the_findings_of_one_pass_across_gaps_and_microphones():
    chest, flow = wheezing()
    room = np.random.default_rng(0).normal(0, 1e-4, len(chest))
    sound = np.column_stack([chest, room, chest[::-1]])
    # Pieces are 4 s long: a gap inside one, and a gap of a whole piece.
    for start_s, end_s in ((2.5, 2.6), (8, 12)):
        sound[round(start_s * SOUND_HZ) : round(end_s * SOUND_HZ)] = np.nan
    choice = ChannelChoice(names=("left", "ambient", "right"))
    recording = recording_of(sound, SOUND_HZ, (flow, FLOW_HZ), choice, "bed")
    whole = list(monitor_frames(recording.frames(FRAME_S), SETTINGS))
    assert gathered(whole)["events"]
    assert in_pieces(recording, 4) == whole


def test_a_piece_that_misses_the_start_finds_the_same_in_other_processes(tmp_path, monkeypatch):
    duration_s = round(2 * pieces.MEMORY_S + 24)
    soundfile.write(tmp_path / "a.wav", np.resize(wheezing()[0], duration_s * SOUND_HZ), SOUND_HZ)
    job = Job(ChannelChoice(), SETTINGS)
    whole = job.analyze([tmp_path / "a.wav"])
    monkeypatch.setattr(
        pieces, "piece_count", lambda *given: 2 if given[-1] > 1 else pytest.fail("fell back")
    )
    shared = job.analyze([tmp_path / "a.wav"], cores=2)
    assert whole["events"][-1]["start_s"] > duration_s / 2
    assert shared["events"] == [pytest.approx(event, abs=0.002) for event in whole["events"]]
    assert (shared["wheeze_rate"], shared["alerts"]) == (whole["wheeze_rate"], whole["alerts"])


def test_a_microphone_that_fell_off_long_before_a_piece_stays_off_in_it(tmp_path, monkeypatch):
    def sure_then_doubtful(self, moment, feed=Lookout.feed):
        decided = feed(self, moment)
        self.body = 1.0 if moment.end_s < 12 else 0.45  # as a clock can be, and a faint heart
        return decided

    swell = 1.2 + np.sin(2 * np.arange(80 * SOUND_HZ) / SOUND_HZ)
    soundfile.write(
        tmp_path / "a.wav", swell * np.random.default_rng(0).normal(0, 0.05, len(swell)), SOUND_HZ
    )
    monkeypatch.setattr(Lookout, "feed", sure_then_doubtful)
    monkeypatch.setattr(pieces, "MEMORY_S", 8)
    monkeypatch.setattr(pieces, "hasty_pool", ThreadPoolExecutor)
    monkeypatch.setattr(pieces, "piece_count", lambda *given: 2 * (given[-1] > 1))
    job = Job(ChannelChoice(), SETTINGS)
    whole = job.analyze([tmp_path / "a.wav"])
    assert whole["usable_s"] < 30
    assert job.analyze([tmp_path / "a.wav"], cores=2)["usable_s"] == whole["usable_s"]


def test_a_file_that_seeks_wrongly_is_analysed_in_one_pass(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "a.wav", wheezing()[0][: 8 * SOUND_HZ], SOUND_HZ)
    job, frames = Job(ChannelChoice(), SETTINGS), Recording.frames
    whole = job.analyze([tmp_path / "a.wav"])
    monkeypatch.setattr(
        Recording, "frames", lambda self, length, **part: () if part else frames(self, length)
    )
    monkeypatch.setattr(pieces, "hasty_pool", ThreadPoolExecutor)
    monkeypatch.setattr(pieces, "piece_count", lambda *given: 2 * (given[-1] > 1))
    assert job.analyze([tmp_path / "a.wav"], cores=2) == whole


@pytest.mark.parametrize(
    ("duration_s", "microphones", "cores", "count"),
    [
        (28_800, 1, 2, 8),
        (28_800, 1, 16, 16),
        (28_800, 1, 1, 0),
        (700, 1, 2, 0),
        (200, 5, 2, 1),
        (20, 5, 2, 0),
    ],
)
def test_work_is_cut_only_where_that_pays(duration_s, microphones, cores, count, monkeypatch):
    recording = recording_of(np.zeros((99, microphones)), SOUND_HZ, None, ChannelChoice(), "bed")
    monkeypatch.setattr(Recording, "duration_s", duration_s)
    assert pieces.piece_count(recording, SETTINGS, cores) == count
