"""What the networks see: pictures of each hop on one time-frequency grid, none of which depends on gain."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.framing import framed
from wheezewatch.dsp.hilbert.instantaneous import Demodulated
from wheezewatch.dsp.listening.windows import HOP, MARGIN
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

FRAME = 50  # 16 ms
FRAME_S = FRAME / ANALYSIS_RATE_HZ
FRAMES = HOP // FRAME
FIRST_BIN, BINS = 5, 96  # 61 to 1,221 Hz
PLANES = 5
SILENCE = 1e-24
BREATH_BINS = 32  # up to 440 Hz, where every device has breath sound
BACKGROUND_HOPS = 12  # about 4 s

LONG = 256  # 82 ms resolves close tones
FINE = 512  # 164 ms lifts a faint, low tone out of the breath sound
FIRST_FRAME = MARGIN + (FRAME - LONG) // 2
_BRIEF, _BRIEF_STEP = 32, 10  # 10 ms, about as long as a crackle
_FIRST_BRIEF = MARGIN + (_BRIEF_STEP - _BRIEF) // 2
BIN_HZ = ANALYSIS_RATE_HZ / LONG
_NEIGHBOURS_BINS = 5.0
_DYNAMIC_RANGE = 1e-6  # below it lie only a device's stop band and its rounding
_LOWEST, _HIGHEST = np.array([[-2, -2, -3, -12, -3], [9, 9, 12, 12, 10]], np.float32)
_SCALES = np.array([0.6, 0.6, 0.4, 0.25, 0.5], np.float32)
_DB = 10 / math.log(10)
_RIDGE_DB, _NEW_DB = 12.0, 4.0  # above the sound beside it, which noise seldom is, and above its own past

Spectra = NDArray[np.complex64]


def _taper(length: int) -> Floats:
    return np.hanning(length + 2)[1:-1].astype(np.float32)


def _bells(places: Floats, width: float) -> Floats:
    """A matrix that takes values at `places` to their weighted means around each bin."""
    weights = np.exp(-0.5 * (np.subtract.outer(places, np.arange(BINS)) / width) ** 2)
    return np.asarray(weights / weights.sum(0), np.float32)


_LONG_TAPER, _FINE_TAPER = _taper(LONG), _taper(FINE)
SMOOTHER = _bells(np.arange(float(BINS)), _NEIGHBOURS_BINS)
_BRIEF_BINS = np.arange(1.0, 13)
_BRIEF_WAVES = _taper(_BRIEF)[:, None] * np.exp(
    2j * np.pi * np.outer(np.arange(_BRIEF), _BRIEF_BINS) / _BRIEF
)
_BRIEF_BASIS = np.hstack([_BRIEF_WAVES.real, _BRIEF_WAVES.imag]).astype(np.float32)
_BRIEF_SPREADER = _bells(_BRIEF_BINS * LONG / _BRIEF - FIRST_BIN, 4.0)


def fine_transform(sound: Floats) -> Spectra:
    """Through a taper that ends with each frame's long one; `sound` starts earlier."""
    spectra: Spectra = fft.rfft(framed(sound[FIRST_FRAME:], FINE, FRAME)[:FRAMES] * _FINE_TAPER)
    return spectra


@kernel
def fine_peaks(fine: Spectra, power: Floats) -> None:
    """Frames x bins: the highest power of the three fine bins around each."""
    parts = fine.view(np.float32)
    for frame in range(FRAMES):
        for each in range(BINS):
            at, peak = 4 * (FIRST_BIN + each) - 2, np.float32(0)
            for part in (at, at + 2, at + 4):
                peak = max(peak, parts[frame, part] ** 2 + parts[frame, part + 1] ** 2)
            power[frame, each] = peak


@kernel
def _raise_floor(power: Floats) -> None:
    total = 0.0
    for each in power.ravel():
        total += float(each)
    power += np.float32(_DYNAMIC_RANGE * total / power.size + SILENCE)


@kernel
def _powers(long: Spectra, fine: Spectra, brief: Floats, ridges: Floats, clicks: Floats) -> bool:
    """Whether there is any sound."""
    loudest = 0.0
    for frame in range(FRAMES):
        for each in range(BINS):
            value = long[frame, FIRST_BIN + each]
            ridges[0, frame, each] = value.real**2 + value.imag**2
            loudest = max(loudest, ridges[0, frame, each])
    fine_peaks(fine, ridges[1])
    for moment in range(len(clicks)):
        for each in range(clicks.shape[1]):
            clicks[moment, each] = brief[moment, each] ** 2 + brief[moment, clicks.shape[1] + each] ** 2
    _raise_floor(ridges[0])
    _raise_floor(ridges[1])
    _raise_floor(clicks)
    return loudest > SILENCE


