"""Plain data as bytes: batches, reports and whole monitors. Unlike with pickle, the bytes cannot name a
function to call, and only this project's own classes can come out.

Little-endian: "WW", the format (2 bytes), a CRC-32 of the rest (4), the length of the tree (4), the tree as
deflated JSON, then the contents of its arrays. Whatever JSON lacks is a list that begins with a tag.
"""

import importlib
import json
import math
import re
import struct
import zlib
from collections import deque
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

FORMAT = 1
MAX_BYTES = 256_000_000  # of arrays, once unpacked
MAX_TREE_BYTES = 8_000_000  # as JSON, which takes some twenty times that once it is read
MAX_VALUES = 5_000_000  # with what is shared counted each time, as hashing or comparing it would
MAX_DIMENSIONS = 8

_PREFIX = struct.Struct("<2sHII")
_MAGIC = b"WW"
_OWN_MODULES = ("wheezewatch.dsp.", "wheezewatch.devices.frame", "wheezewatch.stream.")
_ATOMS = (type(None), bool, int, float, str)
_COLLECTIONS: dict[str, type] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_NUMBER_TYPE = re.compile(r"[<>|][biufc][0-9]{1,2}")  # NumPy would parse other names as a little program
_INT16_SCALE = np.float32(1 << 15)

T = TypeVar("T")


class PackingError(ValueError):
    """Something that is not plain data, or bytes that do not hold what was expected."""


def pack(value: object) -> bytes:
    """An object that is held in two places is still one object after `unpack`.

    >>> unpack(pack({"recent": deque([1.5], maxlen=3)}), dict)
    {'recent': deque([1.5], maxlen=3)}
    """
    writer = _Writer()
    text = json.dumps(writer.write(value), separators=(",", ":")).encode()
    if len(text) > MAX_TREE_BYTES:
        raise PackingError(f"it has {len(text)} bytes beside its arrays; the limit is {MAX_TREE_BYTES}")
    tree = zlib.compress(text, 1)
    body = b"".join([tree, *writer.blobs])
    return _PREFIX.pack(_MAGIC, FORMAT, zlib.crc32(body), len(tree)) + body


def unpack(data: bytes, kind: type[T]) -> T:
    """Raises `PackingError`, whatever is wrong."""
    if len(data) < _PREFIX.size or not data.startswith(_MAGIC):
        raise PackingError("the data was not written by wheezewatch")
    _, version, checksum, tree_bytes = _PREFIX.unpack_from(data)
    if version != FORMAT:
        raise PackingError(f"the data has format {version}, and this release reads format {FORMAT}")
    body = memoryview(data)[_PREFIX.size :]
    if zlib.crc32(body) != checksum:
        raise PackingError("the data is damaged or cut short")
    try:
        text = zlib.decompressobj().decompress(body[:tree_bytes], MAX_TREE_BYTES + 1)
        if len(text) > MAX_TREE_BYTES:
            raise PackingError(f"it has over {MAX_TREE_BYTES} bytes beside its arrays")
        value = _Reader(body[tree_bytes:]).read(json.loads(text))
    except Exception as error:  # a class's own validation or hashing may raise anything
        raise PackingError(f"the data cannot be read: {error!s:.300}") from None
    if not isinstance(value, kind):
        raise PackingError(f"the data holds a {type(value).__name__}, where a {kind.__name__} is expected")
    return value


@cache
def _own_class(module: str, name: str) -> type:
    """A class that one of our modules defines. One that it only imports does not count."""
    try:
        found = (
            getattr(importlib.import_module(module), name, None) if module.startswith(_OWN_MODULES) else None
        )
    except ImportError:
        found = None
    if not isinstance(found, type) or found.__module__ != module:
        raise PackingError(f"{module}.{name} is neither plain data nor a class of wheezewatch")
    return found


@cache
def _required(kind: type) -> set[str]:
    known = fields(kind) if is_dataclass(kind) else ()
    return {each.name for each in known if each.default is MISSING and each.default_factory is MISSING}


