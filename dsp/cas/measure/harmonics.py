"""Sorts partials into families: a pitch with its harmonics, across short breaks."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.cas.measure.partial import Partial

_TOLERANCE = 0.025  # of the pitch
_BREAK_S = 0.06
_BREAK_STEP = 0.15  # of the pitch
_MIN_OVERLAP_S = 0.04
_HIGHEST_HARMONIC = 10


@dataclass(frozen=True, eq=False)
class Family:
    """`pitch` follows the lowest partial, with the power of all. `multiples` are theirs of that pitch."""

    pitch: Partial
    multiples: frozenset[float]


def fold_harmonics(partials: list[Partial]) -> list[Family]:
    families: list[Family] = []
    for partial in partials:
        family = Family(partial, frozenset([1.0]))
        for other in families[:]:
            if joined := _join(other, family):
                families.remove(other)
                family = joined
        families.append(family)
    return families


def _join(first: Family, second: Family) -> Family | None:
    ratio = _ratio(first.pitch, second.pitch)
    if ratio is None:
        return None
    a, b = first.pitch, second.pitch
    times_s = np.sort(np.concatenate((a.times_s, b.times_s[(b.times_s < a.start_s) | (b.times_s > a.end_s)])))
    from_first = (times_s >= a.start_s) & (times_s <= a.end_s)
    hz = np.where(
        from_first, np.interp(times_s, a.times_s, a.hz), np.interp(times_s, b.times_s, b.hz) / ratio
    )
    power = np.interp(times_s, a.times_s, a.power, 0, 0) + np.interp(times_s, b.times_s, b.power, 0, 0)
    lowest = min(ratio, 1.0)
    multiples = first.multiples | {ratio * multiple for multiple in second.multiples}
    return Family(Partial(times_s, hz * lowest, power), frozenset(round(m / lowest, 2) for m in multiples))


def _ratio(a: Partial, b: Partial) -> float | None:
    """The pitch of `b` over that of `a`, if they are one sound."""
    overlap_s = a.overlap_s(b)
    if overlap_s < _MIN_OVERLAP_S:
        early, late = (a, b) if a.start_s < b.start_s else (b, a)
        continues = overlap_s > -_BREAK_S and abs(np.log(late.hz[0] / early.hz[-1])) < _BREAK_STEP
        return 1.0 if continues else None
    shared = (b.times_s >= a.start_s) & (b.times_s <= a.end_s)
    ratios = b.hz[shared] / np.interp(b.times_s[shared], a.times_s, a.hz)
    typical = float(np.median(ratios))
    exact = round(typical) if typical >= 1 else 1 / round(1 / typical)
    return exact if np.median(np.abs(ratios / exact - 1)) < _TOLERANCE else None
