"""The evidence that the network sees: five pictures on one time-frequency grid, none of which depends on gain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.cas.windows import HOP, MARGIN
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

FRAME = 50  # 16 ms
STEP = 2 * FRAME  # the network takes two frames and two bins as one cell
STEP_S = STEP / ANALYSIS_RATE_HZ
FRAMES = HOP // FRAME
FIRST_BIN, BINS = 5, 96  # 61 to 1,221 Hz
PLANES = 5
HILBERT_PLANE = 4

_LONG, _SHORT = 256, 128  # 82 ms resolves close tones; 41 ms follows fast glides
_BIN_HZ = ANALYSIS_RATE_HZ / _LONG
_NEIGHBOURS_BINS = 5.0
_BACKGROUND_HOPS = 12  # about 4 s
_SILENCE = 1e-24


def _tapers() -> Floats:
    tapers = np.stack(
        [np.pad(np.hanning(length + 2)[1:-1], (_LONG - length) // 2) for length in (_LONG, _SHORT)]
    )
    return np.asarray(tapers / np.linalg.norm(tapers, axis=1, keepdims=True), np.float32)[:, None]


def _smoother() -> Floats:
    weights = np.exp(-0.5 * (np.subtract.outer(np.arange(BINS), np.arange(BINS)) / _NEIGHBOURS_BINS) ** 2)
    return np.asarray(weights / weights.sum(0), np.float32)


_TAPERS, _SMOOTHER = _tapers(), _smoother()


def spectra(sound: Floats) -> Floats:
    """Power (long and short taper x frames x bins) of one window's hop."""
    frames = sliding_window_view(sound, _LONG)[MARGIN + (FRAME - _LONG) // 2 :: FRAME][:FRAMES]
    power: Floats = np.abs(fft.rfft(frames * _TAPERS)[..., FIRST_BIN : FIRST_BIN + BINS]) ** 2
    return power


def concentration(amplitude: Floats, frequency_hz: Floats) -> Floats:
    """Frames x bins: the share of a mode's energy whose IF stays in each bin, over 48 ms.

    It is the papers' IF dispersion as a picture: near 1 along a CAS, spread thin in breath noise.
    """
    frames = FRAMES + 2
    around = slice(MARGIN - FRAME, MARGIN + HOP + FRAME)
    energy = np.square(amplitude[:, around]).reshape(-1, frames, FRAME)
    shares = (energy / (energy.sum(2, keepdims=True) + _SILENCE)).reshape(len(amplitude), -1)
    # One spare bin on each side takes what lies outside the band.
    position = np.clip(frequency_hz[:, around] / _BIN_HZ - FIRST_BIN + 2, 0, BINS + 2)
    below = position.astype(np.intp)
    cells = (below + np.arange(frames).repeat(FRAME) * (BINS + 4)).ravel()
    upper = (shares * (position - below)).ravel()
    size = frames * (BINS + 4)
    grid = np.bincount(cells, shares.ravel() - upper, size) + np.bincount(cells + 1, upper, size)
    picture = grid.reshape(frames, -1)[:, 2:-2]
    return (picture[:-2] + picture[1:-1] + picture[2:]) / 3


class Evidence:
    """Keeps the running background that one channel's sound is measured against."""

    def __init__(self) -> None:
        self._background: Floats = np.zeros(BINS, np.float32)
        self._hops = 0

    def features(self, sound: Floats, amplitude: Floats, frequency_hz: Floats) -> Floats:
        """Steps x bands x channels for one window, given its modes' IA and IF."""
        planes = np.zeros((PLANES, FRAMES, BINS), np.float32)
        power = spectra(sound)
        if (mean_power := float(power[0].mean())) > _SILENCE:
            # The floor keeps the empty bins of a clean signal from looking like structure.
            long, short = np.log(power + 1e-6 * mean_power)
            neighbours = long @ _SMOOTHER
            self._hops = min(self._hops + 1, _BACKGROUND_HOPS)
            self._background = self._background + (long.mean(0) - self._background) / self._hops
            planes[0], planes[1], planes[2] = long - neighbours, short - neighbours, long - self._background
            planes[:3] = 0.6 * np.log(
                np.exp(np.minimum(planes[:3], 10)) + 0.3
            )  # peaks matter, not the depth of dips
            planes[3] = 0.2 * np.clip(neighbours - self._background[:32].mean(), -10, 10)
            planes[HILBERT_PLANE] = 4 * concentration(amplitude, frequency_hz)
        cells = planes.reshape(PLANES, FRAMES // 2, 2, BINS // 2, 2).transpose(1, 3, 0, 2, 4)
        return cells.reshape(FRAMES // 2, BINS // 2, 4 * PLANES)
