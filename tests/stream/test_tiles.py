import json
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum
from wheezewatch.stream.tiles import Tile, TileError, quantize

seconds = st.floats(0, 4e9)
steps = st.floats(1e-3, 100)
tiles = st.builds(
    Tile,
    bed=st.text(max_size=64),
    channel=st.text(max_size=64),
    start_s=seconds,
    time=seconds,
    quality=st.sampled_from(["good", "flat"]),
    step_s=steps,
    step_hz=steps,
    levels=arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, min_side=0, max_side=20)),
)


def tile_of(levels):
    return Tile("bed-1", "trachea", 1.28, 1.7e9, "good", 0.008, 5.0, np.array(levels, np.uint8))


@given(tiles)
def test_decoding_undoes_encoding(tile):
    np.testing.assert_equal(vars(Tile.decode(tile.encode())), vars(tile))


@given(tiles, st.data())
def test_a_cut_or_padded_tile_is_refused(tile, data):
    encoded = tile.encode()
    with pytest.raises(TileError):
        Tile.decode(encoded[: data.draw(st.integers(0, len(encoded) - 1))])
    with pytest.raises(TileError, match="bytes of cells"):
        Tile.decode(encoded + b"\1")


@given(tiles, st.data())
def test_a_changed_byte_gives_a_tile_of_the_same_size_or_a_tile_error(tile, data):
    damaged = bytearray(tile.encode())
    damaged[data.draw(st.integers(0, len(damaged) - 1))] = data.draw(st.integers(0, 255))
    try:
        decoded = Tile.decode(bytes(damaged))
    except TileError:
        return
    assert np.count_nonzero(decoded.levels) <= np.count_nonzero(tile.levels)


def test_the_bytes_are_those_of_format_1():
    encoded = tile_of([[0, 7, 0], [9, 0, 200]]).encode()
    version, length = struct.unpack_from("<BH", encoded)
    header = json.loads(encoded[3 : 3 + length])
    assert (version, header["columns"], header["rows"], header["start_s"]) == (1, 2, 3, 1.28)
    assert encoded[3 + length :] == bytes([0b101010, 7, 9, 200])


def test_another_format_is_named():
    with pytest.raises(TileError, match="format 2"):
        Tile.decode(b"\2" + tile_of([[1]]).encode()[1:])


def test_a_huge_shape_is_refused_before_anything_is_allocated():
    encoded = tile_of([[1]]).encode()
    header = json.dumps(json.loads(encoded[3:-2]) | {"columns": 10**6, "rows": 10**6}).encode()
    with pytest.raises(TileError, match="at most"):
        Tile.decode(struct.pack("<BH", 1, len(header)) + header)


def test_levels_are_half_decibels_below_full_scale():
    spectrum = HilbertSpectrum(
        step_s=0.008,
        step_hz=5.0,
        shape=(2, 3),
        column=np.array([0, 0, 1, 1]),
        row=np.array([0, 2, 1, 2]),
        amplitude=np.array([1.0, 0.1, 3.0, 0.0], np.float32),
    )
    assert quantize(spectrum).tolist() == [[255, 0, 215], [0, 255, 0]]
