import socket
import struct

import av
import numpy as np
import pytest
import soundfile

from support.media import PHONES, amr_bytes, encode, tone
from support.sinks import joined
from wheezewatch.devices import SourceError, open_recording
from wheezewatch.devices.files.formats import parts


def pitch_hz(sound, rate_hz):
    return np.abs(np.fft.rfft(sound[:, 0])).argmax() * rate_hz / len(sound)


@pytest.mark.parametrize("suffix", PHONES)
def test_what_phones_and_cameras_write_is_read_and_can_be_read_from_any_time(read, tmp_path, suffix):
    rate_hz = PHONES[suffix][2]
    path = encode(tmp_path / "nameless", *PHONES[suffix], video=suffix in ("mp4", "mov", "avi", "ts"))
    take = read(path)
    assert (take.streams, take.warnings, take.gaps_s) == ({"chest": (rate_hz, ("chest",))}, "", [])
    assert open_recording(path).duration_s == pytest.approx(take.duration_s, abs=0.002)
    assert take.duration_s == len(take.sound) / rate_hz == pytest.approx(4, abs=0.15)
    assert pitch_hz(take.sound, rate_hz) == pytest.approx(401, abs=0.5)
    stretch = joined(list(open_recording(path).frames(start_s=2.5, end_s=3)), "sound")
    np.testing.assert_allclose(stretch, take.sound[5 * rate_hz // 2 : 3 * rate_hz], atol=0.02)


@pytest.mark.parametrize("suffix", ["m4a", "avi"])
def test_a_tag_in_a_legacy_code_page_does_no_harm(read, tmp_path, suffix):
    path = encode(tmp_path / "a", *PHONES[suffix])
    path.write_bytes(path.read_bytes().replace(b"Lavf", "호흡".encode("cp949")))
    assert read(path).duration_s == pytest.approx(4, abs=0.1)


def test_amr_is_read(read, tmp_path):
    (tmp_path / "a.amr").write_bytes(amr_bytes(2))
    take = read(tmp_path / "a.amr")
    assert (take.streams["chest"][0], take.duration_s, len(take.sound)) == (8000, 2, 16_000)


def test_a_browsers_recording_states_no_length(read, tmp_path):
    path = encode(tmp_path / "a.webm", *PHONES["webm"], live="1")
    assert open_recording(path).duration_s == pytest.approx(4, abs=0.03)
    assert read(path).warnings == ""


def test_an_mp3_that_does_not_state_its_length_is_read_to_its_end_in_silence(read, tmp_path, capfd):
    hiss = np.random.default_rng(0).uniform(-0.5, 0.5, 16_000)
    soundfile.write(path := tmp_path / "a.mp3", np.r_[hiss, tone(401, 16_000, 9)], 16_000)
    path.write_bytes(path.read_bytes().replace(b"Xing", bytes(4)))
    assert open_recording(path).duration_s == read(path).duration_s == pytest.approx(10, abs=0.2)
    assert (read(path).warnings, capfd.readouterr().err) == ("", "")


@pytest.mark.parametrize("second_hz", [16_000, 8000])
@pytest.mark.parametrize("suffix", ["mp3", "ogg", "wav", "flac", "aiff", "m4a", "aac", "webm", "caf"])
def test_files_that_were_joined_are_read_one_after_another(read, tmp_path, suffix, second_hz):
    path, pieces = tmp_path / f"a.{suffix}", []
    for hz, rate_hz in (300, 16_000), (500, second_hz):
        if suffix in PHONES or suffix == "mp3":
            encode(path, *PHONES.get(suffix, ("mp3", "libmp3lame"))[:2], rate_hz, hz=hz)
        else:
            soundfile.write(path, tone(hz, rate_hz), rate_hz)
        pieces.append(path.read_bytes())
    path.write_bytes(b"".join(pieces))
    take = read(path)
    rate_hz = round(take.streams["chest"][0])
    assert (take.duration_s, take.warnings) == (pytest.approx(8, abs=0.45), "")
    assert open_recording(path).duration_s == pytest.approx(take.duration_s, abs=0.1)
    assert pitch_hz(take.sound[: 3 * rate_hz], rate_hz) == pytest.approx(300, abs=1)
    later = joined(list(open_recording(path).frames(start_s=6)), "sound")
    assert (
        pitch_hz(later, rate_hz) == pitch_hz(take.sound[6 * rate_hz :], rate_hz) == pytest.approx(500, abs=1)
    )


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "w64"])
def test_what_is_left_unread_in_a_file_too_large_to_search_is_said(read, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(parts, "_LARGEST_SEARCHED", 0)
    path, pieces = tmp_path / f"a.{suffix}", []
    for seed in range(2):
        soundfile.write(path, np.random.default_rng(seed).uniform(-0.5, 0.5, 160_000), 8000)
        pieces.append(path.read_bytes())
    path.write_bytes(b"".join(pieces))
    take = read(path)
    assert take.duration_s >= 40 or "kB after the end that it states" in take.warnings


@pytest.mark.parametrize("stated", [0xFFFFFFFF, 1_234_632_704])
def test_a_wav_of_over_four_gigabytes_is_read_to_its_end(tmp_path, stated):
    soundfile.write(path := tmp_path / "a.wav", np.zeros((1, 2)), 48_000)
    with path.open("r+b") as file:
        file.seek(40)
        file.write(struct.pack("<I", stated))
        file.seek(44 + 4 * 48_000 * 8 * 3600 - 4)  # a hole, which takes no room
        file.write(struct.pack("<hh", 16_384, -16_384))
    recording = open_recording(path)
    [last] = recording.frames(start_s=8 * 3600 - 0.5)
    path.unlink()
    assert (recording.duration_s, last.samples[-1].tolist()) == (8 * 3600, [0.5, -0.5])


@pytest.mark.parametrize(
    ("suffix", "options"),
    [("m4a", {"movflags": "faststart"}), ("webm", {}), ("mov", {"movflags": "faststart"})],
)
def test_a_cut_file_says_so(read, tmp_path, suffix, options):
    path = encode(tmp_path / f"a.{suffix}", *PHONES[suffix], **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])
    take = read(path)
    assert take.duration_s == len(take.sound) / PHONES[suffix][2] == pytest.approx(2.3, abs=0.6)
    assert "is cut off after" in take.warnings


