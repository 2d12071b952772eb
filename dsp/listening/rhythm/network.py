"""A small network that says how likely each rate is.

Its first half turns the bands' contrasts into a few traces, which follow breaths or beats and pass over
other sounds. Its second half judges each candidate period by the traces' autocorrelation at multiples of it.
`training.rhythm.network` is its plain twin.
"""

from typing import NamedTuple

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.rhythm.rhythms import MULTIPLES
from wheezewatch.dsp.modes.kernel.lanes import LANES, load, splat, store, where

WIDTH, TRACES, HIDDEN, LAYERS = 16, 8, 32, 4
REACH = 2 * (2**LAYERS - 1)  # the earlier steps that a trace depends on
QUIET = 0.01  # a trace's power that counts as none
FEW = 16  # an autocorrelation of this many pairs counts half


class Weights(NamedTuple):
    """Each layer is inputs x outputs, padded to a multiple of WIDTH, with its bias as the last row."""

    entry: Floats
    narrow: Floats
    layers: Floats
    traces: Floats
    context: Floats
    taps: Floats
    summary: Floats
    hidden: Floats
    score: Floats


@kernel
def _dense(inputs: Floats, layer: Floats, floor: float) -> Floats:
    """Nothing comes out below `floor`. Four rows go at once, so that no sum waits for its last term."""
    count, size = inputs.shape
    blocks, least = layer.shape[1] // LANES, splat(floor)
    outputs = np.empty((count, layer.shape[1]), np.float32)
    for first in range(0, count, 4):
        second, third, fourth = (
            min(first + 1, count - 1),
            min(first + 2, count - 1),
            min(first + 3, count - 1),
        )
        for block in range(blocks):
            a = b = c = d = load(layer, size * blocks + block)
            for at in range(size):
                weights = load(layer, at * blocks + block)
                a, b = a + weights * splat(inputs[first, at]), b + weights * splat(inputs[second, at])
                c, d = c + weights * splat(inputs[third, at]), d + weights * splat(inputs[fourth, at])
            store(outputs, first * blocks + block, where(a > least, a, least))
            store(outputs, second * blocks + block, where(b > least, b, least))
            store(outputs, third * blocks + block, where(c > least, c, least))
            store(outputs, fourth * blocks + block, where(d > least, d, least))
    return outputs


@kernel
def trace(steps: Floats, entry: Floats, narrow: Floats, layers: Floats, traces: Floats) -> Floats:
    """From a row of contrasts for each step to steps x TRACES."""
    state = _dense(_dense(steps, entry, 0.0), narrow, -np.inf)
    spread = np.empty((len(state), 3 * WIDTH), np.float32)
    blocks = WIDTH // LANES
    for number in range(LAYERS):
        for step in range(len(state)):
            for tap in range(3):
                source = step - ((2 - tap) << number)
                for block in range(blocks):
                    past = load(state, source * blocks + block) if source >= 0 else splat(0)
                    store(spread, (3 * step + tap) * blocks + block, past)
        change = _dense(spread, layers[number], 0.0)
        for row in range(len(state) * blocks):
            store(state, row, load(state, row) + load(change, row))
    return _dense(state, traces, -np.inf)[:, :TRACES].copy()


