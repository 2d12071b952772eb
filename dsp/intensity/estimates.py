"""Estimates with their uncertainty, and changes between two samples of breaths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from wheezewatch.dsp.arrays import Flags, Floats

CONFIDENCE = 0.95
MIN_SAMPLE = 3

_TAIL = (1 - CONFIDENCE) / 2


@dataclass(frozen=True)
class Change:
    """`low` to `high` is the confidence interval; `p` is the chance of so large a change if there is none."""

    value: float
    low: float
    high: float
    p: float


@dataclass(frozen=True)
class Estimate:
    """A value whose `error` (the standard error) follows Student's t with `freedom` degrees of freedom."""

    value: float
    error: float
    freedom: float

    @property
    def margin(self) -> float:
        """Half the width of the confidence interval."""
        return self.error * float(special.stdtrit(self.freedom, 1 - _TAIL))

    def __sub__(self, other: "Estimate") -> "Estimate":
        """Of independent estimates, with the degrees of freedom of Welch and Satterthwaite."""
        error = math.hypot(self.error, other.error)
        spread = self.error**4 / self.freedom + other.error**4 / other.freedom
        return Estimate(self.value - other.value, error, error**4 / spread if spread else self.freedom)

    def as_change(self) -> Change:
        ratio = abs(self.value) / max(self.error, 1e-12)
        p = 2 * float(special.stdtr(self.freedom, -ratio))
        return Change(self.value, self.value - self.margin, self.value + self.margin, p)


def mean_of(values: Floats, least_variance: float = 0.0) -> Estimate:
    """Of two values or more."""
    variance = max(float(values.var(ddof=1)), least_variance)
    return Estimate(float(values.mean()), math.sqrt(variance / len(values)), len(values) - 1)


def change_in_mean(before: Floats, after: Floats, least_variance: float = 0.0) -> Change | None:
    """Welch's test. `least_variance` keeps a few values that happen to agree from passing for certainty."""
    if min(len(before), len(after)) < MIN_SAMPLE:
        return None
    return (mean_of(after, least_variance) - mean_of(before, least_variance)).as_change()


def change_in_count(before: Floats, after: Floats) -> Change | None:
    """Counts are taken to vary no less than Poisson's do."""
    pooled = (before.sum() + after.sum() + 1) / max(len(before) + len(after), 1)
    return change_in_mean(before, after, float(pooled))


def change_in_share(before: Flags, after: Flags) -> Change | None:
    """Newcombe's interval, which is built from Wilson's for each share, and Fisher's exact test."""
    if min(len(before), len(after)) < MIN_SAMPLE:
        return None
    (first, first_low, first_high), (second, second_low, second_high) = _wilson(before), _wilson(after)
    return Change(
        second - first,
        second - first - math.hypot(second - second_low, first_high - first),
        second - first + math.hypot(second_high - second, first - first_low),
        _fisher(before, after),
    )


def _fisher(before: Flags, after: Flags) -> float:
    """Two-sided. SciPy has it too, but takes half a second to import it, while a page waits."""
    first = np.arange(len(before) + 1)
    second = before.sum() + after.sum() - first
    # Every table with these margins. An impossible one has a negative cell, and so a chance of 0.
    cells = np.array([first, len(before) - first, second, len(after) - second])
    chances = special.softmax(-special.gammaln(np.maximum(cells + 1, 0)).sum(axis=0))
    return float(chances[chances <= chances[before.sum()] * (1 + 1e-7)].sum())


def _wilson(flags: Flags) -> tuple[float, float, float]:
    share, z = float(flags.mean()), float(special.ndtri(1 - _TAIL))
    weight = z**2 / len(flags)
    middle = (share + weight / 2) / (1 + weight)
    reach = math.sqrt(weight * (share * (1 - share) + weight / 4)) / (1 + weight)
    return share, middle - reach, middle + reach


def holm_limit(p_values: Sequence[float], chance: float) -> float:
    """The p below which tests count, if any one of them may do so wrongly with at most this `chance`."""
    limits = chance / np.arange(len(p_values), 0, -1)
    return float(
        next((limit for p, limit in zip(sorted(p_values), limits, strict=True) if p >= limit), chance)
    )
