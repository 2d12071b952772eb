"""Starts a monitor, and plays simulated beds to it over ZeroMQ."""

import json
import os
import subprocess
import sys
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from websockets.sync.client import ClientConnection, connect

from wheezewatch.devices.frame import Frame
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.devices.zeromq.sender import FrameSender

COMMAND = (sys.executable, "-m", "wheezewatch.cli")
LOOP_S = 240  # several episodes of wheeze, and the calm between them


class Rig:
    def __init__(self, url: str, sender: FrameSender) -> None:
        self.url, self.sender = url, sender
        self.degraded = False
        self.frames = simulated_frames()
        self._beds: dict[str, Iterator[Frame]] = {}

    def get(self, path: str) -> bytes:
        with urllib.request.urlopen(self.url + path) as response:
            return bytes(response.read())

    def metric(self, name: str) -> float:
        lines = self.get("metrics").decode().splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(name))

    def watch(self, query: str) -> ClientConnection:
        return connect(f"{self.url.replace('http', 'ws')}api/v1/live?{query}", max_queue=None)

    def play(self, beds: int, seconds: int, query: str = "types=vitals,status") -> None:
        """As fast as the monitor takes it: each bed's next second goes out when its last has been judged."""
        left = {f"bed-{number}": seconds for number in range(beds)}
        due_s = {}
        with self.watch(query) as socket:
            for bed in left:
                if bed not in self._beds:
                    self._beds[bed] = _endless(bed, self.frames)
                    self._send_second(bed)
                due_s[bed] = self._send_second(bed)
            while left:
                message = next_message(socket)
                self.degraded |= message.get("effort", "full") != "full"
                if (
                    message["type"] == "vitals"
                    and (bed := message["bed"]) in left
                    and message["start_s"] >= due_s[bed]
                ):
                    left[bed] -= 1
                    if left[bed]:
                        due_s[bed] = self._send_second(bed)
                    else:
                        del left[bed]

    def _send_second(self, bed: str) -> int:
        """Send up to 0.7 s past the next whole second, which is enough for that second's vitals."""
        while True:
            self.sender.send(frame := next(self._beds[bed]))
            second, tenths = divmod(round(10 * frame.end_index / frame.rate_hz), 10)
            if frame.kind == "sound" and tenths == 7:
                return second


def next_message(socket: ClientConnection, patience_s: float = 60) -> dict[str, Any]:
    while isinstance(text := socket.recv(patience_s), bytes):
        pass
    return dict(json.loads(text))


@contextmanager
def running(
    cores: int | None = None,
    data_dir: Path | None = None,
    config: str = "",
    environment: Mapping[str, str] | None = None,
) -> Iterator[Rig]:
    """With `cores`, the monitor is confined to that many."""
    confine = cores and (lambda: os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:]))
    with TemporaryDirectory() as scratch:
        endpoint = f"ipc://{scratch}/frames"
        Path(scratch, "monitor.toml").write_text(config)
        options = ["--zmq", endpoint, "--port", "0", "--data-dir", str(data_dir or scratch)]
        command = [*COMMAND, "run", f"{scratch}/monitor.toml", *options]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(
            command, text=True, env=environment, preexec_fn=confine or None, **output
        ) as process:
            try:
                with FrameSender(endpoint) as sender:
                    yield Rig(process.stdout.readline().split()[1], sender)
            finally:
                process.terminate()


@cache
def simulated_frames() -> list[Frame]:
    """Five microphones at 12,500 Hz and flow, in frames of 0.1 s."""
    return list(SimulatedPatient(PatientSettings()).frames(LOOP_S))


def _endless(bed: str, frames: list[Frame]) -> Iterator[Frame]:
    for turn in count():
        for frame in frames:
            yield replace(frame, bed=bed, index=frame.index + round(turn * LOOP_S * frame.rate_hz))
