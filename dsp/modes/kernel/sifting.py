"""The sifting kernel: several signals at once, one to each SIMD lane.

Every lane has its own extrema, so "list the knots, solve, evaluate" cannot be vectorised. Instead both cubic
envelopes are solved while walking over the samples. The forward sweep of the Thomas algorithm advances only
in lanes that stand on an extremum, and the backward sweep changes polynomials in the same way. Maxima and
minima alternate, so the sweeps need not know which is which: each extremum swaps the two envelopes.

Plateaus: a step of at most FLAT continues the direction before it. So a flat peak is one extremum, at its
last sample, a shelf on a slope is none, and rounding errors make none.

Ends: each envelope's knots are mirrored about the first and the last sample. Such a sample is itself a knot
where it lies beyond the nearest extremum of the kind that it would be.

Strides: the work for an extremum is most of the cost, and later modes have few. So with a fixed number of
sifts, the sweeps take one, two or four samples at a stride: as many as hold at most one extremum in any lane.
There, positions are kept as distances from the stride, which costs fewer instructions.

The extrema are those of a `guide`, which is the signal itself except in multivariate EMD.

A knot is (position, value, q, r), where q and r are what the knots before it add to its equation. A piece is
the cubic that ends at a knot: (position, four coefficients in the distance back from there, the curvature at
its other end). Curvatures are sixths of the second derivative.
"""

from typing import Any, cast

import numpy as np

from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.compiled import Function, inlined, kernel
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
_FALLS = -FLAT * (1 + 2.0**-23)  # the first float32 below -FLAT
MIN_EXTREMA = 3  # a signal with fewer is a trend
WORK_ROWS = 4  # for each sample
BLOCK_SAMPLES = 2048  # 640 kB with 16 lanes
FADING_EXTREMA = 32  # an error shrinks about 3.7 times at each knot of an envelope: to 1e-9 in all

# Rilling, Flandrin and Goncalves 2003: the envelopes' mean may pass a small share of their half-distance on
# only a few samples, and a large share on none.
SMALL_SHARE, LARGE_SHARE, FEW_SAMPLES = 0.05, 0.5, 0.05


def _part(function: Function) -> Function:
    """Inlined, and only borrowing its arrays: counting their references would double a stride's cost."""
    compiled: Any = inlined(function)
    compiled.targetoptions["_nrt"] = False
    return cast(Function, compiled)


@_part
def _follow(step: Lanes, trend: Lanes) -> Any:
    """Whether `step` turns against the last step that was not flat, and that last step from now on."""
    after = where(abs(step) > splat(FLAT), step, trend)
    return after * trend < splat(0), after


@_part
def _is_beyond(end: Lanes, nearest: Lanes, second: Lanes) -> Any:
    """Whether an end sample lies outside the second extremum from that end."""
    return (end - second) * (nearest - second) < splat(0)


@_part
def _mirrored_start(guide: Floats, h: Floats) -> Any:
    """The knots before each envelope's first extremum, the lanes with enough extrema, and those that rise."""
    zero, one = splat(0), splat(1)
    first = second = (zero, zero, zero)
    count = trend = opening = zero
    for n in range(len(h) - 1):
        here = splat(n), load(h, n), load(guide, n)
        turns, trend = _follow(load(guide, n + 1) - here[2], trend)
        first = where(turns & (count < one), here, first)
        second = where(turns & (count < splat(2)), here, second)
        count = where(turns, count + one, count)
        opening = where(count < one, trend, opening)
        if not any_lane(count < splat(MIN_EXTREMA)):
            break
    # This q makes a mirrored knot's curvature equal to that of its image.
    older = (-first[0], first[1], splat(-6) * first[0], zero)
    newer = (-second[0], second[1], splat(-6) * second[0], zero)
    newer = where(_is_beyond(load(guide, 0), first[2], second[2]), (zero, load(h, 0), zero, zero), newer)
    return older, newer, count > splat(MIN_EXTREMA - 1), opening > zero


@_part
def _eliminate(gap: Lanes, value: Lanes, previous: Any) -> Any:
    """One Thomas step: the new knot's q and r, and the link (gap, slope, c, d) back to the previous one."""
    slope = (value - previous[1]) / gap
    pivot = splat(1) / (previous[2] + (gap + gap))
    c, d = gap * pivot, (slope - previous[3]) * pivot
    return (gap + gap) - gap * c, slope + gap * d, (gap, slope, c, d)


@_part
def _piece(position: Lanes, value: Lanes, link: Any, curvature: Lanes) -> Any:
    gap, slope, c, d = link
    earlier = d - c * curvature
    square, rise = splat(3) * curvature, earlier - curvature
    return position, value, -slope - gap * (square + rise), square, rise / gap, earlier


