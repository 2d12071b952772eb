"""The slow, obvious twin of the sifting kernel: lists of extrema and SciPy's splines."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline


def extrema(x):
    """Maxima and minima. A flat peak counts once, at its last sample."""
    steps = [(n, step) for n, step in enumerate(np.diff(x)) if abs(step) > 2.0**-20]
    maxima = [n for (_, before), (n, after) in pairwise(steps) if before > 0 > after]
    minima = [n for (_, before), (n, after) in pairwise(steps) if before < 0 < after]
    return maxima, minima


def oscillates(x):
    return sum(map(len, extrema(x))) >= 3


def upper_envelope(x, guide):
    last, knots = len(x) - 1, extrema(guide)[0]
    ends = [end for end, nearest in ((0, knots[0]), (last, knots[-1])) if guide[end] > guide[nearest]]
    # Mirrored at both ends, the knots repeat with a period of twice the length.
    mirrored = sorted({at % (2 * last): x[knot] for knot in knots + ends for at in (knot, -knot)}.items())
    positions, values = np.transpose([*mirrored, (mirrored[0][0] + 2 * last, mirrored[0][1])])
    return CubicSpline(positions, values, bc_type="periodic")(np.arange(len(x)))


def envelopes(x, guide=None):
    guide = x if guide is None else guide
    return upper_envelope(x, guide), upper_envelope(x, -guide)


def meets_rilling_rule(x):
    upper, lower = envelopes(x)
    share = abs(upper + lower) / abs(upper - lower)
    riding = sum(map(len, extrema(x))) - np.count_nonzero(np.diff(np.sign(x)))
    return np.mean(share > 0.05) <= 0.05 and share.max() <= 0.5 and riding <= 1


def first_mode(x, sifts):
    if not oscillates(x):
        return np.zeros_like(x)
    for _ in range(1000 if sifts == "rilling" else sifts):
        if not oscillates(x) or (sifts == "rilling" and meets_rilling_rule(x)):
            break
        x = x - np.mean(envelopes(x), axis=0)
    return x


def modes(x, count, sifts):
    found = []
    for _ in range(count):
        found.append(first_mode(x - sum(found), sifts))
    return np.array(found)
