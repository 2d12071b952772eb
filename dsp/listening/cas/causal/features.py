"""What a model of format 1 sees: seven pictures on one time-frequency grid."""

import numpy as np
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.framing import framed
from wheezewatch.dsp.hilbert.instantaneous import Demodulated
from wheezewatch.dsp.listening.pictures import (
    BACKGROUND_HOPS,
    BINS,
    BREATH_BINS,
    FINE,
    FIRST_BIN,
    FIRST_FRAME,
    FRAME,
    FRAMES,
    LONG,
    SILENCE,
    SMOOTHER,
    concentration,
    fine_peaks,
    fine_transform,
)
from wheezewatch.dsp.listening.windows import HOP
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

STEP = 2 * FRAME  # the network takes two frames and two bins as one cell
STEP_S = STEP / ANALYSIS_RATE_HZ
PLANES = 7
_SHORT = 128  # 41 ms follows fast glides


def _tapers() -> Floats:
    tapers = np.stack(
        [np.pad(np.hanning(length + 2)[1:-1], (LONG - length) // 2) for length in (LONG, _SHORT)]
    )
    return np.asarray(tapers / np.linalg.norm(tapers, axis=1, keepdims=True), np.float32)[:, None]


_TAPERS = _tapers()


def _spectra(sound: Floats) -> Floats:
    """Power (long and short taper x frames x bins) of one window's hop."""
    frames = framed(sound[FIRST_FRAME:], LONG, FRAME)[:FRAMES]
    power: Floats = np.abs(fft.rfft(frames * _TAPERS)[..., FIRST_BIN : FIRST_BIN + BINS]) ** 2
    return power


def _log(power: Floats) -> Floats:
    """With a floor, which keeps the empty bins of a clean signal from looking like structure."""
    floored: Floats = power + (1e-8 * float(power.mean()) + SILENCE)
    return np.log(floored)


def _peaks(log_ratio: Floats) -> Floats:
    """Squashed below zero: how deep a dip is says nothing."""
    return 0.6 * np.log(np.exp(np.minimum(log_ratio, 10)) + 0.3)


class Evidence:
    """Keeps the running background that one channel's sound is measured against."""

    def __init__(self) -> None:
        self._background: Floats = np.zeros(BINS, np.float32)
        self._earlier: Floats = np.zeros(FINE - LONG, np.float32)
        self._hops = 0

    def features(self, sound: Floats, modulation: Demodulated) -> Floats:
        """Steps x bands x channels for one window, given its modes' IA and IF."""
        longer = np.concatenate([self._earlier, sound])
        self._earlier = sound[HOP - len(self._earlier) : HOP]
        planes = np.zeros((PLANES, FRAMES, BINS), np.float32)
        power = _spectra(sound)
        if power.mean() > SILENCE:
            fine_peaks(fine_transform(longer), fine := np.empty((FRAMES, BINS), np.float32))
            (long, short), fine = _log(power), _log(fine)
            neighbours = long @ SMOOTHER
            self._hops = min(self._hops + 1, BACKGROUND_HOPS)
            self._background = self._background + (long.mean(0) - self._background) / self._hops
            planes[:] = (
                _peaks(long - neighbours),
                _peaks(short - neighbours),
                _peaks(long - self._background),
                0.2 * np.clip(neighbours - self._background[:BREATH_BINS].mean(), -10, 10),
                concentration(modulation),
                _peaks(fine - fine @ SMOOTHER),
                5 * power[0] / (power[0].sum(1, keepdims=True) + SILENCE),
            )
        cells = planes.reshape(PLANES, FRAMES // 2, 2, BINS // 2, 2).transpose(1, 3, 0, 2, 4)
        return cells.reshape(FRAMES // 2, BINS // 2, 4 * PLANES)