@_part
def _evaluate(piece: Any, position: Lanes) -> Lanes:
    u = piece[0] - position
    return piece[1] + u * (piece[2] + u * (piece[3] + u * piece[4]))


@_part
def _mirrored_piece(knot: Any, end: Lanes) -> Any:
    """The parabola between an envelope's last knot and its image."""
    gap = splat(2) * (end - knot[0])
    curvature = -knot[3] / (knot[2] + splat(3) * gap)
    return knot[0] + gap, knot[1], splat(-3) * gap * curvature, splat(3) * curvature, splat(0), curvature


@_part
def _sweep_forward(guide: Floats, h: Floats, work: Floats, older: Any, newer: Any) -> Any:
    """Store a link for each sample, with a gap of 0 where it is no extremum."""
    trend = splat(0)
    for n in range(len(h) - 1):
        turns, trend = _follow(load(guide, n + 1) - load(guide, n), trend)
        q, r, link = _eliminate(splat(n) - older[0], load(h, n), older)
        _store_link(work, WORK_ROWS * n, turns, link)
        older, newer = where(turns, newer, older), where(turns, (splat(n), load(h, n), q, r), newer)
    store(work, WORK_ROWS * (len(h) - 1), splat(0))
    return older, newer


@_part
def _store_link(work: Floats, row: int, turns: Any, link: Any) -> None:
    store(work, row, where(turns, link[0], splat(0)))
    store(work, row + 1, link[1])
    store(work, row + 2, link[2])
    store(work, row + 3, link[3])


@_part
def _last_pieces(guide: Floats, h: Floats, last: int, older: Any, newer: Any) -> Any:
    """Each envelope's piece at sample `last`, if the signal ends there."""
    end, value = splat(last), load(h, last)
    q, r, link = _eliminate(end - older[0], value, older)
    through_end = _piece(end, value, link, -r / q)
    is_knot = _is_beyond(load(guide, last), gather(guide, abs(newer[0])), gather(guide, abs(older[0])))
    return _mirrored_piece(newer, end), where(is_knot, through_end, _mirrored_piece(older, end))


@_part
def _turns(h: Floats, n: int, rising: Any) -> Any:
    """`_follow` in fewer instructions: whether sample `n` is an extremum, and whether `h` rises after it."""
    after = load(h, n + 1) - load(h, n) > where(rising, splat(_FALLS), splat(FLAT))
    return after ^ rising, after


@_part
def _stride(
    work: Floats, widths: Integers, state: Any, width: int, turns: Any, offset: Lanes, value: Lanes
) -> Any:
    """Go forward over `width` samples. The lanes that turn do so `offset` samples in, at `value`.

    The newer knot holds its distance from the stride, and the older its distance from the newer. `count`
    strides have stored their links so far, in `row` rows of `work`.
    """
    older, newer, count, row = state
    since = newer[0] + offset if width > 1 else newer[0]
    gap = since + older[0]
    q, r, link = _eliminate(gap, value, older)
    _store_link(work, row, turns, link)
    if width > 1:
        store(work, row + 4, offset)
        store(work, row + 5, value)
    widths[np.uintp(count)] = width
    older = where(turns, _placed(newer, since), older)
    newer = where(turns, (splat(width) - offset, value, q, r), _moved(newer, splat(width)))
    return older, newer, count + 1, row + _rows(width)


@_part
def _rows(width: int) -> int:
    """A link, and for a wide stride the extremum's offset and value."""
    return WORK_ROWS if width == 1 else WORK_ROWS + 2


@_part
def _moved(knot: Any, by: Lanes) -> Any:
    return _placed(knot, knot[0] + by)


@_part
def _placed(knot: Any, place: Lanes) -> Any:
    return (place,) + knot[1:]  # noqa: RUF005 (numba cannot unpack into a tuple)


@_part
def _one_back(nearer: Any, farther: Any) -> Any:
    return _moved(nearer, splat(1)), _moved(farther, splat(1))


@_part
def _stride_pair(
    h: Floats, work: Floats, widths: Integers, state: Any, n: int, first: Any, second: Any
) -> Any:
    if any_lane(first & second):
        state = _stride(work, widths, state, 1, first, splat(0), load(h, n))
        return _stride(work, widths, state, 1, second, splat(0), load(h, n + 1))
    offset, value = where(second, (splat(1), load(h, n + 1)), (splat(0), load(h, n)))
    return _stride(work, widths, state, 2, first | second, offset, value)


