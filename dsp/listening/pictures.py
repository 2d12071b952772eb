"""What the networks see: pictures of each hop on one time-frequency grid, none of which depends on gain."""

import numpy as np
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.framing import framed
from wheezewatch.dsp.hilbert.instantaneous import Demodulated
from wheezewatch.dsp.listening.windows import HOP, MARGIN
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

FRAME = 50  # 16 ms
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
_BIN_HZ = ANALYSIS_RATE_HZ / LONG
_NEIGHBOURS_BINS = 5.0
_DYNAMIC_RANGE = 1e-6  # below it lie only a device's stop band and its rounding
_LOWEST, _HIGHEST = np.array([[-2, -2, -3, -12, -3], [9, 9, 12, 12, 10]], np.float32)[..., None, None]
_SCALES = np.array([0.6, 0.6, 0.4, 0.25, 0.5], np.float32)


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


def fine_spectra(sound: Floats) -> Floats:
    """Power (frames x bins) through a taper that ends with each frame's long one; `sound` starts earlier."""
    frames = framed(sound[FIRST_FRAME:], FINE, FRAME)[:FRAMES]
    power = np.abs(fft.rfft(frames * _FINE_TAPER)[:, 2 * FIRST_BIN - 1 : 2 * (FIRST_BIN + BINS)]) ** 2
    peaks: Floats = np.maximum(np.maximum(power[:, :-1:2], power[:, 1::2]), power[:, 2::2])
    return peaks


def _log(power: Floats) -> Floats:
    floored: Floats = power + (_DYNAMIC_RANGE * float(power.sum()) / power.size + SILENCE)
    return np.log(floored)


def _clicks(sound: Floats) -> Floats:
    """How far the loudest moment of each frame stands above the hop."""
    first = MARGIN + (_BRIEF_STEP - _BRIEF) // 2
    rises = sound[first + 1 :] - sound[first:-1]  # or the loud low end would leak into every band
    parts = np.square(framed(rises, _BRIEF, _BRIEF_STEP)[: HOP // _BRIEF_STEP].copy() @ _BRIEF_BASIS)
    levels = _log(parts[:, : len(_BRIEF_BINS)] + parts[:, len(_BRIEF_BINS) :])
    loudest = levels.reshape(FRAMES, -1, len(_BRIEF_BINS)).max(1) - levels.sum(0) / len(levels)
    clicks: Floats = (loudest - 1) @ _BRIEF_SPREADER
    return clicks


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
        longer = np.concatenate([self._earlier, sound])
        self._earlier = sound[HOP - len(self._earlier) : HOP]
        frames = framed(sound[FIRST_FRAME:], LONG, FRAME)[:FRAMES]
        power = np.abs(fft.rfft(frames * _LONG_TAPER)[:, FIRST_BIN : FIRST_BIN + BINS]) ** 2
        if power.max() <= SILENCE:
            return np.zeros((FRAMES, BINS, PLANES), np.float32)
        long, fine = _log(power), _log(fine_spectra(longer))
        neighbours = long @ SMOOTHER
        self._hops = min(self._hops + 1, BACKGROUND_HOPS)
        self._background = self._background + (long.sum(0) / FRAMES - self._background) / self._hops
        usual = self._background[:BREATH_BINS].sum() / BREATH_BINS
        planes = np.array(
            [
                long - neighbours,
                fine - fine @ SMOOTHER,
                long - self._background,
                neighbours - usual,
                _clicks(sound),
            ]
        )
        planes = np.minimum(np.maximum(planes, _LOWEST), _HIGHEST) * _SCALES[:, None, None]
        return np.ascontiguousarray(planes.transpose(1, 2, 0))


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
                position = min(max(both[1, mode, n] * (1 / _BIN_HZ) - FIRST_BIN + 2, 0.0), BINS + 2.0)
                below = int(position)
                grid[frame, below] += share * (below + 1 - position)
                grid[frame, below + 1] += share * (position - below)
