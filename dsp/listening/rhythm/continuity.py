"""Whether one microphone's breaths have gone on as they were."""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.rhythms import BREATHING

_MEMORY_S = 90.0
_SHORTEST_S = 8.0  # the network takes about as long to notice a stop
_SURE_SHARE = 0.7
_LIKE_RATE = 1.35
_LIKE_SHAPE, _LIKE_DEPTH = 0.5, 0.35
_SHORTEST_PIECE_S = 3.0  # any knock is like a single fast breath


class BreathLog:
    """The traces and the rate of each of the last judgements, by the step that it ended at."""

    def __init__(self) -> None:
        self._step = 0
        self._judged: deque[tuple[int, Floats, float | None]] = deque()

    def add(self, traces: Floats, rate_per_min: float | None) -> None:
        self._step += len(traces)
        self._judged.append((self._step, traces, rate_per_min))
        while (self._step - self._judged[0][0]) * BREATHING.step_s > _MEMORY_S:
            self._judged.popleft()

    def went_on(self, seconds: float) -> bool:
        """Through the last `seconds`: at much the same rate, and each breath like one of those before."""
        steps = int(seconds / BREATHING.step_s)
        before = [rate for step, _, rate in self._judged if step <= self._step - steps][-4:]
        usual = next(filter(None, reversed(before)), None)
        if usual is None or seconds < max(_SHORTEST_S, 1.5 * 60 / usual):
            return False
        since = [rate for step, _, rate in self._judged if step > self._step - steps]
        alike = [rate is not None and 1 / _LIKE_RATE < rate / usual < _LIKE_RATE for rate in since]
        if not alike[-1] or np.mean(alike) < _SURE_SHARE:
            return False
        traces = np.concatenate([traces for _, traces, _ in self._judged])
        piece = int(max(60 / usual, _SHORTEST_PIECE_S) / BREATHING.step_s)
        earlier = traces[:-steps][-4 * piece :]
        if len(earlier) < 2 * piece:
            return False
        stops = range(len(traces), len(traces) - steps + piece - 1, -piece)
        found = [_resembles(traces[stop - piece : stop], earlier) for stop in stops]
        return found[0] and bool(np.mean(found) >= _SURE_SHARE)


def _resembles(piece: Floats, earlier: Floats) -> bool:
    """Whether some stretch of `earlier` has the piece's shape, and is not much deeper."""
    spread = earlier.std(axis=0).mean() + earlier.std(axis=0) + 1e-6
    piece = ((piece - piece.mean(axis=0)) / spread).T.ravel()
    stretches = sliding_window_view(earlier / spread, len(piece) // len(spread), axis=0)
    stretches = (stretches - stretches.mean(axis=2, keepdims=True)).reshape(len(stretches), -1)
    shared, powers = stretches @ piece, np.square(stretches).sum(axis=1)
    shaped = shared > _LIKE_SHAPE * np.sqrt(powers * (piece @ piece))
    return bool((shaped & (shared > _LIKE_DEPTH * np.median(powers))).any())
