"""Analysis areas: where the IF of a mode is steady (Lozano 2016, §6.1.1)."""

from dataclasses import dataclass
from typing import Literal

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.instantaneous import dispersion
from wheezewatch.dsp.listening.cas.published.segments import STEP, STEP_S, find_segments
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

AreaType = Literal["high", "low", "normal"]
_HIGH_PITCHED_HZ = 250.0


@dataclass(frozen=True)
class Area:
    """`mode` counts from 0."""

    start_s: float
    end_s: float
    low_hz: float
    high_hz: float
    mode: int
    type: AreaType


def find_areas(frequency_hz: Floats, span_s: tuple[float, float]) -> list[Area]:
    """One for each candidate segment. It is a CAS area if the detector heard CAS in most of it."""
    areas = []
    for mode, spread_hz in enumerate(dispersion(frequency_hz, ANALYSIS_RATE_HZ)[:, ::STEP]):
        for segment in find_segments(spread_hz / (spread_hz.mean() or 1.0)):
            start_s, end_s = segment.start * STEP_S, segment.stop * STEP_S
            heard_s = min(end_s, span_s[1]) - max(start_s, span_s[0])
            if segment.candidate and heard_s > 0:
                hz = frequency_hz[mode, segment.start * STEP : segment.stop * STEP]
                mean_hz, deviation_hz = float(hz.mean()), float(hz.std())
                pitched: AreaType = "high" if mean_hz > _HIGH_PITCHED_HZ else "low"
                kind: AreaType = pitched if 2 * heard_s >= end_s - start_s else "normal"
                areas.append(Area(start_s, end_s, mean_hz - deviation_hz, mean_hz + deviation_hz, mode, kind))
    return areas
