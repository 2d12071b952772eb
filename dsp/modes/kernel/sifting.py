"""The sifting kernel: several signals at once, one to each SIMD lane.

Every lane has its own extrema, so "list the knots, solve, evaluate" cannot be vectorised. Instead both cubic
envelopes are solved while walking over the samples. The forward sweep of the Thomas algorithm advances only
in lanes that stand on an extremum, and the backward sweep changes polynomials in the same way. Maxima and
minima alternate, so the sweeps need not know which is which: each extremum swaps the two envelopes.

Plateaus: a step of at most FLAT continues the direction before it. So a flat peak is one extremum, at its
last sample, a shelf on a slope is none, and rounding errors make none.

Ends: each envelope's knots are mirrored about the first and the last sample. Such a sample is itself a knot
where it lies beyond the nearest extremum of the kind that it would be.

The extrema are those of a `guide`, which is the signal itself except in multivariate EMD.

A knot is (position, value, q, r), where q and r are what the knots before it add to its equation. A piece is
the cubic that ends at a knot: (position, four coefficients in the distance back from there, the curvature at
its other end). Curvatures are sixths of the second derivative.
"""

from typing import Any

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import inlined, kernel
from wheezewatch.dsp.modes.kernel.lanes import (
    Lanes,
    any_lane,
    gather,
    load,
    prefetch,
    splat,
    store,
    sum_lanes,
    where,
)

FLAT = 2.0**-20  # of a signal scaled to a peak of about 1: a few float32 rounding errors
MIN_EXTREMA = 3  # a signal with fewer is a trend
WORK_ROWS = 4  # for each sample
BLOCK_SAMPLES = 2048  # 640 kB with 16 lanes
FADING_EXTREMA = 32  # an error shrinks about 3.7 times at each knot of an envelope: to 1e-9 in all

# Rilling, Flandrin and Goncalves 2003: the envelopes' mean may pass a small share of their half-distance on
# only a few samples, and a large share on none.
SMALL_SHARE, LARGE_SHARE, FEW_SAMPLES = 0.05, 0.5, 0.05


@inlined
def _follow(step: Lanes, trend: Lanes) -> Any:
    """Whether `step` turns against the last step that was not flat, and that last step from now on."""
    after = where(abs(step) > splat(FLAT), step, trend)
    return after * trend < splat(0), after


@inlined
def _is_beyond(end: Lanes, nearest: Lanes, second: Lanes) -> Any:
    """Whether an end sample lies outside the second extremum from that end."""
    return (end - second) * (nearest - second) < splat(0)


@inlined
def _mirrored_start(guide: Floats, h: Floats) -> Any:
    """The knots before each envelope's first extremum, and the lanes that have enough extrema to sift."""
    zero, one = splat(0), splat(1)
    first = second = (zero, zero, zero)
    count = trend = zero
    for n in range(len(h) - 1):
        here = splat(n), load(h, n), load(guide, n)
        turns, trend = _follow(load(guide, n + 1) - here[2], trend)
        first = where(turns & (count < one), here, first)
        second = where(turns & (count < splat(2)), here, second)
        count = where(turns, count + one, count)
        if not any_lane(count < splat(MIN_EXTREMA)):
            break
    # This q makes a mirrored knot's curvature equal to that of its image.
    older = (-first[0], first[1], splat(-6) * first[0], zero)
    newer = (-second[0], second[1], splat(-6) * second[0], zero)
    newer = where(_is_beyond(load(guide, 0), first[2], second[2]), (zero, load(h, 0), zero, zero), newer)
    return older, newer, count > splat(MIN_EXTREMA - 1)


@inlined
def _eliminate(position: Lanes, value: Lanes, previous: Any) -> Any:
    """One Thomas step: the new knot, and the link (gap, slope, c, d) back to the previous one."""
    gap = position - previous[0]
    slope = (value - previous[1]) / gap
    pivot = splat(1) / (previous[2] + (gap + gap))
    c, d = gap * pivot, (slope - previous[3]) * pivot
    return (position, value, (gap + gap) - (gap * gap) * pivot, slope + gap * d), (gap, slope, c, d)


@inlined
def _piece(position: Lanes, value: Lanes, link: Any, curvature: Lanes) -> Any:
    gap, slope, c, d = link
    earlier = d - c * curvature
    linear = -slope - gap * (splat(2) * curvature + earlier)
    return position, value, linear, splat(3) * curvature, (earlier - curvature) / gap, earlier


