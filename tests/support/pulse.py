"""A private PulseAudio server whose null sink stands in for a sound card, under real PortAudio.

Import the fixture `null_sink`, and record from the device `DEVICE`. The microphone source captures in a
child process, which finds the server through the environment, as does any monitor that a test starts.
"""

import ctypes.util
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from support.waiting import program, wait_for

DEVICE = "pulse"


class Ear(threading.Thread):
    """Notes when each beep of the alarm begins in what the sink plays."""

    RATE_HZ, BLOCK, BAND_HZ, LOUD = 8000, 200, (3000, 3250), 0.01

    def __init__(self, pipe):
        super().__init__(daemon=True)
        self.beeps, self.quiet_s, self._pipe = [], 0.0, pipe

    def run(self):
        hertz, taper = np.fft.rfftfreq(self.BLOCK, 1 / self.RATE_HZ), np.hanning(self.BLOCK)
        band = (hertz >= self.BAND_HZ[0]) & (hertz <= self.BAND_HZ[1])
        with self._pipe:
            while len(block := self._pipe.read(4 * self.BLOCK)) == 4 * self.BLOCK:
                spectrum = np.abs(np.fft.rfft(np.frombuffer(block, "<f4") * taper)) * 4 / self.BLOCK
                loud = spectrum[band].max() > self.LOUD
                if loud and self.quiet_s:
                    self.beeps.append(time.time())
                self.quiet_s = 0.0 if loud else self.quiet_s + self.BLOCK / self.RATE_HZ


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

    def listen(self):
        form = ["--format=float32le", "--channels=1", f"--rate={Ear.RATE_HZ}", "--latency-msec=30"]
        command = [program("parec", "pulseaudio-utils"), "-d", "bed.monitor", *form]
        self._players.append(subprocess.Popen(command, stdout=subprocess.PIPE))
        ear = Ear(self._players[-1].stdout)
        ear.start()
        wait_for(lambda: ear.quiet_s, "the sink's sound")
        return ear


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
