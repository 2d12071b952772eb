"""No channel is dropped or invented in silence."""

import json

import numpy as np
import pandas as pd
import pytest
import soundfile
from scipy.io import wavfile

from wheezewatch.devices import ChannelChoice, SourceError, open_recording
from wheezewatch.stream.offline.samples import recording_of

RATE_HZ, COUNT = 2000, 4000
TIMES_S = np.arange(COUNT) / RATE_HZ
# Of unlike size, so that a gain for each would show.
LEFT, RIGHT = np.random.default_rng(0).integers(-1, 2, (2, COUNT)) * [[9000.0], [900.0]]
SCALE = 32_768


def lacking(samples, missing):
    samples = samples.copy()
    samples[missing] = np.nan
    return samples


def channels_of(recording):
    """Each channel on the recording's time line, with NaN in its gaps."""
    channels = {}
    for frame in recording.frames():
        for name, samples in zip(frame.channels, frame.samples.T, strict=True):
            channels.setdefault(name, np.full(COUNT, np.nan))[frame.index : frame.end_index] = samples
    return channels


def check(recording, **expected):
    channels = channels_of(recording)
    assert set(channels) == set(expected)
    for name, samples in expected.items():
        np.testing.assert_allclose(channels[name], samples / (1 if name == "flow" else SCALE), atol=1e-7)
    return " | ".join(recording.warnings)


@pytest.fixture
def table(tmp_path):
    def table(columns, na_rep="", **choice):
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False, na_rep=na_rep)
        return open_recording(tmp_path / "a.csv", ChannelChoice(rate_hz=RATE_HZ, **choice))

    return table


def samples(sound, flow=None, **choice):
    return recording_of(sound, RATE_HZ, flow, ChannelChoice(**choice), "bed")


