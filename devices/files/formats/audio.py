"""WAV, FLAC, OGG, MP3 and AIFF, through libsndfile, which keeps quiet about a file that ends too soon."""

import io
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from wheezewatch.devices.files.container import Block, Container, Track

_BLOCK_FRAMES = 16_384
_UNKNOWN_SIZE = 0xFFFFFFFF
_UNKNOWN_FRAMES = 1 << 62
_OGG_PAGE_BYTES = 65_536
# An MP3 need not state its length, and then libsndfile estimates it.
_LENGTH_TOLERANCE = {"MP3": 0.02}


@dataclass(frozen=True)
class _SampleChunk:
    size_offset: int
    promised_bytes: int
    present_bytes: int
    unfinished: bool


def _find_sample_chunk(path: Path) -> _SampleChunk | None:
    """Walk a WAV or AIFF file to its samples."""
    file_bytes = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(12)[:4]
        if magic not in (b"RIFF", b"RF64", b"RIFX", b"FORM"):
            return None
        layout = "<4sI" if magic in (b"RIFF", b"RF64") else ">4sI"
        long_size = None
        while len(header := file.read(8)) == 8 and header[:4].isascii() and any(header):
            name, size = struct.unpack(layout, header)
            start = file.tell()
            if name == b"ds64":
                long_size = int.from_bytes(file.read(16)[8:], "little")
            if name in (b"data", b"SSND"):
                size = size if long_size is None else long_size
                file.seek(min(start + size + size % 2, file_bytes))
                after = file.read(64)
                is_chunk = after[:3].isalnum() or len(after) < 64
                return _SampleChunk(start - 4, size, file_bytes - start, magic == b"RIFF" and not is_chunk)
            file.seek(start + size + size % 2)
    return None


def _ogg_is_whole(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _OGG_PAGE_BYTES))
        tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or not page[5] & 4:  # The flag of a stream's last page.
        return False
    return len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])


class _SizeUnknown(io.FileIO):
    """A WAV file seen with the size of its samples struck out, so that they are read to its end."""

    def __init__(self, path: Path, size_offset: int) -> None:
        super().__init__(path)
        self._size_offset = size_offset

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        for offset in range(max(start, self._size_offset), min(start + count, self._size_offset + 4)):
            memoryview(buffer)[offset - start] = 0xFF
        return count


class AudioFile(Container):
    is_audio = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._chunk = _find_sample_chunk(path)
        with self._open() as sound:
            rate_hz, frames, kind = float(sound.samplerate), sound.frames, sound.format
            full_scale = None if sound.subtype in ("FLOAT", "DOUBLE") else 1.0
            self.tracks = [Track(number + 1, "", "", rate_hz, full_scale) for number in range(sound.channels)]
        self._promised_frames = 0
        if frames >= _UNKNOWN_FRAMES:
            frames = sum(len(samples) for _, samples in self.blocks(self.tracks))
        self._promised_frames = round(frames * (1 - _LENGTH_TOLERANCE.get(kind, 0)))
        self.duration_s = frames / rate_hz
        if (chunk := self._chunk) and frames:
            if chunk.unfinished:
                self.warn("was not closed by its recorder; its header is ignored and all its sound is read")
            elif chunk.present_bytes < chunk.promised_bytes != _UNKNOWN_SIZE:
                self.warn_of_cut(self.duration_s * chunk.promised_bytes / chunk.present_bytes)
        if kind == "OGG" and not _ogg_is_whole(path):
            self.warn_of_cut()

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with ExitStack() as cleanup:
            # As bytes, since a name need not be valid Unicode.
            file: Any = self.path if os.name == "nt" else bytes(self.path)
            if self._chunk and self._chunk.unfinished:
                file = cleanup.enter_context(_SizeUnknown(self.path, self._chunk.size_offset))
            try:
                sound = cleanup.enter_context(soundfile.SoundFile(file))
            except (soundfile.LibsndfileError, TypeError):
                raise self.fault("is a damaged sound file, or one in a coding that cannot be read") from None
            # soundfile seeks after every read, which clicks in MP3 and fails in a cut FLAC.
            sound.seekable = lambda: False
            yield sound

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        columns = [track.number - 1 for track in tracks]
        index, whole = 0, True
        with self._open() as sound:
            if start and sound.format != "MP3":
                try:
                    index = sound.seek(min(start, sound.frames))
                except soundfile.LibsndfileError:
                    return
            while whole:
                buffer = np.full((_BLOCK_FRAMES, sound.channels), np.nan, np.float32)
                try:
                    samples = sound.read(out=buffer)
                except soundfile.LibsndfileError:
                    samples, whole = buffer[~np.isnan(buffer[:, 0])], False
                if not len(samples):
                    break
                yield index, samples[:, columns]
                index += len(samples)
        promised_s, self.duration_s = self.duration_s, index / tracks[0].rate_hz
        if index < self._promised_frames:
            self._promised_frames = index
            self.warn_of_cut(promised_s)