@_part
def _stride_forward(
    h: Floats, work: Floats, widths: Integers, start: int, stop: int, state: Any, rising: Any
) -> Any:
    fours_end = stop - (stop - start) % 4
    for n in range(start, fours_end, 4):
        a, rising = _turns(h, n, rising)
        b, rising = _turns(h, n + 1, rising)
        c, rising = _turns(h, n + 2, rising)
        d, rising = _turns(h, n + 3, rising)
        if any_lane(a & b) or any_lane((c & d) | ((a | b) & (c | d))):
            state = _stride_pair(h, work, widths, state, n, a, b)
            state = _stride_pair(h, work, widths, state, n + 2, c, d)
        else:
            knot = where(b, (splat(1), load(h, n + 1)), (splat(0), load(h, n)))
            knot = where(c, (splat(2), load(h, n + 2)), knot)
            offset, value = where(d, (splat(3), load(h, n + 3)), knot)
            state = _stride(work, widths, state, 4, a | b | c | d, offset, value)
    for n in range(fours_end, stop):
        a, rising = _turns(h, n, rising)
        state = _stride(work, widths, state, 1, a, splat(0), load(h, n))
    return state, rising


@_part
def _step_back(work: Floats, row: int, place: Lanes, value: Lanes, nearer: Any, farther: Any) -> Any:
    """The two pieces that hold before a link, first the one that ends sooner; and the cubic term's change."""
    link = load(work, row), load(work, row + 1), load(work, row + 2), load(work, row + 3)
    turns, piece = link[0] > splat(0), _piece(place, value, link, nearer[5])
    return where(turns, farther, nearer), where(turns, piece, farther), piece[4] - nearer[4]


@_part
def _sum(nearer: Any, farther: Any) -> Lanes:
    u, v = nearer[0], farther[0]
    near = (nearer[1] + farther[1]) + u * (nearer[2] + u * (nearer[3] + u * nearer[4]))
    return near + v * (farther[2] + v * (farther[3] + v * farther[4]))


@_part
def _subtract_stride(h: Floats, work: Floats, n: int, row: int, width: int, half: Lanes, pieces: Any) -> Any:
    """Take `half` the sum of the envelopes from the `width` samples before `n`, where `pieces` stand.

    The pieces change in the middle of the stride. Those on either side of a knot differ only in their cubic
    term, so a sample that is one step on the wrong side of it is out by just the change in that term.
    """
    nearer, farther = _one_back(pieces[0], pieces[1])
    if width == 1:
        nearer, farther, _ = _step_back(work, row, splat(0), load(h, n - 1), nearer, farther)
    else:
        offset, value = load(work, row + 4), load(work, row + 5)
        store(h, n - 1, load(h, n - 1) - half * _sum(nearer, farther))
        nearer, farther = _one_back(nearer, farther)
        if width == 2:
            nearer, farther, _ = _step_back(work, row, offset, value, nearer, farther)
        else:
            third = _sum(nearer, farther)
            nearer, farther = _one_back(nearer, farther)
            nearer, farther, change = _step_back(work, row, offset - splat(1), value, nearer, farther)
            second, at_first = _sum(nearer, farther), (load(work, row) > splat(0)) & (offset < splat(1))
            store(h, n - 2, load(h, n - 2) - half * where(offset > splat(2), third + change, third))
            store(h, n - 3, load(h, n - 3) - half * where(at_first, second + change, second))
            nearer, farther = _one_back(nearer, farther)
    store(h, n - width, load(h, n - width) - half * _sum(nearer, farther))
    return nearer, farther


