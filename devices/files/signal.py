"""Any one signal of a file, whole and in its own unit: an ECG as well as a breath sound."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wheezewatch.devices.files.channels.choice import find_track, unclear
from wheezewatch.devices.files.container import reading
from wheezewatch.devices.files.opening import open_container
from wheezewatch.dsp.arrays import Floats


@dataclass(frozen=True, eq=False)
class Signal:
    samples: Floats
    rate_hz: float
    name: str
    unit: str
    warnings: tuple[str, ...] = ()


def read_signal(
    path: Path,
    channel: str | None = None,
    *,
    rate_hz: float | None = None,
    start_s: float = 0.0,
    duration_s: float | None = None,
) -> Signal:
    """A stretch of one channel, which must have no gap. `rate_hz` is for a table without times."""
    container = open_container(path, rate_hz)
    if channel is None and len(container.tracks) > 1:
        raise unclear(container, "has several channels", "choose one with --channel")
    track = container.tracks[0] if channel is None else find_track(container, channel, "--channel")
    if not 0 <= start_s < container.duration_s:
        raise container.fault(f"lasts {container.duration_s:g} s, so nothing starts at {start_s:g} s")
    reached = round(start_s * track.rate_hz)
    end = math.inf if duration_s is None else reached + duration_s * track.rate_hz
    pieces = []
    with reading(path):
        for index, block in container.blocks([track], reached):
            piece = block[max(0, reached - index) : max(0, round(min(end - index, len(block)))), 0]
            if index > reached or not np.isfinite(piece).all():
                gap = reached + (0 if index > reached else int(np.isfinite(piece).argmin()))
                raise container.fault(f"has a gap at {gap / track.rate_hz:g} s; choose a stretch without one")
            pieces.append(piece)
            if (reached := reached + len(piece)) >= end - 0.5:
                break
    if not sum(map(len, pieces)):
        raise container.fault("has no samples in that stretch")
    samples = np.concatenate(pieces).astype(np.float64)
    return Signal(samples, track.rate_hz, track.label or path.stem, track.unit, tuple(container.warnings))
