"""Cuts drift-free flow into phases and breaths, one tick at a time."""

from dataclasses import dataclass

from wheezewatch.dsp.breath.habit import LEAST_VOLUME_SHARE, BreathSize, Habit
from wheezewatch.dsp.breath.history import TICK_RATE_HZ
from wheezewatch.dsp.breath.results import Breath, Phase, PhaseChange
from wheezewatch.dsp.breath.settings import BreathSettings

_TICK_S = 1 / TICK_RATE_HZ
# Flow under this share of the threshold is rest. A phase is dated from where it left that band,
# unless it only crept along the edge at first.
_REST_SHARE = 0.25
_PUFF_SHARE = 0.2
_HELD_PUFF_SHARE = 0.25
_LEAST_SWING_S = 0.1
_LONGEST_CREEP_S = 0.12
_LONGEST_BACKDATING_S = 0.6
_LEAST_PAUSE_S = 0.3
# Breathing in again this soon, without breathing out, is the same breath.
_LONGEST_CATCH_S = 1.0
# The rest after a slow breath belongs to it, up to this length.
_LONGEST_REST_S = 12.0


@dataclass
class _Swing:
    """A stretch of flow on one side of the band of rest. It becomes a phase once it is large enough.

    `surge_l` is the air moved since `surge_start_s`, when the flow last gathered strength.
    """

    sign: int
    start_s: float
    first_l_s: float
    peak_l_s: float = 0.0
    volume_l: float = 0.0
    surge_l: float = 0.0
    surge_start_s: float = 0.0
    onset_s: float = 0.0
    is_phase: bool = False


@dataclass
class _OpenBreath:
    start_s: float
    first_l_s: float
    period_s: float | None
    inspiration_end_s: float
    peak_l_s: float = 0.0
    volume_l: float = 0.0
    expiration_start_s: float | None = None