@inlined
def _evaluate(piece: Any, position: Lanes) -> Lanes:
    u = piece[0] - position
    return piece[1] + u * (piece[2] + u * (piece[3] + u * piece[4]))


@inlined
def _mirrored_piece(knot: Any, end: Lanes) -> Any:
    """The parabola between an envelope's last knot and its image."""
    gap = splat(2) * (end - knot[0])
    curvature = -knot[3] / (knot[2] + splat(3) * gap)
    return knot[0] + gap, knot[1], splat(-3) * gap * curvature, splat(3) * curvature, splat(0), curvature


@inlined
def _sweep_forward(
    guide: Floats, h: Floats, work: Floats, base: int, start: int, stop: int, state: Any
) -> Any:
    """Store the link of each extremum from `start` to `stop`. `work` begins at sample `base`."""
    older, newer, trend = state
    position = splat(start)
    for n in range(start, stop):
        turns, trend = _follow(load(guide, n + 1) - load(guide, n), trend)
        knot, link = _eliminate(position, load(h, n), older)
        row = WORK_ROWS * (n - base)
        store(work, row, where(turns, link[0], splat(0)))
        store(work, row + 1, link[1])
        store(work, row + 2, link[2])
        store(work, row + 3, link[3])
        older, newer = where(turns, newer, older), where(turns, knot, newer)
        position = position + splat(1)
    store(work, WORK_ROWS * (stop - base), splat(0))
    return older, newer, trend


@inlined
def _last_pieces(guide: Floats, h: Floats, last: int, state: Any) -> Any:
    """Each envelope's piece at sample `last`, if the signal ends there."""
    older, newer, _ = state
    knot, link = _eliminate(splat(last), load(h, last), older)
    through_end = _piece(knot[0], knot[1], link, -knot[3] / knot[2])
    is_knot = _is_beyond(load(guide, last), gather(guide, abs(newer[0])), gather(guide, abs(older[0])))
    return _mirrored_piece(newer, knot[0]), where(is_knot, through_end, _mirrored_piece(older, knot[0]))


@inlined
def _step_back(work: Floats, row: int, position: Lanes, here: Lanes, nearer: Any, farther: Any) -> Any:
    """The two pieces that hold before `position`; first the one that will end sooner."""
    link = load(work, row), load(work, row + 1), load(work, row + 2), load(work, row + 3)
    turns = link[0] > splat(0)
    return where(turns, farther, nearer), where(turns, _piece(position, here, link, nearer[5]), farther)


@inlined
def _sift(h: Floats, work: Floats) -> None:
    """Subtract the mean of the envelopes from `h`, in the lanes that have enough extrema.

    A long signal goes block by block, so that `work` stays in the cache. The backward sweep starts at the
    block's end as if the signal ended there, and takes effect only where that error has faded. If the
    extrema are too sparse for that, all the rest is one block.
    """
    older, newer, oscillates = _mirrored_start(h, h)
    state, half = (older, newer, splat(0)), where(oscillates, splat(0.5), splat(0))
    done, stop, last = 0, 0, len(h) - 1
    while done <= last:
        start, stop = stop, min(stop + BLOCK_SAMPLES, last) if stop - done < BLOCK_SAMPLES // 2 else last
        state = _sweep_forward(h, h, work, done, start, stop, state)
        nearer, farther = _last_pieces(h, h, stop, state)
        sure, passed = stop, splat(0)
        while stop < last and sure >= done and any_lane(oscillates & (passed < splat(FADING_EXTREMA))):
            row = WORK_ROWS * (sure - done)
            passed = where(load(work, row) > splat(0), passed + splat(1), passed)
            nearer, farther = _step_back(work, row, splat(sure), load(h, sure), nearer, farther)
            sure -= 1
        position = splat(sure)
        for n in range(sure, done - 1, -1):
            here = load(h, n)
            prefetch(h, stop + sure - n)  # the next block arrives while this one is worked on
            store(h, n, here - half * (_evaluate(nearer, position) + _evaluate(farther, position)))
            nearer, farther = _step_back(work, WORK_ROWS * (n - done), position, here, nearer, farther)
            position = position - splat(1)
        for row in range(WORK_ROWS * (stop - sure)):
            store(work, row, load(work, row + WORK_ROWS * (sure + 1 - done)))
        done = sure + 1


