"""Finds where a tone ends: the moment from which noise explains its phasors better than the tone does."""

import numpy as np
from numpy.typing import NDArray

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.cas.measure.partial import STEP_S

Phasors = NDArray[np.complex128]

_DRIFT = 0.01  # variance of a tone's change from step to step, as a share of its power
_FLUTTER = 0.03  # variance about that drifting value
_STEP_COST = 0.2  # the ridge was chosen to fit, so even noise looks a little like a tone along it
_SPAN_ERROR_S = 0.06
_PAUSE_DOUBT = 8.0
_PAUSE_STEPS = 10


def find_end(
    phasors: Phasors, noise: Floats, level: float, times_s: Floats, earliest_s: float, span_end_s: float
) -> float:
    """The median of the end's posterior distribution, which keeps near `span_end_s` if the tone is faint.

    `noise` is each phasor's variance without the tone, and `level` is the tone's usual power.
    """
    ratios = np.empty(len(phasors))
    _likelihood_ratios(phasors.copy(), noise.copy(), level, ratios)
    first = min(int(np.searchsorted(times_s, earliest_s)), len(times_s) - 1)
    ends_s = times_s[first:] + STEP_S / 2
    belief = np.cumsum(ratios[first:] - _STEP_COST) - np.abs(ends_s - span_end_s) / _SPAN_ERROR_S
    # A tone that comes after a clear pause is another one.
    paused = np.cumsum(belief < np.maximum.accumulate(belief) - _PAUSE_DOUBT) > _PAUSE_STEPS
    belief[paused] = -np.inf
    chance = np.exp(belief - belief.max())
    return float(np.interp(chance.sum() / 2, np.cumsum(chance) - chance / 2, ends_s))


@kernel
def _likelihood_ratios(phasors: Phasors, noise: Floats, level: float, ratios: Floats) -> None:
    """Log-likelihood of each phasor as the continuation of a tone, over that as noise: a Kalman filter."""
    tone, doubt = 0j, level
    for step in range(len(phasors)):
        power = max(abs(tone) ** 2, level)
        doubt += _DRIFT * power
        variance = doubt + _FLUTTER * power + noise[step]
        surprise = phasors[step] - tone
        as_noise = abs(phasors[step]) ** 2 / noise[step]
        ratios[step] = as_noise - abs(surprise) ** 2 / variance - np.log(variance / noise[step])
        tone += doubt / variance * surprise
        doubt -= doubt**2 / variance
