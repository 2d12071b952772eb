"""BIOPAC AcqKnowledge files, through bioread."""

import logging
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from bioread.reader import Reader

from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.files.spool import Seeker
from wheezewatch.dsp.arrays import Floats

_BLOCK_SAMPLES = 16_384

# bioread logs each fault in its own words, and we give one sentence instead.
logging.getLogger("bioread").disabled = True


def _starts_like_acq(file: BinaryIO) -> bool:
    """bioread can take minutes to give up on a header that claims thousands of channels."""
    head = file.read(12).ljust(12, b"\0")
    fields = (struct.unpack(f"{order}2xi4xh", head) for order in "<>")
    return any(0 < version < 1000 and 0 < channels <= 256 for version, channels in fields)


class AcqFile(Container):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._seeker = Seeker()
        with path.open("rb") as file:
            reader = self._read_headers(file)
        channels = reader.datafile.channels
        self.tracks = [
            Track(number, channel.name.strip(), channel.units.strip(), float(channel.samples_per_second))
            for number, channel in enumerate(channels, 1)
        ]
        self.duration_s = promised_s = max(each.point_count / each.samples_per_second for each in channels)
        present_bytes = path.stat().st_size - reader.data_start_offset
        if not reader.is_compressed and present_bytes < reader.data_length:
            self.duration_s *= present_bytes / reader.data_length
            self.warn_of_cut(promised_s)

    def _read_headers(self, file: BinaryIO) -> Any:
        # What bioread raises depends on the byte at which it stumbles.
        with suppress(Exception):
            if _starts_like_acq(file):
                reader = Reader.read_headers(file)
                slowest_hz = min(channel.samples_per_second for channel in reader.datafile.channels)
                if reader.data_length is not None and slowest_hz > 0:
                    return reader
        raise self.fault("is not a BIOPAC file, or its header is damaged or cut off")

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        return self._seeker.blocks(self._read, tracks, start)

    def _read(self, tracks: Sequence[Track]) -> Iterator[Block]:
        positions = [track.number - 1 for track in tracks]
        with self.path.open("rb") as file:
            reader = self._read_headers(file)
            channels = [reader.datafile.channels[position] for position in positions]
            read = self._inflated if reader.is_compressed else self._interleaved
            index = 0
            for columns in read(file, reader, positions):
                length = min(map(len, columns))
                scaled = [
                    raw[:length] * channel.raw_scale_factor + channel.raw_offset
                    for raw, channel in zip(columns, channels, strict=True)
                ]
                yield index, np.column_stack(scaled)
                index += length
        if not self.warnings and index < (promised := min(each.point_count for each in channels)) - 1:
            self.warn(f"gives only {index:,} of the {promised:,} samples that it states")

    def _interleaved(self, file: BinaryIO, reader: Any, positions: list[int]) -> Iterator[list[Floats]]:
        if self.warnings:
            for channel in reader.datafile.channels:
                present = int(self.duration_s * channel.samples_per_second) - 1
                channel.point_count = max(0, min(channel.point_count, present))
        try:
            for buffers in reader.stream(positions):
                yield [buffers[position].buffer.astype(np.float64) for position in positions]
        except ValueError:
            self.warn("ends in damaged samples, and is read as far as it goes")

    def _inflated(self, file: BinaryIO, reader: Any, positions: list[int]) -> Iterator[list[Floats]]:
        headers = reader.datafile.channel_compression_headers
        if len(headers or ()) <= max(positions):
            raise self.fault("is compressed and cut off before the channels that are needed")
        columns = [self._inflate(file, headers[at], reader.datafile.channels[at].dtype) for at in positions]
        try:
            yield from map(list, zip(*columns, strict=False))
        except zlib.error:
            self.warn("ends in damaged samples, and is read as far as it goes")

    def _inflate(self, file: BinaryIO, header: Any, dtype: np.dtype[Any]) -> Iterator[Floats]:
        """One channel in blocks of a fixed length. bioread would inflate it whole."""
        inflater, offset = zlib.decompressobj(), header.compressed_data_offset
        block_bytes, raw = _BLOCK_SAMPLES * dtype.itemsize, b""
        while not inflater.eof:
            packed = inflater.unconsumed_tail
            if not packed:
                file.seek(offset)
                packed = file.read(block_bytes)
                offset += len(packed)
            more = inflater.decompress(packed, block_bytes - len(raw))
            if not packed and not more:
                self.warn("is cut off, and is read as far as it goes")
                break
            if len(raw := raw + more) == block_bytes:
                yield np.frombuffer(raw, dtype).astype(np.float64)
                raw = b""
        yield np.frombuffer(raw, dtype, len(raw) // dtype.itemsize).astype(np.float64)
