"""A hop's level in nine bands, every 20 ms: all that is kept of the sound to find its rhythms."""

from itertools import pairwise

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.windows import HOP, MARGIN, Window
from wheezewatch.dsp.modes.kernel.lanes import LANES, aligned, load, splat, store
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

EDGES_HZ = (70, 115, 170, 250, 360, 520, 740, 1000, 1350)
BANDS = len(EDGES_HZ)  # the first lies below the lowest edge
FRAMES = 16  # of a hop
HOP_S = HOP / ANALYSIS_RATE_HZ
FRAME_S = HOP_S / FRAMES
_DEPTH = 1e-9  # of a frame's strongest band: below this lies only rounding
_TINY = 1e-30
_SETTLING, _MEMORY = 100, 200  # frames
_PULL_DB = 10.0  # a cough draws the usual level no harder than a breath does
_HALF_WAY_DB = 12.0


def _band_pass(low_hz: float, high_hz: float) -> Floats:
    """A Butterworth filter as three sections (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2): gain, then a1 and a2."""
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / ANALYSIS_RATE_HZ)
    slanted, real = (np.roots([1, -pole * (high - low), low * high]) for pole in (np.exp(2j * np.pi / 3), -1))
    pairs = np.array([*((pole, pole.conjugate()) for pole in slanted), real])
    poles = (1 + pairs) / (1 - pairs)
    gain = (high - low) ** 3 / np.prod(1 - pairs)
    return np.asarray(np.append(gain, np.column_stack((-poles.sum(axis=1), poles.prod(axis=1)))).real)


_FILTERS = aligned(np.resize([_band_pass(*edges) for edges in pairwise(EDGES_HZ)], (LANES, 7)).T)


@kernel
def _filter_bank(sound: Floats, filters: Floats, powers: Floats) -> None:
    """A band to a lane. The filters settle in the window's margin, so they need no state."""
    gain, a1, a2, b1, b2 = (
        load(filters, 0),
        load(filters, 1),
        load(filters, 2),
        load(filters, 3),
        load(filters, 4),
    )
    c1, c2 = load(filters, 5), load(filters, 6)
    u1 = u2 = v1 = v2 = w1 = w2 = splat(0)
    start = 2
    for frame in range(-1, FRAMES):
        stop, total = MARGIN + (frame + 1) * HOP // FRAMES, splat(0)
        for at in range(start, stop):
            u = gain * splat(sound[at] - sound[at - 2]) - a2 * u2 - a1 * u1
            v = u - u2 - b2 * v2 - b1 * v1
            w = v - v2 - c2 * w2 - c1 * w1
            u1, u2, v1, v2, w1, w2 = u, u1, v, v1, w, w1
            total = total + w * w
        store(powers, max(frame, 0), total / splat(stop - start))
        start = stop


@kernel
def _thump(raw: Floats, frame: int) -> float:
    """The power of a frame's slope and bend, which is that of about 20 to 70 Hz, whatever the offset."""
    slope = bend = 0.0
    for quarter in range(4):
        start, stop = (4 * frame + quarter) * len(raw) // 64, (4 * frame + quarter + 1) * len(raw) // 64
        step, total = 1 + (stop - start) // 32, 0.0
        for at in range(start, stop, step):
            total += raw[at]
        mean = total / ((stop - start + step - 1) // step)
        slope += mean * (quarter - 1.5) / 4
        bend += mean * (abs(quarter - 1.5) - 1) / 2
    return slope**2 + bend**2


@kernel
def _levels(sound: Floats, raw: Floats, filters: Floats) -> Floats:
    powers = np.empty((FRAMES, LANES), np.float32)
    _filter_bank(sound, filters, powers)
    levels = np.empty((BANDS, FRAMES), np.float32)
    for frame in range(FRAMES):
        floor = _DEPTH * powers[frame].max() + _TINY
        levels[0, frame] = 10 * np.log10(np.float32(_thump(raw, frame) + floor))
        for band in range(1, BANDS):
            levels[band, frame] = 10 * np.log10(np.float32(powers[frame, band - 1] + floor))
    return levels


def band_envelopes(window: Window) -> Floats | None:
    """BANDS x FRAMES levels in dB, or None for the short hop at either end of a stretch."""
    if window.stop - window.start < HOP:
        return None
    return _levels(window.sound, window.raw, _FILTERS)


@kernel
def contrasts(levels_db: Floats, usual_db: Floats, seen: int) -> Floats:
    """Frames x BANDS: how far each level lies from its band's usual one, squashed to between -3 and 3.

    This is what makes the rates independent of gain and of a device's colouring. `usual_db` has followed
    `seen` frames, and is moved on in place.
    """
    result = np.empty((levels_db.shape[1], BANDS), np.float32)
    for frame in range(len(result)):
        count = seen + frame + 1
        for band in range(BANDS):
            rise_db = levels_db[band, frame] - usual_db[band]
            pull_db = rise_db if count <= _SETTLING else min(max(rise_db, -_PULL_DB), _PULL_DB)
            usual_db[band] += pull_db / min(count, _MEMORY)
            rise_db = levels_db[band, frame] - usual_db[band]
            result[frame, band] = 3 * rise_db / (abs(rise_db) + _HALF_WAY_DB)
    return result
