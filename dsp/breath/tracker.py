"""Follows one gapless stretch of airflow."""

import copy
import math

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.breath.habit import Habit
from wheezewatch.dsp.breath.history import SMOOTHING_DELAY_TICKS, TICK_RATE_HZ, FlowHistory
from wheezewatch.dsp.breath.phases import PhaseFollower
from wheezewatch.dsp.breath.results import TRACE_RATE_HZ, FlowQuality, FlowStep
from wheezewatch.dsp.breath.settings import BreathSettings

_STEP_TICKS = 16
_TICKS_PER_TRACE_POINT = TICK_RATE_HZ // TRACE_RATE_HZ
_NOISE_MARGIN = 3
_RATE_LASTS_S = 15
_RECOVERY_S = 5
_FALSE_START_S = 9
_DELAY_S = SMOOTHING_DELAY_TICKS / TICK_RATE_HZ


class BreathTracker:
    """Finds phases and breaths in flow of any rate, in L/s with inspiration positive.

    Steps of 0.32 s align to the sample index, so results do not depend on how the flow is cut up.
    After a gap, `previous` hands on the sensor's zero and the patient's size of breath.

    >>> tracker = BreathTracker(rate_hz=100, first_index=0)
    >>> steps = tracker.feed(0.5 * np.sin(2 * np.pi * np.arange(3000) / 400))
    >>> round(steps[-1].rate_per_min)
    15
    """

    def __init__(
        self,
        rate_hz: float,
        first_index: int,
        settings: BreathSettings | None = None,
        previous: "BreathTracker | None" = None,
    ) -> None:
        self._rate_hz = rate_hz
        self._settings = settings or BreathSettings()
        self._waiting: Floats = np.empty(0)
        self._waiting_index = first_index
        self._tick = math.ceil(first_index * TRACE_RATE_HZ / rate_hz) * _TICKS_PER_TRACE_POINT
        self._breathing_zero_l_s: float = previous._breathing_zero_l_s if previous else 0.0
        self._habit: Habit = copy.deepcopy(previous._habit) if previous else Habit()
        self._fault: tuple[FlowQuality, float] | None = None
        self._history = FlowHistory(self._breathing_zero_l_s)
        self._follower = PhaseFollower(self._tick / TICK_RATE_HZ, self._settings, self._habit)

    def feed(self, flow_l_s: Floats) -> list[FlowStep]:
        if flow_l_s.ndim != 1 or not np.isfinite(flow_l_s).all():
            raise ValueError(f"flow must be one row of finite samples; its shape is {flow_l_s.shape}")
        self._waiting = np.concatenate([self._waiting, flow_l_s])
        steps = []
        # The last tick is held back, so that `finish` always has a step in which to hand over a breath.
        while (end := (self._tick // _STEP_TICKS + 1) * _STEP_TICKS) < self._ticks_in_hand():
            steps.append(self._step(end))
        self._waiting = self._waiting.copy()
        return steps

    def finish(self) -> list[FlowStep]:
        end = self._ticks_in_hand()
        return [self._step(end, last=True)] if end > self._tick else []

    def _ticks_in_hand(self) -> int:
        return math.floor((self._waiting_index + len(self._waiting)) * TICK_RATE_HZ / self._rate_hz)

    def _take_ticks(self, end: int) -> tuple[Floats, Floats]:
        """The mean flow of each tick up to `end`, which keeps volumes exact, and the samples behind them."""
        edges = np.arange(self._tick, end + 1) * self._rate_hz / TICK_RATE_HZ - self._waiting_index
        samples = self._waiting[: math.ceil(edges[-1])]
        running = np.concatenate([[0.0], samples.cumsum()])
        volumes = np.interp(edges, np.arange(len(running)), running)
        used = math.floor(edges[-1])
        self._waiting, self._waiting_index = self._waiting[used:], self._waiting_index + used
        self._tick = end
        return (volumes[1:] - volumes[:-1]) * (TICK_RATE_HZ / self._rate_hz), samples

    def _step(self, end: int, *, last: bool = False) -> FlowStep:
        history, follower, habit = self._history, self._follower, self._habit
        start_s, end_s = self._tick / TICK_RATE_HZ, end / TICK_RATE_HZ
        ticks, samples = self._take_ticks(end)
        old_zero_l_s = history.zero_l_s
        smoothed = history.add(ticks, float(samples.min()), float(samples.max()))
        floor_l_s = max(self._settings.floor_l_s, _NOISE_MARGIN * history.noise_l_s)
        # Still air shows the zero better than a mean that a held breath has pulled aside.
        still_level_l_s = history.steady_level(habit.usual.peak_l_s / 2) if habit.usual else None
        zero_l_s = history.zero_l_s if still_level_l_s is None else still_level_l_s
        if habit.usual is None and abs(zero_l_s - old_zero_l_s) > follower.threshold_l_s(floor_l_s):
            follower.abandon_breath(end_s)

        follower.follow(start_s - _DELAY_S, (smoothed - zero_l_s).tolist(), floor_l_s)
        if last:
            follower.finish()
        quality = self._judge(end_s, floor_l_s, still_level_l_s)
        phases, follower.phases = follower.phases, []
        breaths, follower.breaths = follower.breaths, []
        if breaths:
            self._breathing_zero_l_s = history.zero_l_s
        still_s = max(0.0, end_s - _DELAY_S - follower.moving_until_s)
        if still_s > _FALSE_START_S:
            habit.forget_if_unsettled()
        return FlowStep(
            start_s=start_s,
            end_s=end_s,
            settled_s=end_s if last else round(follower.settled_s(end_s - _DELAY_S), 3),
            quality=quality,
            still_s=round(still_s, 3),
            rate_per_min=habit.rate_per_min if quality == "good" and still_s < _RATE_LASTS_S else None,
            looks_inverted=habit.looks_inverted,
            trace=tuple((ticks[::_TICKS_PER_TRACE_POINT] - zero_l_s).round(4).tolist()),
            phases=tuple(phases),
            breaths=tuple(breaths),
        )

    def _judge(self, now_s: float, floor_l_s: float, still_level_l_s: float | None) -> FlowQuality:
        """Tell a faulty sensor from still air. A tube that has merely slipped off looks like still air."""
        usual = self._habit.usual
        if self._history.is_flat:
            self._fault = "flat", now_s
        elif usual and self._is_drowned(usual.peak_l_s, floor_l_s):
            self._fault = "noisy", now_s
        elif usual and still_level_l_s and abs(still_level_l_s - self._breathing_zero_l_s) > usual.peak_l_s:
            self._fault = "offset", now_s
        if self._fault:
            fault, seen_s = self._fault
            if seen_s == now_s:
                self._follower.abandon_breath(now_s)
            # A sensor that has just come back needs time to show a breath, or it would show an apnoea.
            if now_s - seen_s < _RECOVERY_S and self._follower.moving_until_s < seen_s:
                return fault
        return "good" if usual else "waiting"

    def _is_drowned(self, usual_l_s: float, floor_l_s: float) -> bool:
        """Flow that stands clear of the noise is not drowned, though smaller breaths had been expected."""
        peak_l_s = max(usual_l_s, self._history.swing_l_s / 4)
        return floor_l_s > max(self._settings.floor_l_s, 0.7 * peak_l_s)
