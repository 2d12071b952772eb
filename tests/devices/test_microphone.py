import json
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from support.pulse import DEVICE, null_sink  # noqa: F401
from support.sinks import KeepingSink, gaps_s, joined, listening_to
from support.waiting import eventually
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.microphone import cards
from wheezewatch.devices.microphone.capture import BLOCK_HEADER, Blocks
from wheezewatch.devices.microphone.cards import Microphone
from wheezewatch.devices.microphone.source import MicrophoneSettings, MicrophoneSource

with_card = pytest.mark.usefixtures("null_sink")


@pytest.fixture
def card(request):
    return request.getfixturevalue("null_sink")


async def test_sound_and_dc_flow_arrive_at_the_native_rate(card, tmp_path):
    tone = 0.5 * np.sin(2 * np.pi * 441 * np.arange(20 * 44100) / 44100)
    soundfile.write(tmp_path / "a.wav", np.column_stack([tone, np.full_like(tone, 0.25)]), 44100)
    settings = MicrophoneSettings(
        "bed", DEVICE, ("trachea", "air"), flow_channel="air", flow_full_scale_l_s=2, invert_flow=True
    )
    async with listening_to(MicrophoneSource(settings)) as sink:
        card.play(tmp_path / "a.wav")
        await eventually(
            lambda: np.sum(joined(sink.frames, "flow") < -0.49) > 50, "half a second of the file"
        )
    sound = [frame for frame in sink.frames if frame.kind == "sound"][-1]
    assert (sound.rate_hz, sound.channels) == (44100, ("trachea",))
    assert abs(sound.time - time.time()) < 30
    heard = joined(sink.frames, "sound")[-10000:, 0]
    assert np.abs(np.fft.rfft(heard)).argmax() * 4.41 == pytest.approx(441, abs=5)
    assert joined(sink.frames, "flow").min() == pytest.approx(-0.5, abs=0.01)
    assert sink.expected == [("bed", "chest", "sound", False), ("bed", "flow", "flow", False)]


@with_card
async def test_eight_microphones_with_an_unused_input_between():
    names = ("a", "b", "", "c", "d", "e", "f", "g", "h")
    async with listening_to(MicrophoneSource(MicrophoneSettings("bed", DEVICE, names))) as sink:
        await eventually(lambda: sink.frames)
    assert sink.frames[0].channels == tuple("abcdefgh")
    assert sink.frames[0].samples.shape[1] == 8


async def test_a_card_that_vanishes_and_returns_leaves_a_gap_as_long_as_its_absence(card, caplog):
    async with listening_to(MicrophoneSource(MicrophoneSettings("bed", DEVICE))) as sink:
        await eventually(lambda: sink.frames)
        card.unplug()
        await eventually(lambda: "no microphone named 'pulse" in caplog.text, "the card to be missed")
        before = sink.frames[-1]
        count = len(sink.frames)
        card.plug_in()
        await eventually(lambda: len(sink.frames) > count, "the card to return")
    after = sink.frames[count]
    assert gaps_s([before, after], "sound")[0][1] == pytest.approx(after.time - before.time, abs=1)
    assert "delivers again" in caplog.text


@with_card
async def test_more_channels_than_the_card_has_is_a_fault_at_the_start():
    source = MicrophoneSource(MicrophoneSettings("bed", DEVICE, ("",) * 200 + ("chest",)))
    with pytest.raises(SourceError, match=r"has \d+ inputs, and 201 channels are named"):
        await source.run(KeepingSink())


@with_card
def test_the_devices_command_lists_the_card():
    command = [sys.executable, "-m", "wheezewatch.cli", "devices"]
    listing = json.loads(subprocess.run([*command, "--json"], capture_output=True, check=True).stdout)
    assert DEVICE in [each["name"] for each in listing["microphones"]]
    assert f"  {DEVICE}  (" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def lost_before(blocks):
    return BLOCK_HEADER.unpack_from(blocks.ready.get_nowait())[0]


def test_an_overflow_counts_as_lost_samples():
    blocks = Blocks(8000)
    for overflow in (False, True, False):
        blocks(bytes(1600), 400, None, SimpleNamespace(input_overflow=overflow))
    assert [lost_before(blocks) > 0 for _ in range(3)] == [False, True, False]


def test_blocks_that_nobody_fetches_are_counted_exactly():
    blocks, fine = Blocks(8000), SimpleNamespace(input_overflow=False)
    for _ in range(blocks.ready.maxsize + 3):
        blocks(bytes(1600), 400, None, fine)
    assert not any(lost_before(blocks) for _ in range(blocks.ready.maxsize))
    blocks(bytes(1600), 400, None, fine)
    assert lost_before(blocks) == 1200


def test_cards_are_chosen_by_name(monkeypatch):
    names = ["UMC1820: USB Audio (hw:1,0)", "Scarlett: USB Audio (hw:2,0)", "sysdefault", "default"]
    known = [Microphone(name, 2, 48000, name == "default", number) for number, name in enumerate(names)]
    monkeypatch.setattr(cards, "list_microphones", lambda: known)
    assert cards.find_microphone("umc").lasting_name == "UMC1820: USB Audio"
    assert cards.find_microphone("default") == cards.find_microphone(None) == known[3]
    with pytest.raises(SourceError, match=r"several microphones match 'USB'.*UMC1820.*Scarlett"):
        cards.find_microphone("USB")
    with pytest.raises(SourceError, match=r"no microphone named 'Zoom'.*UMC1820"):
        cards.find_microphone("Zoom")


def test_without_portaudio_the_message_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    with pytest.raises(SourceError, match="libportaudio2"):
        cards.list_microphones()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"channels": tuple("abcdefghi")}, "channels has 9 names"),
        ({"channels": ("a", "a")}, "twice"),
        ({"flow_channel": "air"}, "flow_channel is 'air'"),
        ({"rate_hz": 500}, "rate_hz is 500"),
    ],
)
def test_bad_settings_name_their_key(fields, message):
    with pytest.raises(ValueError, match=message):
        MicrophoneSettings("bed", **fields)
