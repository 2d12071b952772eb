import numpy as np
import pytest
import soundfile

from wheezewatch.devices import open_recording
from wheezewatch.devices.frame import SourceError


def tone(rate_hz=8000, seconds=3):
    return 0.5 * np.sin(2 * np.pi * 400 * np.arange(seconds * rate_hz) / rate_hz)


def hiss(seconds=20):
    return np.random.default_rng(0).uniform(-0.5, 0.5, seconds * 8000)


def write(path, samples, rate_hz=8000, **options):
    soundfile.write(path, samples, rate_hz, **options)
    return path


@pytest.mark.parametrize(
    ("kind", "subtype", "rate_hz"),
    [
        ("WAV", "PCM_U8", 2000),
        ("WAV", "PCM_16", 11025),
        ("WAV", "PCM_32", 8000),
        ("WAV", "FLOAT", 8000),
        ("WAV", "DOUBLE", 8000),
        ("WAV", "ULAW", 8000),
        ("WAVEX", "PCM_24", 192_000),
        ("RF64", "PCM_24", 8000),
        ("FLAC", "PCM_24", 4000),
        ("AIFF", "PCM_16", 8000),
        ("OGG", "VORBIS", 16000),
        ("OGG", "OPUS", 48000),
        ("MP3", "MPEG_LAYER_III", 44100),
    ],
)
def test_every_format_gives_the_same_sound_whatever_it_is_called(read, tmp_path, kind, subtype, rate_hz):
    take = read(write(tmp_path / "sound.dat", tone(rate_hz), rate_hz, format=kind, subtype=subtype))
    assert take.streams == {"chest": (rate_hz, ("chest",))}
    inner = slice(rate_hz // 5, -rate_hz // 5)
    assert np.abs(take.sound[inner, 0] - tone(rate_hz)[inner]).max() < 0.03
    assert (take.duration_s, take.warnings) == (3, "")


@pytest.mark.parametrize("suffix", ["wav", "rf64", "aiff", "flac", "ogg", "mp3"])
def test_a_cut_file_is_read_as_far_as_it_goes(read, tmp_path, suffix):
    path = write(tmp_path / f"a.{suffix}", hiss())
    whole = read(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])
    take = read(path)
    assert take.duration_s == len(take.sound) / 8000 == pytest.approx(10, abs=1.5)
    assert np.array_equal(take.sound[:60_000], whole.sound[:60_000])
    assert take.warnings.count("|") == 0
    assert f"a.{suffix} is cut off after" in take.warnings


@pytest.mark.parametrize(("size", "warned"), [(0, True), (4000, True), (0xFFFFFFFF, False)])
def test_a_header_that_was_never_finished_loses_nothing(read, tmp_path, size, warned):
    path = write(tmp_path / "a.wav", hiss(3))
    raw = path.read_bytes()
    riff = min(size + 36, 0xFFFFFFFF).to_bytes(4, "little")
    path.write_bytes(raw[:4] + riff + raw[8:40] + size.to_bytes(4, "little") + raw[44:])
    take = read(path)
    assert take.sound[:, 0] == pytest.approx(hiss(3), abs=1e-4)
    assert ("was not closed" in take.warnings) == warned


def test_tags_after_the_samples_are_not_sound(read, tmp_path):
    path = write(tmp_path / "a.wav", tone())
    path.write_bytes(path.read_bytes() + b"LIST" + (100).to_bytes(4, "little") + b"INFO" + bytes(96))
    assert (read(path).duration_s, read(path).warnings) == (3, "")


def test_nan_is_a_gap(read, tmp_path):
    samples = tone()
    samples[4000:6000], samples[9000] = np.nan, np.inf
    take = read(write(tmp_path / "a.wav", samples, subtype="FLOAT"))
    assert take.gaps_s == [(0.5, 0.25), (1.125, 1 / 8000)]
    assert "lacks 0.2501 s of sound" in take.warnings


@pytest.mark.parametrize("gain", [1e-6, 32768])
def test_floats_of_any_size_look_neither_flat_nor_clipped(read, tmp_path, gain):
    assert 0.2 < read(write(tmp_path / "a.wav", gain * tone(), subtype="FLOAT")).sound.max() <= 0.5


def test_silence_is_said(read, tmp_path):
    take = read(write(tmp_path / "a.wav", np.column_stack([tone(), 0 * tone()])))
    assert take.warnings == "a.wav is silent in its channel 'chest-2': every sample is the same"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "does not exist"),
        (lambda path: path.mkdir(), "is a folder with no"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: write(path, []), "has a header, but no samples"),
        (lambda path: write(path, tone() * np.nan, subtype="FLOAT"), "holds no usable sample"),
        (lambda path: write(path, tone(1000), 1000), "at 1000 Hz, and sound needs 2000 to 192000"),
        (lambda path: write(path, np.zeros((10, 9))), "at most 8.*--sound-channel"),
        (lambda path: path.write_bytes(b"RIFF\0\0\0\0WAVEfmt "), "damaged"),
        (lambda path: path.write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\r"), "is not a sound, video"),
        (lambda path: path.write_bytes(b"\0\0\0 ftypM4A "), "not closed by its recorder, or is a damaged"),
        (lambda path: path.write_bytes(b"PK\3\4\x14\0"), "save the table as CSV"),
        (lambda path: path.write_text("<html>Not found</html>"), "holds text, not WAV"),
        (lambda path: path.write_text("oid sha256:ab\nsize 12345\n"), "holds text, not WAV"),
    ],
)
def test_a_file_with_nothing_to_analyse_says_why(read, tmp_path, make, message):
    make(tmp_path / "a.wav")
    with pytest.raises(SourceError, match=rf"a\.wav .*{message}"):
        read(tmp_path / "a.wav")


def test_a_channel_of_a_sound_file_can_be_flow(read, tmp_path):
    path = write(tmp_path / "a.wav", np.column_stack([tone(), 0.25 + tone() / 1000]))
    take = read(path, flow_channel="2", flow_unit="4 L/s")
    assert take.streams == {"chest": (8000, ("chest-1",)), "flow": (8000, ("flow",))}
    assert take.flow.mean() == pytest.approx(1, abs=0.001)
    with pytest.raises(SourceError, match="give --flow-unit"):
        read(path, flow_channel="2")


def test_options_and_files_that_do_not_fit_the_sound_are_said(read, tmp_path):
    path = write(tmp_path / "a.wav", tone())
    assert "--rate-hz is ignored" in read(path, rate_hz=4000).warnings
    assert "give --flow-channel or --flow" in read(path, invert_flow=True).warnings
    np.savetxt(flow := tmp_path / "flow.csv", np.sin(np.arange(300) / 30), header="flow (L/s)")
    assert read(path, flow_file=flow, rate_hz=100).warnings == ""
    assert "lasts 30.0 s and the sound 3.0 s" in read(path, flow_file=flow, rate_hz=10).warnings


def test_files_of_one_take_are_named_by_how_they_differ(read, tmp_path):
    paths = [
        write(tmp_path / "ann_left_night.wav", tone()),
        write(tmp_path / "ann_right_night.flac", -tone()),
        write(tmp_path / "ann_neck_night.wav", tone(4000), 4000),
    ]
    recording = open_recording(paths)
    assert [(stream.name, stream.channels) for stream in recording.streams] == [
        ("chest", ("left", "right")),
        ("chest-2", ("neck",)),
    ]
    assert [frame.index / frame.rate_hz for frame in recording.frames()] == [0, 0, 1, 1, 2, 2]
    assert read(*paths[:2]).sound == pytest.approx(np.column_stack([tone(), -tone()]), abs=1e-4)
