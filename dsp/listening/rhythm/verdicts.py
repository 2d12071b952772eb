"""From the probability of each rate to one rate, or none. A wrong rate is far worse than none."""

from collections.abc import Sequence

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.rhythm.rhythms import Rhythm

NEAR = 4  # candidates to either side: about an eighth of the rate
SURE = 0.8


@kernel
def likeliest(chances: Floats, rates_per_min: Floats) -> tuple[float, float]:
    """The likeliest rate, and the probability that the true one is near it."""
    top = chances.argmax()
    around = slice(max(top - NEAR, 0), top + NEAR + 1)
    sureness = chances[around].sum()
    return (chances[around] * rates_per_min[around]).sum() / (sureness + 1e-30), sureness


def agreed(rhythm: Rhythm, votes: Sequence[Floats]) -> tuple[float, float]:
    """`likeliest` for several microphones. One that hears no rhythm abstains, and two that differ cancel."""
    peaks = [likeliest(vote, rhythm.rates_per_min) for vote in votes]
    if len(peaks) < 2:
        return peaks[0] if peaks else (0.0, 0.0)
    says = np.array([sureness for _, sureness in peaks]) ** 4 + 1e-12
    return likeliest(says @ np.array(votes) / says.sum(), rhythm.rates_per_min)