class _Writer:
    def __init__(self) -> None:
        self.blobs: list[bytes] = []
        self._numbers: dict[int, int] = {}

    def write(self, value: Any) -> Any:
        if type(value) in _ATOMS:
            return value
        if id(value) in self._numbers:
            return ["same", self._numbers[id(value)]]
        self._numbers[id(value)] = len(self._numbers)
        return self._tagged(value, type(value))

    def _tagged(self, value: Any, kind: type) -> list[Any]:
        if _COLLECTIONS.get(kind.__name__) is kind:
            return [kind.__name__, *map(self.write, value)]
        if kind is deque:
            return ["deque", value.maxlen, *map(self.write, value)]
        if kind is dict:
            return ["dict", *([self.write(key), self.write(item)] for key, item in value.items())]
        if kind is bytes:
            self.blobs.append(value)
            return ["bytes", len(value)]
        if isinstance(value, Path):
            return ["path", str(value)]
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufc":
            flat = np.ravel(value)
            return [
                "array" if kind is np.ndarray else "number",
                flat.dtype.str,
                value.shape,
                self._store(flat),
            ]
        _own_class(kind.__module__, kind.__qualname__)
        if not hasattr(value, "__dict__"):
            raise PackingError(f"{kind.__qualname__} does not keep its state in plain attributes")
        state = {name: self.write(item) for name, item in vars(value).items()}
        return ["object", kind.__module__, kind.__qualname__, state]

    def _store(self, flat: np.ndarray) -> str:
        """Keep the cells in the smallest of three exact forms, and name it."""
        if flat.itemsize <= 8:
            filled = flat.view(f"u{flat.itemsize}") != 0
            if 2 * np.count_nonzero(filled) < len(flat):
                self.blobs += [np.packbits(filled).tobytes(), flat[filled].tobytes()]
                return "sparse"
        if flat.dtype == np.float32 and _as_int16(flat[:64]) is not None:
            whole = _as_int16(flat)
            if whole is not None:
                self.blobs.append(whole.tobytes())
                return "int16"
        self.blobs.append(flat.tobytes())
        return "raw"


def _as_int16(samples: np.ndarray) -> np.ndarray | None:
    """The 16-bit samples that these floats were made from, if they were."""
    with np.errstate(all="ignore"):
        whole = (samples * _INT16_SCALE).astype("<i2")
    return whole if (whole / _INT16_SCALE).tobytes() == samples.tobytes() else None


class _Reader:
    def __init__(self, blobs: memoryview) -> None:
        self._blobs = blobs
        self._room = MAX_BYTES
        self._made: dict[int, object] = {}
        self._weights: dict[int, int] = {}
        self._count = self._values = 0

    def read(self, node: Any) -> Any:
        self._values += 1
        if type(node) in _ATOMS:
            return node
        tag, *parts = node
        if tag == "same":
            self._values += self._weights.get(parts[0], 0)
            if self._values > MAX_VALUES:
                raise PackingError(f"it holds over {MAX_VALUES} values")
            return self._made[parts[0]]
        number, self._count, before = self._count, self._count + 1, self._values
        self._made[number] = value = (
            self._object(number, *parts) if tag == "object" else self._plain(tag, parts)
        )
        self._weights[number] = self._values - before
        return value

    def _plain(self, tag: str, parts: list[Any]) -> object:
        match tag:
            case "deque":
                return deque(map(self.read, parts[1:]), parts[0])
            case "dict":
                return {self.read(key): self.read(item) for key, item in parts}
            case "bytes":
                return self._take(np.dtype(np.uint8), *parts).tobytes()
            case "path":
                return Path(*parts)
            case "array":
                return self._array(*parts)
            case "number":
                return self._array(*parts)[()]
        return _COLLECTIONS[tag](map(self.read, parts))

    def _object(self, number: int, module: str, name: str, state: dict[str, Any]) -> object:
        kind = _own_class(str(module), str(name))
        required = _required(kind)
        if issubclass(kind, BaseModel):
            return kind.model_validate({key: self.read(item) for key, item in dict(state).items()})
        if missing := required - state.keys():
            raise PackingError(f"its {name} has no {min(missing)}")
        self._made[number] = value = object.__new__(kind)  # its parts may refer back to it
        vars(value).update({key: self.read(item) for key, item in dict(state).items()})
        return value

    def _array(self, dtype_name: str, shape: list[int], form: str) -> np.ndarray:
        if not _NUMBER_TYPE.fullmatch(dtype_name):
            raise PackingError(f"its arrays must hold numbers, not {dtype_name!r:.40}")
        if len(shape) > MAX_DIMENSIONS or not all(type(side) is int and side >= 0 for side in shape):
            raise PackingError(f"an array's shape must be up to {MAX_DIMENSIONS} whole numbers")
        dtype, count = np.dtype(dtype_name), math.prod(shape)
        self._room -= count * dtype.itemsize
        if self._room < 0:
            raise PackingError(f"its arrays may have at most {MAX_BYTES} bytes")
        flat = np.zeros(count, dtype)
        if form == "sparse":
            filled = np.unpackbits(self._take(np.dtype(np.uint8), -(-count // 8)), count=count).view(np.bool_)
            flat[filled] = self._take(dtype, int(np.count_nonzero(filled)))
        elif form == "int16" and dtype == np.float32:
            flat[:] = self._take(np.dtype("<i2"), count) / _INT16_SCALE
        else:
            flat[:] = self._take(dtype, count)
        return flat.reshape(shape)

    def _take(self, dtype: np.dtype[Any], count: int) -> np.ndarray:
        cells = np.frombuffer(self._blobs, dtype, count)
        self._blobs = self._blobs[cells.nbytes :]
        return cells
