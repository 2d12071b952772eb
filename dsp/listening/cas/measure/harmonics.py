"""Sorts partials into families: a pitch with its harmonics, across short breaks."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.measure.partial import Partial

_TOLERANCE = 0.018  # of the ratio of two pitches, at most of their shared times
_MAX_OFFSET = 0.08  # of the lower pitch, or any high tone would be near one of its multiples
_FRACTIONS = (3 / 2, 4 / 3, 5 / 2)  # between harmonics whose fundamental is too low or too faint to hear
_UNRESOLVED_HZ = 35.0  # nearer than this, two ridges are the flanks of one
_BREAK_S = 0.08
_BREAK_STEP = 0.2  # of the pitch
_MIN_OVERLAP_S = 0.06


@dataclass(frozen=True, eq=False)
class Family:
    """`pitch` follows the lowest partial, with the power of all. `multiples` are theirs of that pitch."""

    pitch: Partial
    multiples: frozenset[float]


def fold_harmonics(partials: list[Partial]) -> list[Family]:
    """Where two partials disagree about the pitch, the one that comes first in `partials` is believed."""
    families: list[Family] = []
    for partial in partials:
        family = Family(partial, frozenset([1.0]))
        for other in families[::-1]:
            if ratio := _ratio(other.pitch, family.pitch):
                families.remove(other)
                family = _join(other, family, ratio)
        families.append(family)
    return families


def _ratio(a: Partial, b: Partial) -> float | None:
    """The pitch of `b` over that of `a`, if they are one sound."""
    overlap_s = a.overlap_s(b)
    if overlap_s < -_BREAK_S:
        return None
    if overlap_s < _MIN_OVERLAP_S:
        early, late = (a, b) if a.start_s < b.start_s else (b, a)
        return 1.0 if abs(np.log(np.median(late.hz[:5]) / np.median(early.hz[-5:]))) < _BREAK_STEP else None
    shared = (b.times_s >= a.start_s) & (b.times_s <= a.end_s)
    a_hz, b_hz = np.interp(b.times_s[shared], a.times_s, a.hz), b.hz[shared]
    if np.median(np.abs(a_hz - b_hz)) < _UNRESOLVED_HZ:
        return 1.0
    if np.median(b_hz / a_hz) >= 1:
        return _harmonic_ratio(b_hz / a_hz)
    inverse = _harmonic_ratio(a_hz / b_hz)
    return inverse and 1 / inverse


def _harmonic_ratio(ratios: Floats) -> float | None:
    """Harmonics keep their ratio as they glide; a separate pitch only passes through it."""
    whole = round(float(np.median(ratios)))
    tolerances = {whole: min(_TOLERANCE, _MAX_OFFSET / whole)} | dict.fromkeys(_FRACTIONS, _TOLERANCE / 2)
    fitting = (exact for exact, limit in tolerances.items() if np.median(np.abs(ratios / exact - 1)) < limit)
    return next(fitting, None)


def _join(first: Family, second: Family, ratio: float) -> Family:
    a, b = first.pitch, second.pitch
    if ratio < 1 and 2 * b.duration_s < a.duration_s:
        return first  # a brief subharmonic does not halve the pitch
    times_s = np.sort(np.concatenate((a.times_s, b.times_s[(b.times_s < a.start_s) | (b.times_s > a.end_s)])))
    from_a = (times_s >= a.start_s) & (times_s <= a.end_s)
    hz = np.where(from_a, np.interp(times_s, a.times_s, a.hz), np.interp(times_s, b.times_s, b.hz) / ratio)
    powers = [np.interp(times_s, partial.times_s, partial.power, 0, 0) for partial in (a, b)]
    power = np.max(powers, axis=0) if ratio in first.multiples else np.sum(powers, axis=0)
    lowest = min(ratio, 1.0)
    multiples = first.multiples | {ratio * multiple for multiple in second.multiples}
    return Family(Partial(times_s, hz * lowest, power), frozenset(round(m / lowest, 2) for m in multiples))
