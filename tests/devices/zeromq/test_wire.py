import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from wheezewatch.devices.frame import Frame
from wheezewatch.devices.zeromq.wire import MAX_PAYLOAD_BYTES, FrameError, decode_frame, encode_frame

SOUND = {
    "v": 1,
    "bed": "bed-1",
    "stream": "chest",
    "kind": "sound",
    "rate_hz": 12500,
    "channels": ["trachea", "left-base"],
    "dtype": "int16",
    "index": 0,
}
FLOW = SOUND | {"stream": "flow", "kind": "flow", "rate_hz": 100, "channels": ["flow"], "dtype": "float32"}
NAMES = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=64)
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=4
)


def message(header, payload=bytes(8)):
    return [json.dumps(header).encode(), payload]


def test_sound_is_interleaved_little_endian_with_full_scale_at_one():
    frame = decode_frame(message(SOUND | {"later": "ignored"}, b"\x00\x40\x00\x80\x00\x00\x00\x20"))
    assert frame.samples.tolist() == [[0.5, -1], [0, 0.25]]
    assert frame.samples.dtype == np.float32


@pytest.mark.parametrize(("unit", "dtype", "value"), [("L/min", "float32", 30), ("mL/s", "int16", 500)])
def test_flow_arrives_in_litres_per_second(unit, dtype, value):
    frame = decode_frame(message(FLOW | {"unit": unit, "dtype": dtype}, np.array([value], dtype).tobytes()))
    assert frame.samples[0, 0] == pytest.approx(0.5)


@given(NAMES, st.lists(NAMES, min_size=1, max_size=8, unique=True), st.integers(0, 2**48), st.data())
def test_a_frame_survives_the_wire(bed, channels, index, data):
    samples = data.draw(arrays(np.float32, (3, len(channels)), elements=st.floats(-1, 1, width=32)))
    sent = Frame(bed, "chest", "sound", 44100.0, tuple(channels), index, samples, 1.7e9)
    received = decode_frame(encode_frame(sent))
    assert np.array_equal(received.samples, samples)
    assert vars(received) | {"samples": None} == vars(sent) | {"samples": None}


@pytest.mark.parametrize(
    ("parts", "cause", "detail"),
    [
        ([b"{}"], "malformed", "1 parts"),
        ([b"\xff", b""], "malformed", "not a JSON object"),
        ([b"[" * 5000, b""], "malformed", "not a JSON object"),
        (message(SOUND | {"v": 2}), "malformed", "v is 2"),
        (message({"v": 1, "bed": "a"}), "malformed", "lacks stream"),
        (message(SOUND | {"bed": "a\nb"}), "malformed", r"bed is 'a\nb'"),
        (message(SOUND | {"bed": "a" * 65}), "malformed", "1 to 64"),
        (message(SOUND | {"rate_hz": 10**9}), "malformed", "from 2000 to 192000"),
        (message(SOUND | {"channels": list("abcdefghi")}), "malformed", "9 names"),
        (message(SOUND | {"index": -1}), "malformed", "index is -1"),
        (message(SOUND | {"time": 1.7e12}), "malformed", "Unix seconds"),
        (message(SOUND, bytes(6)), "malformed", "whole rows of 4"),
        (message(FLOW | {"unit": "V"}), "malformed", "unit is 'V'"),
        (message(FLOW, np.float32("nan").tobytes()), "malformed", "finite"),
        (message(SOUND, bytes(MAX_PAYLOAD_BYTES + 4)), "oversize", "the limit is 1048576"),
        (message(SOUND | {"note": "x" * 9000}), "oversize", "header"),
        (message(FLOW, bytes(4 * 6100)), "oversize", "lasts 61 s"),
    ],
)
def test_a_refusal_names_its_cause(parts, cause, detail):
    with pytest.raises(FrameError) as refusal:
        decode_frame(parts)
    assert refusal.value.cause == cause
    assert detail in str(refusal.value)


@given(
    st.sampled_from([SOUND, FLOW]),
    st.dictionaries(st.sampled_from([*SOUND, "unit", "time"]), ANY_JSON, max_size=2),
    st.binary(max_size=4).map(lambda part: part * 4),
)
def test_any_message_is_a_sound_frame_or_a_printable_refusal(header, changes, payload):
    try:
        frame = decode_frame(message(header | changes, payload))
    except FrameError as refusal:
        outcome = str(refusal).isprintable()
    else:
        outcome = np.isfinite(frame.samples).all() and frame.samples.shape[1] == len(frame.channels)
    assert outcome
