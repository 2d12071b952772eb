"""A coarse picture of a whole recording, made in one pass."""

import math

import numpy as np

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, to_analysis_band
from wheezewatch.stream.offline.pictures.columns import COARSE_HZ, TOP_HZ, Levels, extremes, spectrogram


class Overview:
    """One channel, in columns of `step_s`. Columns that are merged keep their extremes."""

    def __init__(self, step_s: float, duration_s: float) -> None:
        self._step_s = step_s
        count = math.ceil(duration_s / step_s)
        self._trace: Floats = np.full((count, 2), np.nan, np.float32)
        self._levels: Levels = np.zeros((count, round(TOP_HZ / COARSE_HZ)), np.uint8)

    def add(self, frame: Frame, column: int) -> None:
        start_s, step_s = frame.index / frame.rate_hz, self._step_s
        first, end = round(start_s / step_s), round(frame.end_index / frame.rate_hz / step_s)
        if end == first:
            return
        if end > len(self._trace):  # Some formats only estimate their length.
            more = ((0, end // 2 + end - len(self._trace)), (0, 0))
            self._levels = np.pad(self._levels, more)
            self._trace = np.pad(self._trace, more, constant_values=np.nan)
        samples, rate_hz = frame.samples[:, column], frame.rate_hz
        grid = first * step_s - start_s, step_s, end - first
        if frame.kind == "sound":
            samples, rate_hz = to_analysis_band(samples, rate_hz), ANALYSIS_RATE_HZ
            self._levels[first:end] = spectrogram(samples, *grid)
        self._trace[first:end] = extremes(samples, rate_hz, *grid)

    def trace(self, first: int, count: int, merged: int) -> Floats:
        """`count` columns from number `first` on, each made of `merged` of the overview's own."""
        part = self._trace[first * merged : (first + count) * merged]
        starts, trace = np.arange(0, len(part), merged), np.full((count, 2), np.nan, np.float32)
        trace[: len(starts), 0] = np.fmin.reduceat(part[:, 0], starts)
        trace[: len(starts), 1] = np.fmax.reduceat(part[:, 1], starts)
        return trace

    def levels(self, first: int, count: int, merged: int) -> Levels:
        part = self._levels[first * merged : (first + count) * merged]
        levels = np.zeros((count, part.shape[1]), np.uint8)
        for column, start in enumerate(range(0, len(part), merged)):
            levels[column] = part[start : start + merged].max(axis=0)
        return levels
