"""Any part of a recording at any scale, in bounded memory.

At `zoom` z, a column lasts 2^z milliseconds. Near pictures are made from the file when they are asked for,
and far ones from an overview.
"""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from wheezewatch.devices.files.channels.streams import Stream
from wheezewatch.devices.files.container import Container, Track
from wheezewatch.devices.files.recording import Recording
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.instantaneous import demodulate
from wheezewatch.dsp.hilbert.spectrum import hilbert_spectrum
from wheezewatch.dsp.listening.windows import HOP, MARGIN
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, to_analysis_band
from wheezewatch.stream.offline.pictures.columns import (
    FINE_HZ,
    TOP_HZ,
    Levels,
    as_levels,
    extremes,
    spectrogram,
)
from wheezewatch.stream.offline.pictures.overview import Overview

MAX_HILBERT_ZOOM = 5  # further out, its thin lines merge and it takes too long
HOP_S = HOP / ANALYSIS_RATE_HZ
_BLOCK_HOPS = 32
_BLOCK_S = _BLOCK_HOPS * HOP_S
_OVERVIEW_ZOOMS = 8, 11  # a block is a whole number of columns at each
_OVERVIEW_COLUMNS = 1 << 17
_KEPT_BLOCKS, _KEPT_HOPS = 32, 800


def step_of(zoom: int) -> float:
    return 0.001 * (1 << zoom)


@dataclass(frozen=True)
class Channel:
    """Column `column` of a stream, which is `track` of its file."""

    name: str
    stream: Stream
    column: int
    file: Container
    track: Track


