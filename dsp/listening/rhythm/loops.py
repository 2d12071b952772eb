"""Tells a recording that is played over and over from breathing."""

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAME_S
from wheezewatch.dsp.modes.kernel.lanes import LANES, load, splat, sum_lanes

NEEDED_FRAMES = 864  # the slowest breath, and those that are compared
_COMPARED_FRAMES, _FEWEST_FRAMES = 256, 48
_SLACK = 0.08  # of the period
_SAME_GRAIN = 0.4  # real breaths stay under 0.3
_SLOW_FRAMES = 100


@kernel
def _likest_grain(contrasts: Floats, shortest: int, longest: int, reach: int) -> float:
    """The greatest correlation, over these lags, of the levels' flicker from frame to frame."""
    flat, away = contrasts.ravel(), reach * BANDS
    earlier, middle, later = flat[: -2 * away], flat[away:-away], flat[2 * away :]
    grain = np.empty(len(middle), np.float32)
    for at in range(len(grain)):
        bend = earlier[at] + later[at] - middle[at] - middle[at]
        grain[at] = bend / (abs(bend) + np.float32(0.5))
    likest = 0.0
    for lag in range(shortest, min(longest, len(grain) // BANDS - _FEWEST_FRAMES) + 1):
        count = min(_COMPARED_FRAMES * BANDS, len(grain) - lag * BANDS)
        now, then = grain[-count:], grain[len(grain) - count - lag * BANDS :]
        shared = power = splat(0)
        for row in range(count // LANES):
            new, old = load(now, row), load(then, row)
            shared, power = shared + new * old, power + (new * new + old * old)
        likest = max(likest, 2 * sum_lanes(shared) / (sum_lanes(power) + 1e-9))
    return likest


def is_loop(contrasts: Floats, rate_per_min: float) -> bool:
    """Every breath is new noise: its swell returns, but its flicker does not. A sound machine's does."""
    period = 60 / rate_per_min / FRAME_S
    # Coarser flicker survives a loop that ends within a frame, but takes in the edges of fast breaths.
    reach = 2 if period >= _SLOW_FRAMES else 1
    return (
        _likest_grain(contrasts, int(period * (1 - _SLACK)), int(period * (1 + _SLACK)), reach) > _SAME_GRAIN
    )
