"""A piece of one microphone's Hilbert spectrum, and the bytes in which it travels and is stored.

Format 1, little-endian: the version (1 byte); the header's length (2 bytes); the header, in JSON; one bit
for each cell, column after column, lowest bit first; one level byte for each bit that is set.
"""

import struct
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError

if TYPE_CHECKING:
    from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum

VERSION = 1
LEVELS_PER_DB = 2
FULL_SCALE_LEVEL = 255
MAX_CELLS = 1 << 22

_PREFIX = struct.Struct("<BH")


class TileError(ValueError):
    """Bytes that are not a tile."""


class _Header(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    bed: str
    channel: str
    start_s: float
    time: float
    quality: str
    step_s: float = Field(gt=0)
    step_hz: float = Field(gt=0)
    columns: int = Field(ge=0, le=MAX_CELLS)
    rows: int = Field(ge=0, le=MAX_CELLS)


@dataclass(frozen=True, eq=False)
class Tile:
    """`levels` is columns x rows, as `quantize` gives it.

    Column 0 begins at `start_s` on the bed's time line, which is the Unix time `time`; row 0 is at 0 Hz.
    """

    bed: str
    channel: str
    start_s: float
    time: float
    quality: str
    step_s: float
    step_hz: float
    levels: NDArray[np.uint8]

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.levels) * self.step_s

    def encode(self) -> bytes:
        columns, rows = self.levels.shape
        header = _Header(**vars(self), columns=columns, rows=rows).model_dump_json().encode()
        filled = self.levels > 0
        mask = np.packbits(filled, bitorder="little")
        return _PREFIX.pack(VERSION, len(header)) + header + mask.tobytes() + self.levels[filled].tobytes()

    @classmethod
    def decode(cls, data: bytes) -> Self:
        """The inverse of `encode`. Raises `TileError` for anything else."""
        header, body = _split(data)
        cells = header.columns * header.rows
        if cells > MAX_CELLS:
            raise TileError(f"the tile has {cells} cells; at most {MAX_CELLS} are allowed")
        mask_bytes = -(-cells // 8)
        filled = np.unpackbits(body[:mask_bytes], count=cells, bitorder="little").view(np.bool_)
        expected = mask_bytes + np.count_nonzero(filled)
        if len(body) != expected:
            raise TileError(f"the tile has {len(body)} bytes of cells, where {expected} are expected")
        levels = np.zeros(cells, np.uint8)
        levels[filled] = body[mask_bytes:]
        fields = header.model_dump(exclude={"columns", "rows"})
        return cls(**fields, levels=levels.reshape(header.columns, header.rows))


def quantize(spectrum: "HilbertSpectrum") -> NDArray[np.uint8]:
    """Amplitudes in steps of 0.5 dB, columns x rows: 255 is full scale or more, and 0 is an empty cell."""
    decibels = 20 * np.log10(np.maximum(spectrum.amplitude, 1e-12))
    steps = np.rint(FULL_SCALE_LEVEL + LEVELS_PER_DB * decibels)
    levels = np.zeros(spectrum.shape, np.uint8)
    levels[spectrum.column, spectrum.row] = np.clip(steps, 0, FULL_SCALE_LEVEL)
    return levels


def _split(data: bytes) -> tuple[_Header, NDArray[np.uint8]]:
    if len(data) < _PREFIX.size:
        raise TileError(f"{len(data)} bytes are too few for a tile")
    version, header_bytes = _PREFIX.unpack_from(data)
    if version != VERSION:
        raise TileError(f"the tile has format {version}; only format {VERSION} is known")
    body_start = _PREFIX.size + header_bytes
    try:
        header = _Header.model_validate_json(data[_PREFIX.size : body_start])
    except ValidationError as error:
        fault = error.errors()[0]
        raise TileError(f"the tile's header is damaged: {fault['loc']}: {fault['msg']}") from None
    return header, np.frombuffer(data[body_start:], np.uint8)