@kernel
def _loudest_moments(levels: Floats, loudest: Floats) -> None:
    """How far the loudest moment of each frame stands above the hop, less what chance gives."""
    for each in range(levels.shape[1]):
        usual = levels[:, each].sum() / len(levels) + 1
        for frame in range(FRAMES):
            top = -np.inf
            for moment in range(frame * FRAME // _BRIEF_STEP, (frame + 1) * FRAME // _BRIEF_STEP):
                top = max(top, levels[moment, each])
            loudest[frame, each] = top - usual


@kernel
def _compose(
    ridges: Floats, around: Floats, clicks: Floats, background: Floats, hops: int, out: Floats
) -> None:
    """`background` moves on."""
    for each in range(BINS):
        background[each] += (ridges[0, :, each].sum() / FRAMES - background[each]) / hops
    usual = background[:BREATH_BINS].sum() / np.float32(BREATH_BINS)
    for frame in range(FRAMES):
        for each in range(BINS):
            long, neighbours = ridges[0, frame, each], around[0, frame, each]
            fine = ridges[1, frame, each] - around[1, frame, each]
            planes = long - neighbours, fine, long - background[each], neighbours - usual, clicks[frame, each]
            for plane in range(PLANES):
                out[frame, each, plane] = (
                    min(max(planes[plane], _LOWEST[plane]), _HIGHEST[plane]) * _SCALES[plane]
                )


class Painter:
    """Keeps the running background that one channel's sound is measured against."""

    def __init__(self) -> None:
        self._background: Floats = np.zeros(BINS, np.float32)
        self._earlier: Floats = np.zeros(FINE - LONG, np.float32)
        self._hops = 0

    def paint(self, sound: Floats) -> Floats:
        """Frames x bins x planes for the sound of one window.

        The planes show ridges at two resolutions, what is new, the colour of the sound, and its clicks.
        """
        fine = fine_transform(np.concatenate([self._earlier, sound]))
        self._earlier = sound[HOP - len(self._earlier) : HOP]
        long = fft.rfft(framed(sound[FIRST_FRAME:], LONG, FRAME)[:FRAMES] * _LONG_TAPER)
        # Of the differences, or the loud low end would leak into every band.
        rises = framed(sound[_FIRST_BRIEF + 1 :] - sound[_FIRST_BRIEF:-1], _BRIEF, _BRIEF_STEP)
        brief = rises[: HOP // _BRIEF_STEP].copy() @ _BRIEF_BASIS
        ridges, clicks = (
            np.empty((2, FRAMES, BINS), np.float32),
            np.empty((len(brief), len(_BRIEF_BINS)), np.float32),
        )
        picture = np.zeros((FRAMES, BINS, PLANES), np.float32)
        if _powers(long, fine, brief, ridges, clicks):
            self._hops = min(self._hops + 1, BACKGROUND_HOPS)
            ridges, loudest = np.log(ridges), np.empty((FRAMES, len(_BRIEF_BINS)), np.float32)
            _loudest_moments(np.log(clicks), loudest)
            _compose(
                ridges, ridges @ SMOOTHER, loudest @ _BRIEF_SPREADER, self._background, self._hops, picture
            )
        return picture


def ridge_loudness_db(picture: Floats) -> Floats:
    """For each frame, how far its loudest ridge lies above the usual level; 0 if it has none, or only hum."""
    loudness_db = np.zeros(len(picture), np.float32)
    _loudest_ridges(picture, loudness_db)
    return loudness_db


@kernel
def _loudest_ridges(picture: Floats, loudness_db: Floats) -> None:
    for frame in range(len(picture)):
        for each in range(BINS):
            cell = picture[frame, each]
            ridge_db, rise_db = _DB * cell[0] / _SCALES[0], _DB * cell[2] / _SCALES[2]
            if ridge_db >= _RIDGE_DB and rise_db >= _NEW_DB:
                loudness_db[frame] = max(loudness_db[frame], ridge_db + _DB * cell[3] / _SCALES[3])


def concentration(modulation: Demodulated) -> Floats:
    """Frames x bins: how much of each mode's energy has its IF stay in each bin, over 48 ms.

    It is the papers' IF dispersion as a picture: near 4 along a CAS, spread thin in breath noise.
    """
    around = slice(MARGIN - FRAME, MARGIN + HOP + FRAME)
    grid = np.zeros((FRAMES + 2, BINS + 4), np.float32)  # two spare bins a side take what is out of band
    _share_out(np.array([modulation.amplitude[:, around], modulation.kay_hz[:, around]], np.float32), grid)
    picture = grid[:, 2:-2]
    return (picture[:-2] + picture[1:-1] + picture[2:]) / 3 * 4


@kernel
def _share_out(both: Floats, grid: Floats) -> None:
    """Split each sample's share of its frame's energy between the two bins around its IF."""
    for mode in range(both.shape[1]):
        for frame in range(len(grid)):
            energy = SILENCE
            for n in range(frame * FRAME, (frame + 1) * FRAME):
                energy += both[0, mode, n] ** 2
            for n in range(frame * FRAME, (frame + 1) * FRAME):
                share = both[0, mode, n] ** 2 * (1 / energy)
                position = min(max(both[1, mode, n] * (1 / BIN_HZ) - FIRST_BIN + 2, 0.0), BINS + 2.0)
                below = int(position)
                grid[frame, below] += share * (below + 1 - position)
                grid[frame, below + 1] += share * (position - below)
