"""Sound files that were joined end to end. Libraries read the first of them and say nothing of the rest."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.frame import SourceError

# A larger file would be slow to open. Its reader warns of what it leaves unread.
_LARGEST_SEARCHED = 1 << 28
_CHUNK_BYTES = 1 << 18
# An Ogg file begins once for each of its streams.
_SHORTEST_PART = 200
_MOST_PARTS = 10_000
_OPENINGS = [
    re.compile(opening, re.S)
    for opening in (
        rb"RIFF....WAVE",
        rb"FORM....AIF[FC]",
        rb"fLaC[\0\x80]\0\0\x22",
        rb"OggS\0\x02\0{8}",
        rb"ftyp(?<=\0\0\0.ftyp)",
        rb"\x1aE\xdf\xa3.{1,8}B\x86",
        rb"caff\0\x01\0\0desc",
        rb"#!AMR(-WB)?\n",
    )
]


class Part(io.RawIOBase):
    """Some bytes of a file, as a file of their own."""

    def __init__(self, path: Path, span: range) -> None:
        self._span, self._at = span, 0
        self._file = io.FileIO(path)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, len(self._span))[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        if self._at >= len(self._span):
            return 0
        self._file.seek(self._span.start + self._at)
        count = self._file.readinto(memoryview(buffer)[: len(self._span) - self._at]) or 0
        self._at += count
        return count

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


def open_span(path: Path, span: range) -> io.RawIOBase:
    """A plain file where that will do: a library that calls back into Python swallows Ctrl-C."""
    return io.FileIO(path) if span == range(path.stat().st_size) else Part(path, span)


def find_parts(path: Path, head: bytes) -> list[range]:
    """The bytes of each file in this one, which begins with `head`."""
    size, starts = path.stat().st_size, [0]
    first = next(filter(None, (opening.search(head[:16]) for opening in _OPENINGS)), None)
    if first and size <= _LARGEST_SEARCHED:
        with path.open("rb") as file:
            for offset in range(0, size, _CHUNK_BYTES):
                file.seek(offset)
                for found in first.re.finditer(file.read(_CHUNK_BYTES + 32)):
                    if (start := offset + found.start() - first.start()) > starts[-1] + _SHORTEST_PART:
                        starts.append(start)
    if len(starts) > _MOST_PARTS:
        raise SourceError(f"{path.name} is {len(starts)} files joined together; the limit is {_MOST_PARTS}")
    return [range(*ends) for ends in pairwise([*starts, size])]


class JoinedFile(Container):
    """The parts one after another, at the rate and with the channels of the first."""

    is_audio = True

    def __init__(self, path: Path, spans: Sequence[range], open_part: Callable[[range], Container]) -> None:
        super().__init__(path)
        self._parts: list[Container] = []
        for number, span in enumerate(spans, 1):
            try:
                self._parts.append(open_part(span))
            except SourceError:
                if number == len(spans) and not self._parts:
                    raise
                self.warn(f"is {len(spans)} files joined together; number {number} is damaged, and left out")
        self.tracks = self._parts[0].tracks
        if any(len(part.tracks) > len(self.tracks) for part in self._parts):
            self.warn(f"gains channels as it goes on, of which only the first {len(self.tracks)} are read")
        if any(len(part.tracks) < len(self.tracks) for part in self._parts):
            self.warn("loses channels as it goes on; the last that is left stands in for them")
        self._gather()

    def _gather(self) -> None:
        self.duration_s = sum(part.duration_s for part in self._parts)
        for number, part in enumerate(self._parts, 1):
            for warning in part.warnings:
                self.warn(f"(part {number} of {len(self._parts)}){warning.removeprefix(self.path.name)}")

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        first, rate_hz = 0, tracks[0].rate_hz
        for part in self._parts:
            if start < first + round(part.duration_s * rate_hz):
                own = [part.tracks[min(track.number, len(part.tracks)) - 1] for track in tracks]
                if own[0].rate_hz == rate_hz:
                    blocks = part.blocks(own, max(0, start - first))
                else:
                    blocks = _resampled(part.blocks(own), own[0].rate_hz, rate_hz, len(own))
                yield from ((first + index, samples) for index, samples in blocks)
            first += round(part.duration_s * rate_hz)
        self._gather()


def _resampled(blocks: Iterator[Block], from_hz: float, to_hz: float, channels: int) -> Iterator[Block]:
    import soxr

    stream, index = soxr.ResampleStream(from_hz, to_hz, channels), 0
    for _, samples in blocks:
        yield index, (made := stream.resample_chunk(np.ascontiguousarray(samples, np.float32)))
        index += len(made)
    yield index, stream.resample_chunk(np.empty((0, channels), np.float32), last=True)