@pytest.mark.parametrize(
    "missing", [np.s_[:2000], np.s_[:100], np.s_[100:], np.s_[1000:], np.s_[500:600]], ids=str
)
@pytest.mark.parametrize("cell", ["", "NaN"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_column_that_starts_late_or_ends_early_costs_only_its_own_gap(table, missing, cell, order):
    right = lacking(RIGHT, missing)
    warnings = check(
        table(dict([("left", LEFT), ("right (V)", right)][::order]), cell), left=LEFT, right=right
    )
    lacks_s = np.isnan(right).sum() / RATE_HZ
    assert warnings == f"a.csv lacks {lacks_s:g} s of sound in 'right' (missing or NaN), left as gaps"


def test_a_late_column_can_be_chosen_or_be_flow(table):
    right, flow = lacking(RIGHT, np.s_[:2000]), lacking(np.sin(TIMES_S * 6), np.s_[:2000])
    check(table({"left": LEFT, "right": right * 10}, sound_channels=("right",)), right=right * 10)
    assert "lacks 1 s of flow" in check(table({"left": LEFT, "flow": flow}), left=LEFT, flow=flow)


def test_first_rows_of_nan_are_a_gap_and_not_headings(table):
    left, right = (lacking(each, np.s_[:50]) for each in (LEFT, RIGHT))
    check(table({"left": left, "right": right}, "NaN"), left=left, right=right)


def test_a_column_without_numbers_is_said_unless_it_is_only_notes_or_marks(table):
    marks = lacking(np.ones(COUNT), np.arange(COUNT) % 1000 != 900)
    assert check(table({"amplitude": LEFT, "note": "calm", "event": marks}), amplitude=LEFT) == ""
    assert "too few numbers in its column 'right'" in check(table({"left": LEFT, "right": np.nan}), left=LEFT)


@pytest.mark.parametrize("missing", [np.s_[1000:], np.s_[:]], ids=str)
@pytest.mark.parametrize("source", ["array", "masked", "masked rows", "wav", "two wavs"])
def test_a_gap_in_one_microphone_costs_the_other_nothing(tmp_path, source, missing):
    both, names = np.column_stack([LEFT, right := lacking(RIGHT, missing)]), ("left", "right")
    masked = np.ma.masked_array(np.column_stack([LEFT, RIGHT]).astype(np.int16), np.isnan(both))
    if "wav" in source:
        paths = [tmp_path / f"{name}.wav" for name in names[: 1 + (source == "two wavs")]]
        for path, sound in zip(paths, np.hsplit(both, len(paths)), strict=True):
            soundfile.write(path, sound / SCALE, RATE_HZ, "FLOAT")
        recording = open_recording(paths, ChannelChoice(names=names))
    else:
        recording = samples(
            {"array": both, "masked": masked, "masked rows": list(masked.T)}[source], names=names
        )
    rest = {} if np.isnan(right).all() else {"right": right}
    assert "of sound in 'right'" in check(recording, left=LEFT, **rest)


def test_sound_that_is_lost_with_another_channels_is_said(tmp_path):
    """The opening of a long file sets its scale, so later values can lie beyond it."""
    sound = np.full((601 * RATE_HZ * 3, 2), 0.5, np.float32)
    sound[-RATE_HZ:, 1] = 999
    soundfile.write(tmp_path / "a.wav", sound, RATE_HZ, "FLOAT")
    recording = open_recording(tmp_path / "a.wav")
    assert sum(len(frame.samples) for frame in recording.frames(100)) == len(sound) - RATE_HZ
    assert any("has 1 s of 'chest-1' that are left out" in warning for warning in recording.warnings)


def test_a_room_microphone_that_cannot_serve_is_said(table):
    assert table({"left": LEFT, "ambient": RIGHT}).warnings == []
    assert "the room's sounds" in table({"left": LEFT, "ambient": lacking(RIGHT, np.s_[:9])}).warnings[0]


def test_a_joined_file_that_loses_a_channel_says_so(tmp_path):
    pieces = []
    for sound in np.column_stack([LEFT, RIGHT]), LEFT:
        soundfile.write(path := tmp_path / "a.wav", sound / SCALE, RATE_HZ)
        pieces.append(path.read_bytes())
    path.write_bytes(b"".join(pieces))
    assert "loses channels" in open_recording(path).warnings[0]


@pytest.mark.parametrize("label", ["RSP chest (V)", "Thorax", "RSP", "Resp", "Abdomen"])
@pytest.mark.parametrize("others", [{}, {"EDA (uS)": 13}])
def test_a_belt_is_no_microphone(table, label, others):
    with pytest.raises(SourceError, match="no channel that is known to be breath sound"):
        table({label: LEFT} | others)


@pytest.mark.parametrize(
    "label", ["Thorax mic", "Respiratory sound", "Thorax left", "Chest", "Sound pressure"]
)
def test_a_microphone_on_the_chest_is_no_belt(table, label):
    assert check(table({label: LEFT, "EDA (uS)": 13}), **{label: LEFT}) == ""


@pytest.mark.parametrize("label", ["Thorax", "Mic volume"])
def test_a_channel_that_is_left_out_in_doubt_is_said(table, label):
    assert f"may also hold sound in 2 {label!r}" in check(table({"left": LEFT, label: RIGHT}), left=LEFT)


@pytest.mark.parametrize("saves", [1, 2, 3])
def test_row_numbers_that_pandas_adds_are_no_channel(tmp_path, saves):
    frame = pd.DataFrame({"time": TIMES_S, "amplitude": LEFT})
    for _ in range(saves):
        frame.to_csv(path := tmp_path / "a.csv")
        frame = pd.read_csv(path)
    assert check(open_recording(path), amplitude=LEFT) == ""


def test_the_heading_that_pandas_makes_up_is_no_sample(tmp_path):
    pd.Series(LEFT).to_csv(tmp_path / "a.csv")
    check(open_recording(tmp_path / "a.csv", ChannelChoice(rate_hz=RATE_HZ)), chest=LEFT)


@pytest.mark.parametrize("times", [TIMES_S, pd.to_datetime(TIMES_S, unit="s")], ids=["seconds", "dates"])
def test_a_data_frame_is_read_as_its_file(times):
    flow = np.sin(TIMES_S * 6)
    frame = pd.DataFrame({"time": times, "left": LEFT, "ECG": RIGHT, "flow (L/min)": 60 * flow})
    assert check(samples(frame.reset_index()), left=LEFT, flow=flow) == ""
    check(samples(LEFT, (frame[["time", "flow (L/min)"]], RATE_HZ)), chest=LEFT, flow=flow)
    check(samples(pd.DataFrame({"time": times, "a": LEFT, "b": RIGHT})), a=LEFT, b=RIGHT)


def test_times_in_an_array_are_no_microphone():
    warnings = check(samples(np.column_stack([TIMES_S, LEFT])), chest=LEFT)
    assert "taken for times" in warnings


@pytest.mark.parametrize("choice", [(2,), [np.int64(2)], 2, "right", "2"], ids=repr)
def test_a_channel_is_chosen_as_a_program_would_write_it(table, choice):
    check(table({"left": RIGHT, "right": LEFT}, sound_channels=choice, names="neck"), neck=LEFT)


def test_numpys_default_integers_in_a_wav_are_not_silence(tmp_path):
    wavfile.write(tmp_path / "a.wav", RATE_HZ, LEFT.astype(np.int64))
    assert check(open_recording(tmp_path / "a.wav"), chest=LEFT) == ""


def opensignals(*sensors):
    labels = [f"CH{number}" for number in range(1, len(sensors) + 1)]
    device = {"sensor": sensors, "label": labels, "column": ["nSeq", "DI", *labels], "sampling rate": RATE_HZ}
    return f"# OpenSignals Text File Format\n# {json.dumps({'00:07': device})}\n# EndOfHeader\n"


BIOSPPY = "# Simple Text Format\n# Sampling Rate (Hz):= 2000.00\n# Resolution:= 12\n"


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        (BIOSPPY + "# Labels:= PCG\n", "{x}", "PCG"),
        (BIOSPPY, "{x}", "chest"),
        (BIOSPPY + "# Labels:= ECG\tmic\n", "7\t{x}", "mic"),
        (opensignals("RAW"), "{n}\t0\t{x}\t", "CH1"),
        (opensignals("ECGBIT", "MIC"), "{n}\t0\t7\t{x}\t", "MIC CH2"),
    ],
    ids=range(5),
)
def test_a_header_of_comments_gives_the_rate_and_the_names(tmp_path, header, row, name):
    (tmp_path / "a.txt").write_text(header + "".join(row.format(n=n, x=x) + "\n" for n, x in enumerate(LEFT)))
    recording = open_recording(tmp_path / "a.txt")
    assert (check(recording, **{name: LEFT}), recording.duration_s) == ("", 2)


@pytest.mark.parametrize(("heading", "rest"), [("", "0\t1"), ("", "wheeze"), ("start\tend\twheeze\n", "1")])
def test_a_file_of_labels_is_refused_as_one(tmp_path, heading, rest):
    rows = (f"{2.1 * n:.3f}\t{2.1 * n + 2.1:.3f}\t{rest}\n" for n in range(9))
    (tmp_path / "a.txt").write_text(heading + "".join(rows))
    with pytest.raises(SourceError, match=r"^a\.txt lists starts and ends, as a file of labels does"):
        open_recording(tmp_path / "a.txt")


def test_a_refusal_says_what_its_rates_rest_on(tmp_path):
    (tmp_path / "a.txt").write_text("".join(f"{2.1 * n:.1f}\t{n % 2}\t0\n" for n in range(9)))
    with pytest.raises(
        SourceError, match=r"Hz\) \(it has times with no unit, which are taken as ms\); choose"
    ):
        open_recording(tmp_path / "a.txt")