class Atlas:
    """Channels are given by their place in `channels`. Several threads may ask at once."""

    def __init__(self, recording: Recording, modes: ModeSettings) -> None:
        self.recording = recording
        self.channels = [
            Channel(stream.channels[column], stream, column, *source)
            for stream in recording.streams
            for column, source in enumerate((file, each) for file, tracks in stream.parts for each in tracks)
        ]
        fitting = math.ceil(math.log2(recording.duration_s / step_of(0) / _OVERVIEW_COLUMNS))
        self.overview_zoom = int(np.clip(fitting, *_OVERVIEW_ZOOMS))
        self._overviews = [Overview(step_of(self.overview_zoom), recording.duration_s) for _ in self.channels]
        self._modes = modes
        self._reading = threading.Lock()
        self._kept_block = lru_cache(_KEPT_BLOCKS)(self._read_block)
        self._modulation = lru_cache(_KEPT_HOPS)(self._demodulate)

    def survey(self) -> Iterator[float]:
        """Makes the overview, and yields the time up to which it is complete."""
        for frame in self.recording.frames(_BLOCK_S):
            yield frame.index / frame.rate_hz
            for channel, overview in zip(self.channels, self._overviews, strict=True):
                if channel.stream.name == frame.stream:
                    overview.add(frame, channel.column)

    def trace(self, channel: int, zoom: int, first: int, count: int) -> Floats:
        """`extremes` of the flow, or of the sound in the analysis band, from column `first` on."""
        if zoom >= self.overview_zoom:
            return self._overviews[channel].trace(first, count, 1 << zoom - self.overview_zoom)
        stream = self.channels[channel].stream
        rate_hz = stream.rate_hz if stream.kind == "flow" else ANALYSIS_RATE_HZ
        return self._by_block(channel, zoom, first, count, lambda x, *grid: extremes(x, rate_hz, *grid))

    def spectrogram(self, channel: int, zoom: int, first: int, count: int) -> Levels:
        if zoom >= self.overview_zoom:
            return self._overviews[channel].levels(first, count, 1 << zoom - self.overview_zoom)
        return self._by_block(channel, zoom, first, count, spectrogram)

    def hilbert(self, channel: int, zoom: int, first: int, count: int) -> Levels:
        """From the monitor's own windows and modes. `zoom` is at most `MAX_HILBERT_ZOOM`."""
        each = round(HOP_S / step_of(zoom))
        hops = range(first // each, math.ceil((first + count) / each))
        amplitude, frequency_hz = np.concatenate([self._modulation(channel, hop) for hop in hops], axis=-1)
        spectrum = hilbert_spectrum(
            amplitude, frequency_hz, ANALYSIS_RATE_HZ, step_s=step_of(zoom), step_hz=FINE_HZ, max_hz=TOP_HZ
        )
        return as_levels(spectrum.dense()[first % each :][:count])

    def sound(self, channel: int, start_s: float, end_s: float, rate_hz: int) -> Floats:
        """To listen to, with silence in gaps. Neighbouring stretches join without a click."""
        samples = _filled(self._read(start_s - HOP_S, end_s + HOP_S)[channel])
        resampled = soxr.resample(samples, self.channels[channel].stream.rate_hz, rate_hz)
        return np.asarray(resampled[round(HOP_S * rate_hz) :][: round((end_s - start_s) * rate_hz)])

    def _by_block(
        self, channel: int, zoom: int, first: int, count: int, draw: Callable[..., NDArray[Any]]
    ) -> NDArray[Any]:
        step_s, pieces = step_of(zoom), []
        each = round(_BLOCK_S / step_s)
        for block in range(first // each, math.ceil((first + count) / each)):
            start, end = max(first - block * each, 0), min(first + count - block * each, each)
            pieces.append(draw(self._block(block)[channel], HOP_S + start * step_s, step_s, end - start))
        return np.concatenate(pieces)

    def _demodulate(self, channel: int, hop: int) -> Floats:
        """Amplitude and frequency, as 2 x modes x samples."""
        block, number = divmod(hop, _BLOCK_HOPS)
        window = self._block(block)[channel][(number + 1) * HOP - MARGIN : (number + 2) * HOP + MARGIN]
        modes = decompose_window(np.nan_to_num(window), hop * HOP - MARGIN, self._modes)
        modulation = demodulate(modes, ANALYSIS_RATE_HZ)
        return np.array([each[:, MARGIN:-MARGIN] for each in (modulation.amplitude, modulation.kay_hz)])

    def _block(self, number: int) -> list[Floats]:
        with self._reading:  # Every channel's picture wants the same block at the same moment.
            return self._kept_block(number)

    def _read_block(self, number: int) -> list[Floats]:
        """With a hop to spare at each end."""
        read = self._read(number * _BLOCK_S - HOP_S, (number + 1) * _BLOCK_S + HOP_S)
        return [
            samples if channel.stream.kind == "flow" else _in_band(samples, channel.stream.rate_hz)
            for channel, samples in zip(self.channels, read, strict=True)
        ]

    def _read(self, start_s: float, end_s: float) -> list[Floats]:
        """Each channel at its own rate, with NaN where it has no samples."""
        read = {}
        for stream in self.recording.streams:
            first, end = round(start_s * stream.rate_hz), round(end_s * stream.rate_hz)
            read[stream.name] = first, np.full((end - first, len(stream.channels)), np.nan, np.float32)
        for frame in self.recording.frames(start_s=max(start_s, 0), end_s=end_s):
            first, samples = read[frame.stream]
            samples[frame.index - first : frame.end_index - first] = frame.samples
        return [read[channel.stream.name][1][:, channel.column] for channel in self.channels]


def _filled(samples: Floats) -> Floats:
    """Gaps lie at the level of the rest, since an offset would make each of their edges a click."""
    missing = np.isnan(samples)
    if not missing.any():
        return np.ascontiguousarray(samples)
    return np.where(missing, np.float32(0) if missing.all() else samples[~missing].mean(), samples)


def _in_band(samples: Floats, rate_hz: float) -> Floats:
    sound = to_analysis_band(_filled(samples), rate_hz)
    sources = (np.arange(len(sound)) * (rate_hz / ANALYSIS_RATE_HZ)).astype(int).clip(0, len(samples) - 1)
    sound[np.isnan(samples[sources])] = np.nan
    return sound
