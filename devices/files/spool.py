"""Keeps what was slow to parse in a nameless temporary file, so that memory stays flat."""

import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from wheezewatch.devices.files.container import Block, Track
from wheezewatch.dsp.arrays import Floats


class Spool:
    """Arrays, to be had again in any order."""

    def __init__(self, arrays: Iterable[Floats]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._places = []
        for array in arrays:
            self._places.append((self._file.tell(), array.nbytes, array.dtype, array.shape))
            self._file.write(array.tobytes())

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, number: int) -> Floats:
        offset, size, dtype, shape = self._places[number]
        with self._lock:
            self._file.seek(offset)
            return np.frombuffer(self._file.read(size), dtype).reshape(shape)


class Seeker:
    """For a format that can only be read from its start. The first seek reads it all, once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: dict[tuple[Track, ...], tuple[list[int], Spool]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Seeker, ()

    def blocks(
        self, read: Callable[[Sequence[Track]], Iterator[Block]], tracks: Sequence[Track], start: int
    ) -> Iterator[Block]:
        if not start and tuple(tracks) not in self._kept:
            return read(tracks)
        with self._lock:
            if tuple(tracks) not in self._kept:
                self._kept[tuple(tracks)] = _keep(read(tracks))
        indexes, spool = self._kept[tuple(tracks)]
        return (
            (indexes[at], spool[at]) for at in range(max(0, bisect_right(indexes, start) - 1), len(spool))
        )


def _keep(blocks: Iterator[Block]) -> tuple[list[int], Spool]:
    indexes = []

    def arrays() -> Iterator[Floats]:
        for index, samples in blocks:
            indexes.append(index)
            yield samples

    return indexes, Spool(arrays())
