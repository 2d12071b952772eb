"""A private PulseAudio server whose null sink stands in for a sound card, under real PortAudio.

Import the fixture `null_sink`, and record from the device `DEVICE`. The microphone source captures in a
child process, which finds the server through the environment, as does any monitor that a test starts.
"""

import ctypes.util
import subprocess
import tempfile
from pathlib import Path

import pytest

from support.waiting import program, wait_for

DEVICE = "pulse"


class NullSink:
    def __init__(self, folder):
        self.folder = folder
        self.socket = folder / "socket"
        self._server = None
        self._players = []

    def plug_in(self):
        self.socket.unlink(missing_ok=True)
        self._server = subprocess.Popen(
            [
                *[program("pulseaudio"), "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"],
                *["-L", f"module-native-protocol-unix socket={self.socket} auth-anonymous=1"],
                *["-L", "module-null-sink sink_name=bed rate=44100 channels=2 norewinds=1"],
            ],
            stderr=subprocess.DEVNULL,
        )
        sources = [program("pactl", "pulseaudio-utils"), "list", "short", "sources"]
        wait_for(lambda: b"bed" in subprocess.run(sources, capture_output=True).stdout, "PulseAudio")

    def unplug(self):
        for process in [*self._players, self._server]:
            process.kill()
            process.wait()

    def play(self, path):
        """Start playing a WAV or FLAC file into the card. Returns the player's process."""
        self._players.append(
            subprocess.Popen([program("paplay", "pulseaudio-utils"), "-d", "bed", str(path)])
        )
        return self._players[-1]


@pytest.fixture
def null_sink(monkeypatch):
    if not ctypes.util.find_library("portaudio"):
        pytest.skip("needs PortAudio, from the package libportaudio2")
    if not any(any(Path("/usr").glob(f"{lib}/alsa-lib/*_pcm_pulse.so")) for lib in ("lib*", "lib/*")):
        pytest.skip("needs ALSA's PulseAudio plug-in, from the package libasound2-plugins")
    # Not tmp_path, which can be longer than a socket's path may be.
    with tempfile.TemporaryDirectory() as folder:
        sink = NullSink(Path(folder))
        monkeypatch.setenv("PULSE_SERVER", f"unix:{sink.socket}")
        for name in ("PULSE_RUNTIME_PATH", "PULSE_STATE_PATH"):
            monkeypatch.setenv(name, folder)
        monkeypatch.setenv("PULSE_COOKIE", f"{folder}/cookie")
        sink.plug_in()
        yield sink
        sink.unplug()