@kernel
def _lagged_sums(backwards: Floats, first: int, stop: int, lags: int) -> Floats:
    """Lags x TRACES: the products of steps `first` to `stop` with earlier ones. `backwards` is flat."""
    sums = np.empty((lags, LANES), np.float32)
    for lag in range(0, lags, 4):
        at_a, at_b = backwards[lag * TRACES :], backwards[(lag + 1) * TRACES :]
        at_c, at_d = backwards[(lag + 2) * TRACES :], backwards[(lag + 3) * TRACES :]
        a = b = c = d = splat(0)
        for row in range(first * TRACES // LANES, min(stop, len(at_a) // TRACES - lags) * TRACES // LANES):
            now = load(backwards, row)
            a, b = a + now * load(at_a, row), b + now * load(at_b, row)
            c, d = c + now * load(at_c, row), d + now * load(at_d, row)
        store(sums, lag, a)
        store(sums, lag + 1, b)
        store(sums, lag + 2, c)
        store(sums, lag + 3, d)
    for lag in range(lags):
        for lane in range(TRACES, LANES):
            sums[lag, lane - TRACES] += sums[lag, lane]
    return sums


@kernel
def _likeness(traces: Floats, recent: int, lags: int, context: Floats) -> Floats:
    """Lags x the autocorrelations of all steps, then of the recent ones. Fills four rows of `context`."""
    steps = len(traces)
    backwards = np.zeros((steps + lags, TRACES), np.float32)
    mean, drift = np.zeros(TRACES, np.float32), np.zeros(TRACES, np.float32)
    for step in range(steps):
        for at in range(TRACES):
            mean[at] += traces[step, at]
    mean /= steps
    for step in range(steps):
        for at in range(TRACES):
            backwards[step, at] = traces[steps - 1 - step, at] - mean[at]
            drift[at] += backwards[step, at] if step < recent else np.float32(0)
    late = _lagged_sums(backwards.ravel(), 0, recent, lags)
    whole = late + _lagged_sums(backwards.ravel(), recent, steps, lags)
    power = (whole[0, :TRACES] / steps + QUIET).astype(np.float32)
    for at in range(TRACES):
        context[0, at], context[1, at] = mean[at], drift[at] / recent
        context[2, at], context[3, at] = np.log(power[at]) / 2, np.log(late[0, at] / recent + QUIET) / 2
    likeness = np.zeros((lags + 2, 2 * TRACES), np.float32)
    for lag in range(min(lags, steps)):
        pairs, late_pairs = np.float32(steps - lag + FEW), np.float32(min(steps - lag, recent) + FEW)
        for at in range(TRACES):
            likeness[lag, at] = whole[lag, at] / (pairs * power[at])
            likeness[lag, TRACES + at] = late[lag, at] / (late_pairs * power[at])
    return likeness


@kernel
def describe(traces: Floats, periods: Floats, recent: int, lags: int, window: int) -> tuple[Floats, Floats]:
    """A row of evidence for each period, and one row that they share. The steps are even in number."""
    steps, context = len(traces), np.full((7, TRACES), -np.inf, np.float32)
    likeness = _likeness(traces, min(recent, steps), lags, context)
    for lag in range(int(periods[-1]), lags):
        for at in range(TRACES):
            context[4, at] = max(context[4, at], likeness[lag, at])
    for at in range(TRACES):
        context[5, at], context[6, at] = likeness[1, at], steps / window
    taps = np.empty((len(periods), 2 * TRACES * len(MULTIPLES) + 2), np.float32)
    blocks = 2 * TRACES // LANES
    for number, period in enumerate(periods):
        row = taps[number]
        for tap in range(len(MULTIPLES)):
            place = min(period * MULTIPLES[tap], lags)
            for block in range(blocks):
                below = load(likeness, int(place) * blocks + block)
                above = load(likeness, int(place + 1) * blocks + block)
                store(row, tap * blocks + block, below + splat(place - int(place)) * (above - below))
        row[-2], row[-1] = np.log(period / 32), min(4 * period / steps, 4)
    return taps, context.reshape(1, -1)[:, : 6 * TRACES + 1].copy()


@kernel
def judge(
    evidence: Floats,
    shared: Floats,
    context: Floats,
    taps: Floats,
    summary: Floats,
    hidden: Floats,
    score: Floats,
) -> Floats:
    """Each period's probability. What is left of 1 is that of there being no such rhythm."""
    state, bias = _dense(evidence, taps, -np.inf), _dense(shared, context, -np.inf)
    strongest = np.zeros((1, HIDDEN), np.float32)
    for number in range(len(state)):
        for at in range(HIDDEN):
            state[number, at] = max(state[number, at] + bias[0, at], np.float32(0))
            strongest[0, at] = max(strongest[0, at], state[number, at])
    bias = _dense(strongest, summary, -np.inf)
    for number in range(len(state)):
        for at in range(HIDDEN):
            state[number, at] = max(state[number, at] + bias[0, at], np.float32(0))
    logits = 4.0 * _dense(_dense(state, hidden, 0.0), score, -np.inf)[:, 0]
    top = max(logits.max(), 0.0)
    odds = np.exp(logits - top)
    return np.asarray(odds / (odds.sum() + np.exp(-top)))