@inlined
def _trace_envelopes(guide: Floats, h: Floats, work: Floats) -> Any:
    """Leave the envelopes' mean and half-distance in each sample's second and third row of `work`."""
    older, newer, oscillates = _mirrored_start(guide, h)
    state = _sweep_forward(guide, h, work, 0, 0, len(h) - 1, (older, newer, splat(0)))
    nearer, farther = _last_pieces(guide, h, len(h) - 1, state)
    half = where(oscillates, splat(0.5), splat(0))
    for n in range(len(h) - 1, -1, -1):
        one, other = _evaluate(nearer, splat(n)), _evaluate(farther, splat(n))
        nearer, farther = _step_back(work, WORK_ROWS * n, splat(n), load(h, n), nearer, farther)
        store(work, WORK_ROWS * n + 1, half * (one + other))
        store(work, WORK_ROWS * n + 2, half * abs(one - other))
    return oscillates


@inlined
def _breaks_rule(h: Floats, work: Floats) -> Any:
    """The lanes that oscillate, but are not yet a mode by Rilling's rule. Traces their envelopes."""
    oscillates, zero, one = _trace_envelopes(h, h, work), splat(0), splat(1)
    over_small = over_large = riding = side = zero
    for n in range(len(h)):
        mean, size = abs(load(work, WORK_ROWS * n + 1)), load(work, WORK_ROWS * n + 2)
        over_small = where(mean > splat(SMALL_SHARE) * size + splat(FLAT), over_small + one, over_small)
        over_large = where(mean > splat(LARGE_SHARE) * size + splat(FLAT), one, over_large)
        crosses, side = _follow(load(h, n), side)
        riding = riding + where(load(work, WORK_ROWS * n) > zero, one, zero) - where(crosses, one, zero)
    return oscillates & ((over_small > splat(FEW_SAMPLES * len(h))) | (over_large > zero) | (riding > one))


@inlined
def _start_mode(rest: Floats, mode: Floats) -> Any:
    for n in range(len(rest)):
        store(mode, n, load(rest, n))
    return _mirrored_start(rest, rest)[2]


@inlined
def _end_mode(rest: Floats, mode: Floats, oscillates: Any, weights: Floats, total: Floats) -> None:
    for n in range(len(rest)):
        here = where(oscillates, load(mode, n), splat(0))
        store(mode, n, here)
        store(rest, n, load(rest, n) - here)
        total[n] += sum_lanes(here * load(weights, 0))


@kernel
def sift_modes(rest: Floats, mode: Floats, work: Floats, sifts: int, weights: Floats, totals: Floats) -> int:
    """Take up to `len(totals)` modes out of `rest` (samples x LANES), in place; return how many there were.

    Each mode's weighted sum over the lanes is added to its row of `totals`, and the last is left in `mode`.
    A lane that is only a trend gives zeros.
    """
    for k in range(len(totals)):
        oscillates = _start_mode(rest, mode)
        for _ in range(sifts if any_lane(oscillates) else 0):
            _sift(mode, work)
        _end_mode(rest, mode, oscillates, weights, totals[k])
        if not any_lane(oscillates):
            return k
    return len(totals)


@kernel
def settle_modes(
    rest: Floats, mode: Floats, work: Floats, sifts: int, weights: Floats, totals: Floats
) -> int:
    """As `sift_modes`, but each lane stops as soon as it meets Rilling's rule."""
    for k in range(len(totals)):
        oscillates = _start_mode(rest, mode)
        for _ in range(sifts):
            unsettled = _breaks_rule(mode, work)
            if not any_lane(unsettled):
                break
            for n in range(len(mode)):
                store(mode, n, load(mode, n) - where(unsettled, load(work, WORK_ROWS * n + 1), splat(0)))
        _end_mode(rest, mode, oscillates, weights, totals[k])
        if not any_lane(oscillates):
            return k
    return len(totals)


@kernel
def add_local_means(
    channels: Floats, guide: Floats, h: Floats, work: Floats, weights: Floats, means: Floats, sizes: Floats
) -> Any:
    """Lay envelopes through each of `channels` at the extrema of each lane of `guide`, with `h` as scratch.

    The weighted sum of their means is added to `means` (channels x samples), and their squared half-distances
    to `sizes` (samples x LANES). Returns the weight of the lanes that have enough extrema.
    """
    used = splat(0)
    for channel in range(len(channels)):
        for n in range(len(h)):
            store(h, n, splat(channels[channel, n]))
        used = where(_trace_envelopes(guide, h, work), load(weights, 0), splat(0))
        for n in range(len(h)):
            means[channel, n] += sum_lanes(used * load(work, WORK_ROWS * n + 1))
            size = load(work, WORK_ROWS * n + 2)
            store(sizes, n, load(sizes, n) + size * size)
    return sum_lanes(used)
