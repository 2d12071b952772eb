"""What the network sees: seven pictures on one time-frequency grid, none of which depends on gain."""

import numpy as np
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.framing import framed
from wheezewatch.dsp.listening.windows import HOP, MARGIN
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

FRAME = 50  # 16 ms
STEP = 2 * FRAME  # the network takes two frames and two bins as one cell
STEP_S = STEP / ANALYSIS_RATE_HZ
FRAMES = HOP // FRAME
FIRST_BIN, BINS = 5, 96  # 61 to 1,221 Hz
PLANES = 7
HILBERT_PLANE = 4

_LONG, _SHORT = 256, 128  # 82 ms resolves close tones; 41 ms follows fast glides
_FINE = 512  # 164 ms lifts a faint, low tone out of the breath sound
_FIRST_FRAME = MARGIN + (FRAME - _LONG) // 2
_BREATH_BINS = 32  # up to 440 Hz, where every device has breath sound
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
_FINE_TAPER = np.hanning(_FINE + 2)[1:-1].astype(np.float32)


def _spectra(sound: Floats) -> Floats:
    """Power (long and short taper x frames x bins) of one window's hop."""
    frames = framed(sound[_FIRST_FRAME:], _LONG, FRAME)[:FRAMES]
    power: Floats = np.abs(fft.rfft(frames * _TAPERS)[..., FIRST_BIN : FIRST_BIN + BINS]) ** 2
    return power


def concentration(amplitude: Floats, frequency_hz: Floats) -> Floats:
    """Frames x bins: the share of a mode's energy whose IF stays in each bin, over 48 ms.

    It is the papers' IF dispersion as a picture: near 1 along a CAS, spread thin in breath noise.
    """
    around = slice(MARGIN - FRAME, MARGIN + HOP + FRAME)
    grid = np.zeros((FRAMES + 2, BINS + 4), np.float32)  # two spare bins a side take what is out of band
    _share_out(np.array([amplitude[:, around], frequency_hz[:, around]], np.float32), grid)
    picture = grid[:, 2:-2]
    return (picture[:-2] + picture[1:-1] + picture[2:]) / 3


@kernel
def _share_out(both: Floats, grid: Floats) -> None:
    """Split each sample's share of its frame's energy between the two bins around its IF."""
    for mode in range(both.shape[1]):
        for frame in range(len(grid)):
            energy = _SILENCE
            for n in range(frame * FRAME, (frame + 1) * FRAME):
                energy += both[0, mode, n] ** 2
            for n in range(frame * FRAME, (frame + 1) * FRAME):
                share = both[0, mode, n] ** 2 * (1 / energy)
                position = min(max(both[1, mode, n] * (1 / _BIN_HZ) - FIRST_BIN + 2, 0.0), BINS + 2.0)
                below = int(position)
                grid[frame, below] += share * (below + 1 - position)
                grid[frame, below + 1] += share * (position - below)


def _fine_spectra(sound: Floats) -> Floats:
    """Power (frames x bins) through a taper that ends with each frame's long one; `sound` starts earlier."""
    frames = framed(sound[_FIRST_FRAME:], _FINE, FRAME)[:FRAMES]
    power = np.abs(fft.rfft(frames * _FINE_TAPER)[:, 2 * FIRST_BIN - 1 : 2 * (FIRST_BIN + BINS)]) ** 2
    peaks: Floats = np.maximum(np.maximum(power[:, :-1:2], power[:, 1::2]), power[:, 2::2])
    return peaks


def _log(power: Floats) -> Floats:
    """With a floor, which keeps the empty bins of a clean signal from looking like structure."""
    floored: Floats = power + (1e-8 * float(power.mean()) + _SILENCE)
    return np.log(floored)


def _peaks(log_ratio: Floats) -> Floats:
    """Squashed below zero: how deep a dip is says nothing."""
    return 0.6 * np.log(np.exp(np.minimum(log_ratio, 10)) + 0.3)


class Evidence:
    """Keeps the running background that one channel's sound is measured against."""

    def __init__(self) -> None:
        self._background: Floats = np.zeros(BINS, np.float32)
        self._earlier: Floats = np.zeros(_FINE - _LONG, np.float32)
        self._hops = 0

    def features(self, sound: Floats, amplitude: Floats, frequency_hz: Floats) -> Floats:
        """Steps x bands x channels for one window, given its modes' IA and IF."""
        longer = np.concatenate([self._earlier, sound])
        self._earlier = sound[HOP - len(self._earlier) : HOP]
        planes = np.zeros((PLANES, FRAMES, BINS), np.float32)
        power = _spectra(sound)
        if power.mean() > _SILENCE:
            (long, short), fine = _log(power), _log(_fine_spectra(longer))
            neighbours = long @ _SMOOTHER
            self._hops = min(self._hops + 1, _BACKGROUND_HOPS)
            self._background = self._background + (long.mean(0) - self._background) / self._hops
            planes[:] = (
                _peaks(long - neighbours),
                _peaks(short - neighbours),
                _peaks(long - self._background),
                0.2 * np.clip(neighbours - self._background[:_BREATH_BINS].mean(), -10, 10),
                4 * concentration(amplitude, frequency_hz),
                _peaks(fine - fine @ _SMOOTHER),
                5 * power[0] / (power[0].sum(1, keepdims=True) + _SILENCE),
            )
        cells = planes.reshape(PLANES, FRAMES // 2, 2, BINS // 2, 2).transpose(1, 3, 0, 2, 4)
        return cells.reshape(FRAMES // 2, BINS // 2, 4 * PLANES)
