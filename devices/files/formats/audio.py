"""WAV, FLAC, OGG and AIFF, through libsndfile, which keeps quiet about a file that it reads only in part."""

import io
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
import soundfile

from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.files.formats.parts import Part, open_span

_BLOCK_FRAMES = 32_768
_UNKNOWN_SIZE = 0xFFFFFFFF
_UNKNOWN_FRAMES = 1 << 62
_OGG_PAGE_BYTES = 65_536
_W64_SAMPLES = b"data\xf3\xac\xd3\x11"
# What may follow the sound without being sound: a tag, or padding.
_TRAILER_BYTES = 16_384


@dataclass(frozen=True)
class _SampleChunk:
    """`tagged_end` is where the chunks end that the header knows of."""

    start: int
    promised_bytes: int
    present_bytes: int
    tagged_end: int
    unfinished: bool = False
    oversize: bool = False


def _find_sample_chunk(file: BinaryIO, file_bytes: int) -> _SampleChunk | None:
    """Walk a WAV, Wave64 or AIFF file to its samples."""
    magic = (head := file.read(4096))[:4]
    if magic == b"riff" and (start := head.find(_W64_SAMPLES) + 24) >= 24:
        size = int.from_bytes(head[start - 8 : start], "little") - 24
        return _SampleChunk(start, size, file_bytes - start, int.from_bytes(head[16:24], "little"))
    if magic not in (b"RIFF", b"RF64", b"RIFX", b"FORM") or len(head) < 12:
        return None
    layout = "<4sI" if magic in (b"RIFF", b"RF64") else ">4sI"
    total, long_size = struct.unpack_from(layout, head)[1], None
    file.seek(12)
    while len(header := file.read(8)) == 8 and header[:4].isascii() and any(header):
        name, size = struct.unpack(layout, header)
        start = file.tell()
        if name == b"ds64":
            total, long_size = struct.unpack("<QQ", file.read(16).ljust(16, b"\0"))
        if name in (b"data", b"SSND"):
            size, present = size if long_size is None else long_size, file_bytes - start
            file.seek(min(start + size + size % 2, file_bytes))
            # Recorders go on beyond the 4 GB that the header can count.
            oversize = magic == b"RIFF" and present > _UNKNOWN_SIZE
            unfinished = magic == b"RIFF" and not _is_trailer(file.read(64), present - size)
            return _SampleChunk(start, size, present, total + 8, unfinished and not oversize, oversize)
        file.seek(start + size + size % 2)
    return None


def _is_trailer(after: bytes, room: int) -> bool:
    """Samples can spell a chunk's name too, but hardly a size that fits as well."""
    is_chunk = after[:3].isalnum() and int.from_bytes(after[4:8], "little") <= room
    return is_chunk or len(after) < 64 or after.startswith((b"ID3", b"TAG", b"APETAG", b"RIFF"))


def _ogg_is_whole(file: BinaryIO, file_bytes: int) -> bool:
    file.seek(max(0, file_bytes - _OGG_PAGE_BYTES))
    tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or not page[5] & 4:  # The flag of a stream's last page.
        return False
    return len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])


class _SizeUnknown(Part):
    """A WAV file seen with the size of its samples struck out, so that they are read to its end."""

    def __init__(self, path: Path, span: range, size_offset: int) -> None:
        super().__init__(path, span)
        self._size_offset = size_offset

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer)
        for offset in range(max(start, self._size_offset), min(start + count, self._size_offset + 4)):
            memoryview(buffer)[offset - start] = 0xFF
        return count


class AudioFile(Container):
    """The sound in the bytes `span` of a file."""

    is_audio = True

    def __init__(self, path: Path, span: range) -> None:
        super().__init__(path)
        self._span = span
        with Part(path, span) as file:
            self._chunk = chunk = _find_sample_chunk(cast(BinaryIO, file), len(span))
        with self._open() as (sound, _):
            rate_hz, frames, kind = float(sound.samplerate), sound.frames, sound.format
            full_scale = None if sound.subtype in ("FLOAT", "DOUBLE") else 1.0
            self.tracks = [Track(number + 1, "", "", rate_hz, full_scale) for number in range(sound.channels)]
        self._promised_frames = 0
        if frames >= _UNKNOWN_FRAMES:
            frames = sum(len(samples) for _, samples in self.blocks(self.tracks))
        self._promised_frames, self.duration_s = frames, frames / rate_hz
        if chunk and frames:
            if chunk.unfinished:
                self.warn("was not closed by its recorder; its header is ignored and all its sound is read")
            elif 0 < chunk.present_bytes < chunk.promised_bytes != _UNKNOWN_SIZE:
                self.warn_of_cut(self.duration_s * chunk.promised_bytes / chunk.present_bytes)
        with Part(path, span) as file:
            if kind == "OGG" and not _ogg_is_whole(cast(BinaryIO, file), len(span)):
                self.warn_of_cut()

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, io.RawIOBase]]:
        path, span, chunk = self.path, self._span, self._chunk
        if chunk and not (chunk.unfinished or chunk.oversize):
            span = span[: max(chunk.tagged_end, chunk.start + chunk.promised_bytes)]
        with ExitStack() as cleanup:
            unfinished = _SizeUnknown(path, span, chunk.start - 4) if chunk and chunk.unfinished else None
            file = cleanup.enter_context(unfinished or open_span(path, span))
            try:
                # A duplicate, since libsndfile closes it; the two share their position.
                source = os.dup(file.fileno()) if isinstance(file, io.FileIO) else file
                sound = cleanup.enter_context(soundfile.SoundFile(source))
                if chunk and chunk.oversize:
                    file = cleanup.enter_context(Part(path, span[chunk.start :]))
                    form = sound.samplerate, sound.channels, sound.subtype, "LITTLE", "RAW"
                    sound = cleanup.enter_context(soundfile.SoundFile(file, "r", *form))
            except (soundfile.LibsndfileError, TypeError, ValueError):
                raise self.fault("is a damaged sound file, or one in a coding that cannot be read") from None
            # soundfile seeks after every read, which fails in a cut FLAC.
            sound.seekable = lambda: False
            yield sound, file

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        columns = [track.number - 1 for track in tracks]
        with self._open() as (sound, file):
            try:
                index = sound.seek(min(start, sound.frames)) if start else 0
            except soundfile.LibsndfileError:  # Some codings cannot, nor can a cut FLAC near its end.
                yield from self.blocks(tracks)
                return
            whole, every = True, columns == list(range(sound.channels))
            while whole:
                buffer = np.full((_BLOCK_FRAMES, sound.channels), np.nan, np.float32)
                try:
                    samples = sound.read(out=buffer)
                except soundfile.LibsndfileError:
                    samples, whole = buffer[~np.isnan(buffer[:, 0])], False
                if not len(samples):
                    break
                yield index, samples if every else samples[:, columns]
                index += len(samples)
            raw = sound.format == "RAW"
            read_to = max(file.tell(), self._chunk.tagged_end if self._chunk else 0)
        promised_s, self.duration_s = self.duration_s, index / tracks[0].rate_hz
        if index < self._promised_frames:
            self._promised_frames = index
            self.warn_of_cut(promised_s)
        elif not start and (rest := len(self._span) - read_to) > _TRAILER_BYTES and not raw:
            self.warn_of_rest(rest)
