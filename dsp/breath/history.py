"""The last half minute of flow, and what it says of the sensor: its zero, its noise, whether it lives."""

from functools import lru_cache

import numpy as np

from wheezewatch.dsp.arrays import Floats

TICK_RATE_HZ = 50
SMOOTHING_TICKS = 5
# The smoothed flow lags by this much.
SMOOTHING_DELAY_TICKS = SMOOTHING_TICKS // 2

_KEPT_TICKS = 30 * TICK_RATE_HZ
_RECENT_TICKS = 5 * TICK_RATE_HZ
# Finer than any flow sensor resolves; a live one in still air never stays this calm.
_FLAT_L_S = 1e-4


@lru_cache(maxsize=1)
def _weights(length: int) -> Floats:
    window = np.hanning(length + 2)[1:-1]
    return window / float(window.sum())


class FlowHistory:
    """Flow in ticks of 20 ms.

    As much air leaves as enters, so the mean flow is the sensor's zero. A Hann window keeps the breaths
    themselves out of that mean.
    """

    def __init__(self, zero_l_s: float = 0.0) -> None:
        self.zero_l_s = zero_l_s
        self.noise_l_s = 0.0
        self._ticks: Floats = np.empty(0)
        self._smoothed: Floats = np.empty(0)
        self._flat_ticks = 0
        self._flat_at_l_s = 0.0

    def add(self, ticks: Floats, lowest_l_s: float, highest_l_s: float) -> Floats:
        """Take ticks and the extremes of the samples behind them. Returns the ticks smoothed."""
        unmoved = max(highest_l_s, self._flat_at_l_s) - min(lowest_l_s, self._flat_at_l_s) < _FLAT_L_S
        self._flat_ticks = self._flat_ticks + len(ticks) if unmoved else 0
        if not unmoved:
            self._flat_at_l_s = float(ticks[-1])

        lead_in = SMOOTHING_TICKS - 1
        before = self._ticks if len(self._ticks) >= lead_in else np.full(lead_in, ticks[0])
        padded = np.concatenate([before[-lead_in:], ticks])
        smoothed = np.convolve(padded, np.ones(SMOOTHING_TICKS), "valid") / SMOOTHING_TICKS
        self._ticks = np.concatenate([self._ticks, ticks])[-_KEPT_TICKS:]
        self._smoothed = np.concatenate([self._smoothed, smoothed])[-_RECENT_TICKS:]
        self._follow_noise(padded[SMOOTHING_DELAY_TICKS:-SMOOTHING_DELAY_TICKS] - smoothed)
        self._follow_zero()
        return smoothed

    @property
    def is_flat(self) -> bool:
        return self._flat_ticks >= _RECENT_TICKS

    @property
    def swing_l_s(self) -> float:
        """From the lowest to the highest flow of the last 5 s."""
        return float(self._smoothed.max() - self._smoothed.min())

    def steady_level(self, swing_l_s: float) -> float | None:
        """The flow of the last 5 s, if it has swung by less than `swing_l_s`."""
        if len(self._smoothed) < _RECENT_TICKS or self.swing_l_s >= swing_l_s:
            return None
        return float(np.median(self._smoothed))

    def _follow_noise(self, roughness: Floats) -> None:
        # A median, so that the sharp edges of a ventilator's breath are not taken for noise.
        typical = float(np.sort(np.abs(roughness))[len(roughness) // 2])
        share = len(roughness) / min(len(self._ticks), _RECENT_TICKS)
        self.noise_l_s += share * (typical - self.noise_l_s)

    def _follow_zero(self) -> None:
        mean = float(self._ticks @ _weights(len(self._ticks)))
        if abs(mean - self.zero_l_s) > self._doubt_l_s(mean):
            self.zero_l_s = mean

    def _doubt_l_s(self, mean_l_s: float) -> float:
        """How far the mean of the first few breaths may lie from the zero."""
        seconds = len(self._ticks) / TICK_RATE_HZ
        if seconds >= 20:
            return 0.0
        if seconds >= 10:
            return float(np.ptp(np.cumsum(self._ticks - mean_l_s))) / len(self._ticks)
        return float(np.ptp(self._ticks)) if seconds >= 5 else np.inf