def test_damage_is_a_gap_and_what_follows_keeps_its_time(read, tmp_path):
    path = encode(tmp_path / "a.m4a", *PHONES["m4a"])
    whole, raw = read(path), path.read_bytes()
    path.write_bytes(raw[:8000] + bytes(2000) + raw[10_000:])
    take = read(path)
    assert (take.duration_s, len(take.gaps_s)) == (whole.duration_s, 1)
    assert "is damaged in places" in take.warnings


def test_sound_tracks_that_are_missing_or_left_out_are_said(read, tmp_path):
    assert "has 2 sound tracks" in read(encode(tmp_path / "a.mp4", *PHONES["mp4"], tracks=2)).warnings
    with pytest.raises(SourceError, match="has no sound track"):
        read(encode(tmp_path / "a.mp4", *PHONES["mp4"], video=True, tracks=0))


@pytest.mark.parametrize("suffix", ["m3u8", "m4a", "mp3"])
@pytest.mark.parametrize("tag", [b"", b"ID3\x04" + bytes(6)])
def test_a_playlist_opens_neither_a_url_nor_another_file(read, tmp_path, suffix, tag):
    other = encode(tmp_path / "other.aac", *PHONES["aac"])
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.aac"
        for text in (
            *(f"#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n{to}\n#EXT-X-ENDLIST\n" for to in (url, other)),
            "ffconcat version 1.0\nfile other.aac\n",
        ):
            (path := tmp_path / f"a.{suffix}").write_bytes(tag + text.encode())
            with pytest.raises(SourceError, match=r"damaged|no sound" if tag else "is a playlist"):
                read(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_film_whose_sound_lies_in_another_file_does_not_open_it(read, tmp_path):
    raw = encode(tmp_path / "other.mov", *PHONES["mov"]).read_bytes()
    name = b":tmp:other.mov"
    alias = b"alis" + bytes(134) + struct.pack(">hh16xhh", 1, 1, 2, len(name)) + name + b"\xff\xff\0\0"
    at, index = raw.rindex(b"url ") - 4, raw.rindex(b"moov") - 4
    film = bytearray(raw[:at] + struct.pack(">I", len(alias) + 4) + alias + raw[at + 12 :])
    for box in b"moov", b"trak", b"mdia", b"minf", b"dinf", b"dref":
        size_at = raw.index(box, index) - 4
        struct.pack_into(">I", film, size_at, struct.unpack_from(">I", raw, size_at)[0] + len(alias) - 8)
    (path := tmp_path / "a.mov").write_bytes(film[: raw.index(b"mdat") - 4] + film[index:])
    with av.open(str(path), container_options={"enable_drefs": "1"}) as trusting:
        assert sum(frame.samples for frame in trusting.decode(audio=0)) == 32_000
    with pytest.raises(SourceError, match="holds no sound that can be decoded"):
        read(path)
