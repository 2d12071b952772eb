"""A bed never takes up another microphone."""

import subprocess
from types import SimpleNamespace

import pytest

from support.pulse import DEVICE, null_sink  # noqa: F401
from support.sinks import listening_to
from support.waiting import eventually
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.microphone import alsa, cards
from wheezewatch.devices.microphone.cards import find_microphone, list_microphones, own_name
from wheezewatch.devices.microphone.memory import FILE_NAME, CardMemory
from wheezewatch.devices.microphone.source import MicrophoneSettings, MicrophoneSource


@pytest.fixture
def server(request):
    return request.getfixturevalue("null_sink")


async def test_a_webcam_is_not_taken_for_the_chest_card_even_after_a_restart(
    server, tmp_path, monkeypatch, caplog
):
    def plug_in(*names):
        (tmp_path / ".asoundrc").write_text("".join(f'pcm."{name}" {{ type pulse }}\n' for name in names))

    def source():
        return MicrophoneSource(MicrophoneSettings("bed", "USB Audio"), CardMemory(tmp_path))

    async def waits_for_its_own(sink):
        await eventually(lambda: "'Chest USB Audio'; this machine has 'pulse', 'Webcam" in caplog.text)
        count = len(sink.frames)
        plug_in("Webcam USB Audio", "Chest USB Audio")
        await eventually(lambda: len(sink.frames) > count, "the card to return")

    monkeypatch.setenv("HOME", str(tmp_path))
    plug_in("Chest USB Audio")
    async with listening_to(source()) as sink:
        await eventually(lambda: sink.frames)
        plug_in("Webcam USB Audio")
        server.unplug()
        server.plug_in()
        await waits_for_its_own(sink)
    plug_in("Webcam USB Audio")
    caplog.clear()
    async with listening_to(source()) as sink:
        await waits_for_its_own(sink)


async def test_a_sound_server_cannot_move_a_bed_to_another_microphone(server, caplog):
    def pactl(*words):
        return subprocess.run(["pactl", *words], capture_output=True, text=True, check=True).stdout.strip()

    module = pactl("load-module", "module-null-sink", "sink_name=chest")
    pactl("set-default-source", "chest.monitor")
    source = MicrophoneSource(MicrophoneSettings("bed", DEVICE))
    async with listening_to(source) as sink:
        await eventually(lambda: sink.frames)
        assert source.card == "pulse @ chest.monitor"
        pactl("unload-module", module)
        await eventually(lambda: "waiting for the microphone" in caplog.text, "the move to be noticed")
        count = len(sink.frames)
        await eventually(lambda: caplog.text.count("waiting for the microphone") > 1, "another try")
        assert len(sink.frames) == count
        pactl("load-module", "module-null-sink", "sink_name=chest", "norewinds=1")
        pactl("set-default-source", "bed.monitor")
        await eventually(lambda: len(sink.frames) > count, "the microphone to return")
    assert source.card == "pulse @ chest.monitor"


@pytest.fixture
def machine(tmp_path_factory, monkeypatch):
    """Lays out what Linux and PortAudio show of USB cards: (model, socket), in the order of their numbers."""

    def plug_in(*plugged, busy=(), listed=()):
        root, listed = tmp_path_factory.mktemp("machine"), list(listed)
        proc = {"cards": "", "pcm": ""}
        for number, (model, socket) in enumerate(plugged):
            place = root / f"devices/0000:00:14.0/usb1/1-{socket[0]}/1-{socket}/1-{socket}:1.0"
            place.mkdir(parents=True)
            (root / f"card{number}").mkdir()
            (root / f"card{number}" / "device").symlink_to(place)
            proc["cards"] += f" {number} [Device         ]: USB-Audio - {model}\n      A {model} at usb-0\n"
            proc["pcm"] += f"0{number}-00: USB Audio : USB Audio : playback 1 : capture 1\n"
            listed += [(f"{model}: USB Audio (hw:{number},0)", 0)] * (number not in busy)
        for name, text in proc.items():
            (root / name).write_text(text)
        rows = [
            {"name": name, "index": at, "hostapi": api, "max_input_channels": 1, "default_samplerate": 48000}
            for at, (name, api) in enumerate(listed)
        ]
        library = SimpleNamespace(default=SimpleNamespace(device=(0, 0)), query_devices=lambda: rows)
        monkeypatch.setattr(cards, "portaudio", lambda: library)
        monkeypatch.setattr(alsa, "SYS", root)
        monkeypatch.setattr(alsa, "PROC", root)

    return plug_in


def test_two_cards_of_one_model_are_told_apart_by_their_sockets(machine):
    machine(("PnP", "1.2"), ("PnP", "1.3"))
    name = own_name(find_microphone("PnP: USB Audio (hw:1,0)"), list_microphones())
    assert name == "PnP: USB Audio @ usb-0000:00:14.0-1.3"
    machine(("PnP", "1.3"), ("PnP", "1.2"))
    assert find_microphone(name, exactly=True).number == 0
    machine(("Webcam", "1.3"), ("PnP", "1.2"))
    with pytest.raises(SourceError, match=r"no microphone named .* has .*'PnP: USB Audio @ usb-.*-1\.2'"):
        find_microphone(name, exactly=True)


def test_a_card_in_use_is_not_missing_and_leaves_no_other_in_its_place(machine):
    machine(("Chest", "1.2"), ("Webcam", "1.3"), busy=[0])
    assert find_microphone("Chest").in_use
    assert not find_microphone("Webcam").in_use
    with pytest.raises(SourceError, match="several microphones match"):
        find_microphone("USB Audio")


def test_a_card_that_windows_lists_under_each_sound_system_is_one_card(machine):
    whole = "Microphone (USB PnP Sound Device)"
    machine(listed=[(whole[:31], 0), (whole, 1), (whole, 2), ("Microphone (USB PnP)", 3)])
    assert find_microphone("USB PnP").number == 0
    assert find_microphone(whole).number == 1


def test_cards_that_nothing_tells_apart_are_refused(machine):
    machine(listed=[("USB PnP Sound Device", 0)] * 2)
    with pytest.raises(SourceError, match="several microphones match"):
        find_microphone("USB PnP Sound Device")


def test_another_device_setting_chooses_anew(tmp_path):
    CardMemory(tmp_path).keep("bed", "chest", "USB", "Chest @ usb-1")
    assert CardMemory(tmp_path).recall("bed", "chest", "USB") == "Chest @ usb-1"
    assert CardMemory(tmp_path).recall("bed", "chest", "Scarlett") is None


@pytest.mark.parametrize("text", ["", "3", "[[1]]", '[[[], "a", "b", "c"]]'])
def test_a_damaged_memory_is_said_and_stops_nothing(tmp_path, caplog, text):
    (tmp_path / FILE_NAME).write_text(text)
    assert CardMemory(tmp_path).recall("bed", "chest", None) is None
    assert "chooses its microphone anew" in caplog.text
