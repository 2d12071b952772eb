"""From the probability of each rate to one rate, or none. A wrong rate is far worse than none."""

from collections.abc import Sequence

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.rhythm.rhythms import Rhythm

SURE = 0.7


@kernel
def _around(chances: Floats, rates_per_min: Floats, middle: int, near: int) -> tuple[float, float]:
    around = slice(max(middle - near, 0), max(middle + near + 1, 0))
    sureness = chances[around].sum()
    return (chances[around] * rates_per_min[around]).sum() / (sureness + 1e-30), sureness


def likeliest(rhythm: Rhythm, chances: Floats) -> tuple[float, float]:
    """The likeliest rate, and the probability that the true one is near it."""
    return _around(chances, rhythm.rates_per_min, int(chances.argmax()), rhythm.near)


def chance_of_half(rhythm: Rhythm, chances: Floats, others: Floats) -> float:
    """What `others` give to half the likeliest rate of `chances`."""
    return _around(others, rhythm.rates_per_min, int(chances.argmax()) - rhythm.octave, rhythm.near)[1]


def agreed(rhythm: Rhythm, votes: Sequence[Floats]) -> float | None:
    """The microphones' rate, if it is sure. One that hears no rhythm abstains, and two that differ cancel."""
    if not votes:
        return None
    says = np.array([likeliest(rhythm, vote)[1] for vote in votes]) ** 4 + 1e-12
    chances = says @ np.array(votes) / says.sum()
    rate_per_min, sureness = likeliest(rhythm, chances)
    return rate_per_min if sureness >= max(SURE, rhythm.lead * chances.sum()) else None
