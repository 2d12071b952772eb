"""Samples in memory as a recording, so that they are checked and read just as a file's are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wheezewatch.devices.files.channels.choice import ChannelChoice, says_what_it_is
from wheezewatch.devices.files.channels.streams import plan_streams
from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.files.recording import Recording
from wheezewatch.devices.files.table.headings import split_heading
from wheezewatch.devices.files.table.layout import Column
from wheezewatch.devices.files.table.timing import find_time_column, is_counter, rises
from wheezewatch.devices.frame import StreamKind
from wheezewatch.devices.limits import MAX_CHANNELS, check_rate

_BLOCK_SAMPLES = 1 << 16


class _Samples(Container):
    def __init__(self, samples: ArrayLike, rate_hz: float, kind: StreamKind) -> None:
        super().__init__(Path(f"the {kind}"))
        if np.ndim(rate_hz) or rate_hz is None:
            raise ValueError(f"the rate of the {kind} must be one number, and come after the samples")
        rate_hz, (values, headings) = check_rate(float(rate_hz), kind), _values_of(samples)
        most = MAX_CHANNELS if kind == "sound" else 1
        if values.dtype.kind not in "fiu":
            raise ValueError(f"the {kind} must be real numbers, not {values.dtype}")
        too_wide = values.ndim == 2 and not headings and min(values.shape) > most
        if not values.size or values.ndim not in (1, 2) or too_wide:
            raise ValueError(f"the {kind} has the shape {values.shape}; it must be samples x at most {most}")
        values = values.reshape(len(values), -1)
        self._values = values.T if values.shape[1] > most and not headings else values
        self.duration_s = len(self._values) / rate_hz
        # Wider integers seldom use their whole range, and are scaled by their peak as floats are.
        full_scale = 32768.0 if kind == "sound" and values.dtype == np.int16 else None
        for number in range(1, self._values.shape[1] + 1):
            label, unit = headings[number - 1] if headings else ("", "")
            if kind == "flow" and self._values.shape[1] == 1:
                label, unit = "flow", unit or "L/s"
            self.tracks.append(Track(number, label, unit, rate_hz, full_scale))
        if len(self.tracks) > 1 and not headings and rises(self._values[:, 0].astype(np.float64)):
            self.warn("has a first column that only rises, which is taken for times and left out")
            del self.tracks[0]
        self.is_audio = kind == "sound" and not any(map(says_what_it_is, self.tracks))

    def gaps_of(self, tracks: Sequence[Track]) -> list[int]:
        # A mask can hide integers too.
        return super().gaps_of([replace(track, full_scale=None) for track in tracks])

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        columns = [track.number - 1 for track in tracks]
        for index in range(start, len(self._values), _BLOCK_SAMPLES):
            block = self._values[index : index + _BLOCK_SAMPLES, columns].astype(np.float64)
            yield index, np.ma.filled(block, np.nan)


def _values_of(samples: Any) -> tuple[Any, list[tuple[str, str]]]:
    """An array that keeps its mask. A data frame gives its headings too, less its times and row numbers."""
    if not any(isinstance(name, str) for name in getattr(samples, "columns", ())):
        parts = samples[:MAX_CHANNELS] if isinstance(samples, list) else [samples]
        return np.ma.asarray(samples) if any(map(np.ma.isMA, parts)) else np.asarray(samples), []
    if len(set(names := list(samples.columns))) < len(names):
        raise ValueError(f"the columns are {names}; no name may come twice")
    arrays = [np.asarray(samples[name]) for name in names]
    columns = [Column(at, *split_heading(str(name)), ".", "") for at, name in enumerate(names)]
    time = find_time_column(columns, arrays[0] if arrays[0].dtype.kind in "fiu" else np.empty(0))
    kept = [
        (array, (column.label, column.unit))
        for array, column in zip(arrays, columns, strict=True)
        if not (column is time or is_counter(column) or array.dtype.kind in "mM")
    ]
    return np.transpose([array for array, _ in kept]), [heading for _, heading in kept]


def recording_of(
    sound: ArrayLike, rate_hz: float, flow: tuple[ArrayLike, float] | None, choice: ChannelChoice, bed: str
) -> Recording:
    heard = _Samples(sound, rate_hz, "sound")
    if flow is not None and not (isinstance(flow, tuple | list) and len(flow) == 2):
        raise ValueError("flow needs its rate, as in flow=(samples, 100)")
    breathed = None if flow is None else _Samples(*flow, "flow")
    return Recording([heard, *filter(None, [breathed])], plan_streams([heard], breathed, choice), bed)
