"""How each parser is called, and what it promises. Imports wait until the fuzzer can instrument them."""

import math
import struct
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.fuzz import seeds

_EXTREMES = "1e308", "-1e308", "1e-320", "1e99", "99999999", "-1", "0", "NaN", "Infinity"
_JSON_WORDS = *_EXTREMES, "null", "true", "[]", "{}", '""', "\\ud800", "9" * 60
_MOST_FRAMES = 2000


@dataclass(frozen=True)
class Target:
    """`parse` takes an input and a folder for scratch files. `words` are hints for the mutations."""

    module: str
    parse: Callable[[bytes, Path], None]
    seeds: Callable[[], Iterable[bytes]]
    words: Sequence[str]


def parse_frame(data: bytes, _: Path) -> None:
    from wheezewatch.devices.zeromq.wire import FrameError, decode_frame, encode_frame

    try:
        frame = decode_frame(data.split(seeds.BETWEEN_PARTS))
    except FrameError as error:
        str(error).encode()  # it is logged
        return
    assert frame.samples.shape[1:] == (len(frame.channels),)
    assert np.isfinite(frame.samples).all()
    assert np.array_equal(decode_frame(encode_frame(frame)).samples, frame.samples)


def parse_lines(data: bytes, _: Path) -> None:
    from wheezewatch.devices.serial_flow.lines import LineParser

    column, size = 1 + len(data) % 3, 1 + len(data) % 61
    readings, parser = LineParser(column).feed(data), LineParser(column)
    assert all(map(math.isfinite, readings))
    assert readings == [
        each for at in range(0, len(data), size) for each in parser.feed(data[at : at + size])
    ]


def parse_checkpoint(data: bytes, _: Path) -> None:
    """The input is packed here, or hardly any would pass the checksum."""
    from wheezewatch.stream.ward.packing import FORMAT, PackingError, unpack

    text, _, blobs = data.partition(seeds.BETWEEN_PARTS)
    tree = zlib.compress(text, 1)
    for packed in (
        data,
        struct.pack("<2sHII", b"WW", FORMAT, zlib.crc32(tree + blobs), len(tree)) + tree + blobs,
    ):
        with suppress(PackingError):
            unpack(packed, object)


def parse_file(data: bytes, folder: Path) -> None:
    from wheezewatch.devices import ChannelChoice, SourceError, open_recording

    (path := folder / "input").write_bytes(data)
    with suppress(SourceError):
        recording = open_recording(path, ChannelChoice(rate_hz=None if len(data) % 8 else 2000))
        assert 0 < recording.duration_s < math.inf
        reached: dict[str, int] = {}
        start_s = 0 if len(data) % 5 else recording.duration_s / 2
        for frame in islice(recording.frames(start_s=start_s), _MOST_FRAMES):
            assert np.isfinite(frame.samples).all()
            assert frame.samples.shape[1:] == (len(frame.channels),)
            assert reached.get(frame.stream, 0) <= frame.index < frame.end_index
            reached[frame.stream] = frame.end_index


TARGETS = {
    "frames": Target("devices.zeromq.wire", parse_frame, seeds.frames, _JSON_WORDS),
    "serial": Target("devices.serial_flow.lines", parse_lines, seeds.lines, _EXTREMES),
    "checkpoints": Target("stream.ward.packing", parse_checkpoint, seeds.checkpoints, _JSON_WORDS),
    "edf": Target("devices.files.recording", parse_file, seeds.edf_files, _EXTREMES),
    "tables": Target("devices.files.recording", parse_file, seeds.tables, _EXTREMES),
}
