"""Samples in memory as a recording, so that they are checked and read just as a file's are."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.channels.streams import plan_streams
from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.files.recording import Recording
from wheezewatch.devices.frame import StreamKind
from wheezewatch.devices.limits import MAX_CHANNELS, check_rate

_BLOCK_SAMPLES = 1 << 16


class _Samples(Container):
    def __init__(self, samples: ArrayLike, rate_hz: float, kind: StreamKind) -> None:
        super().__init__(Path(f"the {kind}"))
        rate_hz, values = check_rate(float(rate_hz), kind), np.asarray(samples)
        most = MAX_CHANNELS if kind == "sound" else 1
        if values.dtype.kind not in "fiu":
            raise ValueError(f"the {kind} must be real numbers, not {values.dtype}")
        if not values.size or values.ndim not in (1, 2) or (values.ndim == 2 and min(values.shape) > most):
            raise ValueError(f"the {kind} has the shape {values.shape}; it must be samples x at most {most}")
        values = values.reshape(len(values), -1)
        self._values = values.T if values.shape[1] > most else values
        self.is_audio = kind == "sound"
        self.duration_s = len(self._values) / rate_hz
        # Wider integers seldom use their whole range, and are scaled by their peak as floats are.
        full_scale = 32768.0 if self.is_audio and values.dtype == np.int16 else None
        label, unit = ("", "") if self.is_audio else ("flow", "L/s")
        self.tracks = [Track(n + 1, label, unit, rate_hz, full_scale) for n in range(self._values.shape[1])]

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        columns = [track.number - 1 for track in tracks]
        for index in range(start, len(self._values), _BLOCK_SAMPLES):
            yield index, self._values[index : index + _BLOCK_SAMPLES, columns].astype(np.float64)


def recording_of(
    sound: ArrayLike, rate_hz: float, flow: tuple[ArrayLike, float] | None, choice: ChannelChoice, bed: str
) -> Recording:
    heard = _Samples(sound, rate_hz, "sound")
    breathed = None if flow is None else _Samples(*flow, "flow")
    return Recording([heard, *filter(None, [breathed])], plan_streams([heard], breathed, choice), bed)