@_part
def _sift(h: Floats, work: Floats, widths: Integers) -> None:
    """Subtract the mean of the envelopes from `h`, in the lanes that have enough extrema.

    A long signal goes block by block, so that `work` stays in the cache. The backward sweep starts at the
    block's end as if the signal ended there, and takes effect only where that error has faded. If the
    extrema are too sparse for that, all the rest is one block.
    """
    older, newer, oscillates, rising = _mirrored_start(h, h)
    state = _placed(older, newer[0] - older[0]), _placed(newer, -newer[0]), 0, 0
    half = where(oscillates, splat(0.5), splat(0))
    done, stop, last = 0, 0, len(h) - 1
    while True:
        start, stop = stop, min(stop + BLOCK_SAMPLES, last) if stop - done < BLOCK_SAMPLES // 2 else last
        state, rising = _stride_forward(h, work, widths, start, stop, state, rising)
        older, newer, count, row = state
        latest = splat(stop) - newer[0]
        nearer, farther = _last_pieces(h, h, stop, _placed(older, latest - older[0]), _placed(newer, latest))
        nearer, farther = _moved(nearer, splat(-stop)), _moved(farther, splat(-stop))
        if stop == last:
            store(h, last, load(h, last) - half * _sum(nearer, farther))
        n, passed = stop, splat(0)
        while stop < last and count and any_lane(oscillates & (passed < splat(FADING_EXTREMA))):
            width: Any = np.int64(widths[count - 1])
            n, count, row = n - width, count - 1, row - _rows(width)
            offset, value = (
                (load(work, row + 4), load(work, row + 5)) if width > 1 else (splat(0), load(h, n))
            )
            passed = where(load(work, row) > splat(0), passed + splat(1), passed)
            nearer, farther = _moved(nearer, splat(width)), _moved(farther, splat(width))
            nearer, farther, _ = _step_back(work, row, offset, value, nearer, farther)
        done, spent, spent_rows = n, count, row
        for number in range(count - 1, -1, -1):
            width = np.int64(widths[np.uintp(number)])
            row -= _rows(width)
            prefetch(h, stop + done - n)  # the next block arrives while this one is worked on
            nearer, farther = _subtract_stride(h, work, n, row, width, half, (nearer, farther))
            n -= width
        if stop == last:
            return
        state = older, newer, state[2] - spent, state[3] - spent_rows
        for number in range(state[2]):
            widths[number] = widths[spent + number]
        for row in range(state[3]):
            store(work, row, load(work, spent_rows + row))


@_part
def _trace_envelopes(guide: Floats, h: Floats, work: Floats) -> Any:
    """Leave the envelopes' mean and half-distance in each sample's second and third row of `work`."""
    older, newer, oscillates, _ = _mirrored_start(guide, h)
    older, newer = _sweep_forward(guide, h, work, older, newer)
    nearer, farther = _last_pieces(guide, h, len(h) - 1, older, newer)
    half = where(oscillates, splat(0.5), splat(0))
    for n in range(len(h) - 1, -1, -1):
        one, other = _evaluate(nearer, splat(n)), _evaluate(farther, splat(n))
        nearer, farther, _ = _step_back(work, WORK_ROWS * n, splat(n), load(h, n), nearer, farther)
        store(work, WORK_ROWS * n + 1, half * (one + other))
        store(work, WORK_ROWS * n + 2, half * abs(one - other))
    return oscillates


@_part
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


@_part
def _copy(rest: Floats, mode: Floats) -> None:
    for n in range(len(rest)):
        store(mode, n, load(rest, n))


@_part
def _end_mode(
    rest: Floats, mode: Floats, oscillates: Any, weights: Floats, total: Floats, more: bool
) -> None:
    """If there are `more` modes to take, the next one starts as what is left."""
    goes_on, weight = more and any_lane(oscillates), load(weights, 0)
    for n in range(len(rest)):
        here = where(oscillates, load(mode, n), splat(0))
        left = load(rest, n) - here
        store(mode, n, left if goes_on else here)
        store(rest, n, left)
        total[n] += sum_lanes(here * weight)


@kernel
def sift_modes(rest: Floats, mode: Floats, work: Floats, sifts: int, weights: Floats, totals: Floats) -> int:
    """Take up to `len(totals)` modes out of `rest` (samples x LANES), in place; return how many there were.

    Each mode's weighted sum over the lanes is added to its row of `totals`, and the last is left in `mode`.
    A lane that is only a trend gives zeros.
    """
    widths = np.empty(len(rest), np.uint8)
    _copy(rest, mode)
    for k in range(len(totals)):
        oscillates = _mirrored_start(rest, rest)[2]
        for _ in range(sifts if any_lane(oscillates) else 0):
            _sift(mode, work, widths)
        _end_mode(rest, mode, oscillates, weights, totals[k], k + 1 < len(totals))
        if not any_lane(oscillates):
            return k
    return len(totals)


@kernel
def settle_modes(
    rest: Floats, mode: Floats, work: Floats, sifts: int, weights: Floats, totals: Floats
) -> int:
    """As `sift_modes`, but each lane stops as soon as it meets Rilling's rule."""
    _copy(rest, mode)
    for k in range(len(totals)):
        oscillates = _mirrored_start(rest, rest)[2]
        for _ in range(sifts):
            unsettled = _breaks_rule(mode, work)
            if not any_lane(unsettled):
                break
            for n in range(len(mode)):
                store(mode, n, load(mode, n) - where(unsettled, load(work, WORK_ROWS * n + 1), splat(0)))
        _end_mode(rest, mode, oscillates, weights, totals[k], k + 1 < len(totals))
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