class PhaseFollower:
    """Appends what it decides to `phases` and `breaths`, for the caller to take away."""

    def __init__(self, start_s: float, settings: BreathSettings, habit: Habit) -> None:
        self.phases: list[PhaseChange] = []
        self.breaths: list[Breath] = []
        self.moving_until_s = start_s
        self._settings = settings
        self._habit = habit
        self._phase: Phase | None = None
        self._phase_end_s = start_s
        self._swing = _Swing(0, start_s, 0.0)
        self._breath: _OpenBreath | None = None
        self._last_start_s: float | None = None

    def threshold_l_s(self, floor_l_s: float) -> float:
        usual = self._habit.usual
        known_l_s = usual.peak_l_s if usual else self._breath.peak_l_s if self._breath else 0.0
        return max(floor_l_s, self._settings.threshold_share * known_l_s)

    def follow(self, start_s: float, flow_l_s: list[float], floor_l_s: float) -> None:
        threshold_l_s = self.threshold_l_s(floor_l_s)
        rest_l_s = _REST_SHARE * threshold_l_s
        for number, flow in enumerate(flow_l_s):
            now_s = start_s + number * _TICK_S
            sign = (flow > rest_l_s) - (flow < -rest_l_s)
            if sign != self._swing.sign:
                if (ended := self._swing).sign > 0 and not ended.is_phase and ended.peak_l_s >= floor_l_s:
                    self._habit.note_faint(BreathSize(ended.peak_l_s, ended.volume_l, now_s - ended.start_s))
                self._swing = _Swing(sign, now_s, abs(flow))
            if sign:
                self._extend_swing(now_s + _TICK_S, abs(flow), threshold_l_s)
            if not self._swing.is_phase:
                self._rest(now_s)

    def settled_s(self, now_s: float) -> float:
        """The time before which no further phase will start."""
        if self._swing.is_phase:
            return now_s
        if self._phase != "pause":
            return self._phase_end_s
        return now_s - _LONGEST_BACKDATING_S

    def finish(self) -> None:
        self._close_breath(self._phase_end_s, whole=self._phase == "pause")

    def abandon_breath(self, now_s: float) -> None:
        """What seemed to be a breath was a fault of the sensor, unless it was over well before."""
        self._close_if_rested(now_s, self._settings.max_phase_s)
        self._breath = self._last_start_s = None

    def _extend_swing(self, end_s: float, flow_l_s: float, threshold_l_s: float) -> None:
        swing, added_l = self._swing, flow_l_s * _TICK_S
        usual_l = self._habit.usual.volume_l if self._habit.usual else 0.0
        swing.peak_l_s = max(swing.peak_l_s, flow_l_s)
        swing.volume_l += added_l
        surging = flow_l_s >= max(threshold_l_s, swing.peak_l_s / 2)
        if not (surging and swing.surge_l):
            swing.surge_l, swing.surge_start_s = 0.0, end_s
        swing.surge_l += added_l * surging
        if not swing.is_phase:
            if swing.peak_l_s < threshold_l_s / 2:
                swing.onset_s = max(swing.start_s, end_s - _LONGEST_CREEP_S)
            if (
                swing.peak_l_s < threshold_l_s
                or swing.volume_l < LEAST_VOLUME_SHARE * usual_l
                or end_s - swing.start_s < _LEAST_SWING_S
            ):
                return
            swing.is_phase, added_l = True, swing.volume_l
            self._begin_phase(
                max(self._phase_end_s, swing.start_s, swing.onset_s, end_s - _LONGEST_BACKDATING_S)
            )
        self._phase_end_s = end_s
        # A phase's tail is no sign of life, and nor is a puff too small to reach the lungs.
        if surging and not self._is_puff(usual_l):
            self.moving_until_s = end_s
        if swing.sign > 0 and (breath := self._breath):
            breath.inspiration_end_s = end_s
            breath.peak_l_s = max(breath.peak_l_s, swing.peak_l_s)
            breath.volume_l += added_l

    def _is_puff(self, usual_l: float) -> bool:
        """Air that was held may leak out in several puffs, and those do not add up to a breath."""
        swing, breath = self._swing, self._breath
        if swing.sign > 0 or (breath and swing.surge_start_s - breath.inspiration_end_s < _LONGEST_CATCH_S):
            return swing.volume_l < _PUFF_SHARE * usual_l
        return swing.surge_l < _HELD_PUFF_SHARE * usual_l

    def _begin_phase(self, start_s: float) -> None:
        breath = self._breath
        if self._swing.sign < 0:
            self._change_phase(start_s, "expiration")
            if breath and breath.expiration_start_s is None:
                breath.expiration_start_s = start_s
            return
        self._change_phase(start_s, "inspiration")
        if breath and breath.expiration_start_s is None and start_s - self._phase_end_s < _LONGEST_CATCH_S:
            return
        self._close_breath(start_s, whole=True)
        period_s = None if self._last_start_s is None else start_s - self._last_start_s
        if period_s:
            self._habit.note_period(period_s)
        self._breath = _OpenBreath(start_s, self._swing.first_l_s, period_s, start_s)
        self._last_start_s = start_s

    def _rest(self, now_s: float) -> None:
        rested_s = now_s - self._phase_end_s
        # A swing that has begun gets time to become the next phase.
        stirring_s = min(now_s - self._swing.start_s, _LONGEST_BACKDATING_S) if self._swing.sign else 0.0
        if self._phase != "pause" and rested_s - stirring_s >= _LEAST_PAUSE_S:
            self._change_phase(self._phase_end_s, "pause")
        if breath := self._breath:
            expected_s = min(breath.period_s or _LONGEST_REST_S, _LONGEST_REST_S)
            self._close_if_rested(now_s, max(self._settings.max_phase_s, expected_s))

    def _close_if_rested(self, now_s: float, rest_s: float) -> None:
        if self._breath and self._breath.expiration_start_s and now_s - self._phase_end_s > rest_s:
            self._close_breath(self._phase_end_s, whole=True)

    def _change_phase(self, start_s: float, phase: Phase) -> None:
        if phase != self._phase:
            self._phase = phase
            self.phases.append(PhaseChange(round(start_s, 3), phase))

    def _close_breath(self, end_s: float, *, whole: bool) -> None:
        breath, self._breath, rules = self._breath, None, self._settings
        if breath is None or end_s <= breath.inspiration_end_s:
            return
        if breath.period_s is None and breath.first_l_s > breath.peak_l_s / 2:
            return  # It was under way when the signal began.
        inspiration_s = breath.inspiration_end_s - breath.start_s
        self._habit.learn(BreathSize(breath.peak_l_s, breath.volume_l, inspiration_s))
        valid = False
        if whole and (turn_s := breath.expiration_start_s) is not None:
            self._habit.note_cycle(turn_s - breath.start_s, end_s - turn_s)
            valid = (
                rules.min_phase_s <= inspiration_s <= rules.max_phase_s
                and rules.min_phase_s <= self._phase_end_s - turn_s <= rules.max_phase_s
                and turn_s - breath.inspiration_end_s <= rules.max_hold_s
                and breath.peak_l_s >= rules.min_peak_l_s
            )
        self.breaths.append(
            Breath(
                start_s=round(breath.start_s, 3),
                inspiration_end_s=round(breath.inspiration_end_s, 3),
                end_s=round(end_s, 3),
                peak_flow_l_s=round(breath.peak_l_s, 4),
                tidal_volume_l=round(breath.volume_l, 4),
                ie_ratio=round(inspiration_s / (end_s - breath.inspiration_end_s), 3),
                rate_per_min=round(60 / breath.period_s, 2) if breath.period_s else None,
                valid=valid,
            )
        )
