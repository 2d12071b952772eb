"""The two parts of a message, both ways."""

import json
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from wheezewatch.devices.flow_units import check_flow_unit
from wheezewatch.devices.frame import Frame, StreamKind
from wheezewatch.devices.limits import MAX_FLOW_L_S, MAX_SOUND, check_channels, check_name, check_rate
from wheezewatch.dsp.arrays import Floats

VERSION = 1
MAX_HEADER_BYTES = 8192
MAX_PAYLOAD_BYTES = 1 << 20
MAX_FRAME_S = 60
MAX_INDEX = 1 << 48
_LATEST_TIME = 1e10
_FULL_SCALES = {"int16": 2.0**15, "int32": 2.0**31, "float32": 1.0, "float64": 1.0}
_REQUIRED = ("bed", "stream", "kind", "rate_hz", "channels", "dtype", "index")

Cause = Literal["malformed", "oversize"]


class FrameError(ValueError):
    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


def encode_frame(frame: Frame) -> list[bytes]:
    header: dict[str, object] = {
        "v": VERSION,
        "bed": frame.bed,
        "stream": frame.stream,
        "kind": frame.kind,
        "rate_hz": frame.rate_hz,
        "channels": frame.channels,
        "dtype": "float32",
        "index": frame.index,
    }
    if frame.kind == "flow":
        header["unit"] = "L/s"
    if frame.time is not None:
        header["time"] = frame.time
    return [json.dumps(header, ensure_ascii=False).encode(), frame.samples.astype("<f4").tobytes()]


def decode_frame(parts: Sequence[bytes]) -> Frame:
    """Raises `FrameError`, whatever is wrong. Fields that it does not know are ignored."""
    for part, name, limit in zip(
        parts, ("header", "payload"), (MAX_HEADER_BYTES, MAX_PAYLOAD_BYTES), strict=False
    ):
        if len(part) > limit and len(parts) == 2:
            raise FrameError("oversize", f"the {name} has {len(part)} bytes; the limit is {limit}")
    try:
        if len(parts) != 2:
            raise ValueError(f"the message has {len(parts)} parts; it must have a header and samples")
        frame = _decode(_read_header(parts[0]), parts[1])
    except ValueError as error:
        raise FrameError("malformed", str(error)) from None
    if (length_s := len(frame.samples) / frame.rate_hz) > MAX_FRAME_S:
        raise FrameError("oversize", f"the frame lasts {length_s:g} s; the limit is {MAX_FRAME_S}")
    return frame


def _read_header(part: bytes) -> dict[str, Any]:
    try:
        header = json.loads(part)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict):
        raise ValueError("the header is not a JSON object")
    if (version := header.get("v")) != VERSION or isinstance(version, bool):
        raise ValueError(f"v is {version!r:.40}; this monitor reads version {VERSION}")
    if missing := [field for field in _REQUIRED if field not in header]:
        raise ValueError(f"the header lacks {', '.join(missing)}")
    return header


def _decode(header: dict[str, Any], payload: bytes) -> Frame:
    kind, index, time = header["kind"], header["index"], header.get("time")
    if kind not in ("sound", "flow"):
        raise ValueError(f"kind is {kind!r:.40}; it must be sound or flow")
    if type(index) not in (int, float) or not 0 <= index <= MAX_INDEX or index % 1:
        raise ValueError(f"index is {index!r:.40}; it must be a whole number from 0 to {MAX_INDEX}")
    if time is not None and (type(time) not in (int, float) or not 0 <= time < _LATEST_TIME):
        raise ValueError(f"time is {time!r:.40}; it must be in Unix seconds")
    if not isinstance(header["channels"], list):
        raise ValueError(f"channels is {header['channels']!r:.40}; it must be a list of names")
    channels = check_channels(header["channels"])
    if kind == "flow" and len(channels) > 1:
        raise ValueError(f"channels has {len(channels)} names; flow has one channel")
    return Frame(
        bed=check_name(header["bed"], "bed"),
        stream=check_name(header["stream"], "stream"),
        kind=kind,
        rate_hz=check_rate(header["rate_hz"], kind),
        channels=channels,
        index=int(index),
        samples=_samples(header, payload, kind, len(channels)),
        time=None if time is None else float(time),
    )


def _samples(header: dict[str, Any], payload: bytes, kind: StreamKind, width: int) -> Floats:
    name = header["dtype"]
    if not isinstance(name, str) or name not in _FULL_SCALES:
        raise ValueError(f"dtype is {name!r:.40}; it must be one of {', '.join(_FULL_SCALES)}")
    dtype = np.dtype(name).newbyteorder("<")
    row_bytes = width * dtype.itemsize
    if not payload or len(payload) % row_bytes:
        raise ValueError(f"the payload has {len(payload)} bytes; it must hold whole rows of {row_bytes}")
    if kind == "flow":
        gain, limit, unit = check_flow_unit(header.get("unit", "L/s"), "unit"), MAX_FLOW_L_S, "L/s"
    else:
        gain, limit, unit = 1 / _FULL_SCALES[name], MAX_SOUND, "times full scale"
    with np.errstate(all="ignore"):
        samples = np.frombuffer(payload, dtype).astype(np.float32) * np.float32(gain)
        if not (peak := np.abs(samples).max()) <= limit:
            raise ValueError(f"a sample is {peak:g} {unit}; all must be finite and within {limit}")
    return samples.reshape(-1, width)
