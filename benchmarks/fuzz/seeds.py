"""Small, sound inputs for the fuzzer to start from."""

import io
import json
import struct
import zlib
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

BETWEEN_PARTS = b"\xff\xfe\xfd"


def frames() -> Iterator[bytes]:
    header = {"v": 1, "bed": "b", "stream": "s", "rate_hz": 4000, "index": 8, "time": 1.7e9}
    for dtype in "int16", "int32", "float32", "float64":
        for kind, channels in ("sound", ["left", "right"]), ("flow", ["flow"]):
            own = {"kind": kind, "channels": channels, "dtype": dtype, "unit": "2.5 L/min"}
            yield json.dumps(header | own).encode() + BETWEEN_PARTS + np.arange(4, dtype=dtype).tobytes()


def lines() -> Iterator[bytes]:
    for line in b"0.31\n", b"512,-0.31,7\r\n", b"Flow: 1e-2 slm\r", b"1;0,5;2\n", b"Flow:1.2,Pressure:5\n":
        yield b"sensor ready\n" + 5 * line


def checkpoints() -> Iterator[bytes]:
    from wheezewatch.devices import Frame
    from wheezewatch.stream.monitor.bed import BedMonitor
    from wheezewatch.stream.monitor.settings import MonitorSettings
    from wheezewatch.stream.ward.packing import pack

    frame = Frame(
        "b", "flow", "flow", 5.0, ("flow",), 0, np.sin(np.arange(60, dtype=np.float32) / 3)[:, None]
    )
    monitor = BedMonitor(MonitorSettings())
    findings = monitor.feed(frame)
    shared = [1.5, None]
    plain = {"a": deque([shared, shared], 3), (1, 2): {b"x", frozenset("y")}, "p": Path("a/b")}
    arrays = [np.eye(4), np.float32([0.5, 0.25]), np.int64(3), np.array([True]), np.ones(2, complex)]
    for value in plain, arrays, frame, findings[:2], MonitorSettings(), monitor:
        packed = pack(value)
        end = 12 + struct.unpack_from("<I", packed, 8)[0]
        yield zlib.decompress(packed[12:end]) + BETWEEN_PARTS + packed[end:]
    yield pack(plain)


def edf_files() -> Iterator[bytes]:
    import edfio

    for file, signal in (edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal):
        flow = signal(np.sin(np.arange(40)), 10, label="Flow", physical_dimension="L/s")
        sound = signal(np.sin(np.arange(80)), 2000, label="Mic")
        for signals, record_s, notes in ([flow], 1, None), ([flow], 1, []), ([sound], 0.01, []):
            file(signals, data_record_duration=record_s, annotations=notes).write(written := io.BytesIO())
            yield written.getvalue().replace(b"DF+C", b"DF+D")


def tables() -> Iterator[bytes]:
    forms = {
        "time (s),flow (L/s)": "{t:.2f},{f}",
        "sep=;\nZeit;Fluss\nms;L/min": "{n}0;{n},5",
        "time (s),mic,Flow (L/s)": "0.{n:04},{f},",
        "when\tflow_ml_s": "2024-12-31T23:59:{n:02}.5+01:00\t{f}",
        '"time" "note" "flow"': '{t:.2f} "a b" {f}',
        "10:00:00.000 -> ready": "10:00:00.{n:02}0 -> Flow:{f},Pressure:5",
        "Interval=\t0.02 s\nChannelTitle=\tFlow\nRange=\t2.000 V\nUnitName=\tL/s": "{t:.2f}\t{f}",
        "a.acq\n20 msec/sample\n1 channels\nAirflow\nL/s\nsec\tCH1\t\n\t12\t": "{t:.2f}\t{f}\t",
        "# Type=float64,Unit=s\tType=float,Signal=Flow,Unit=slm\nEpoch_UTC\tF_1": "170409960{t:.2f}\t{f}",
        "a.txt 1 channel (mono)\nSample Rate: 4000 Hz.\nLength processed: 12 samples 0.003 seconds.\n": "{f}",
    }
    for heading, row in forms.items():
        rows = [row.format(n=n, t=n / 50, f=round(np.sin(n), 2)) for n in range(12)]
        yield (text := "\n".join([heading, *rows, ""])).encode()
        if heading.startswith("Interval"):
            yield 2 * text.encode()
        if heading.startswith("time (s),flow"):
            yield "\r\n".join([heading, *reversed(rows)]).encode("utf-16")
