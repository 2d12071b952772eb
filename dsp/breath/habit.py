"""How this patient has been breathing lately: the yardstick for the next breath."""

import statistics
from collections import deque
from dataclasses import dataclass

# The most that quiet breathing reaches. Coming back to it from deep breaths must not look like an apnoea.
_QUIET_PEAK_L_S = 0.8
_QUIET_VOLUME_L = 0.8
# The heartbeat moves a few hundredths of a breath.
LEAST_VOLUME_SHARE = 0.08
_REMEMBERED_BREATHS = 21
_SETTLED_BREATHS = 3
_FAINT_BREATHS_TO_RELEARN = 8
_FAINT_VOLUME_SHARE = 0.13
_SIGN_BREATHS = 200
_RATE_BREATHS = 6


@dataclass(frozen=True)
class BreathSize:
    peak_l_s: float
    volume_l: float
    inspiration_s: float


class Habit:
    def __init__(self) -> None:
        self.usual: BreathSize | None = None
        self._sizes: deque[BreathSize] = deque(maxlen=_REMEMBERED_BREATHS)
        self._periods_s: deque[float] = deque(maxlen=_RATE_BREATHS)
        self._faint: list[BreathSize] = []
        self._backward: deque[bool] = deque(maxlen=_SIGN_BREATHS)

    def learn(self, size: BreathSize) -> None:
        self._sizes.append(size)
        self._faint.clear()
        # Ripples that passed for breaths must not pull the yardstick down, or ever more of them would pass.
        largest = sorted(self._sizes, key=lambda known: known.volume_l, reverse=True)
        # A start in a pause learns several to each breath. Three breaths outweigh any number of them.
        proven_l = min(_QUIET_VOLUME_L, largest[min(len(largest) // 4, _SETTLED_BREATHS - 1)].volume_l)
        largest = [known for known in largest if known.volume_l >= LEAST_VOLUME_SHARE * proven_l]
        ordinary_l = largest[len(largest) // 4].volume_l
        real = [known for known in largest if known.volume_l >= ordinary_l / 5]
        self.usual = BreathSize(
            min(_QUIET_PEAK_L_S, statistics.median(known.peak_l_s for known in real)),
            min(_QUIET_VOLUME_L, statistics.median(known.volume_l for known in real)),
            statistics.median(known.inspiration_s for known in real),
        )

    def note_faint(self, size: BreathSize) -> None:
        """Take a swing too small for a breath. A run of them is a lasting change, as when a mask shifts.

        The heartbeat must never be learnt like this, or it would end an apnoea. It moves less air, in shorter
        swings.
        """
        if (usual := self.usual) is None or size.volume_l < _FAINT_VOLUME_SHARE * usual.volume_l:
            return
        if 0.55 < size.inspiration_s / usual.inspiration_s < 2:
            self._faint.append(size)
        if len(self._faint) == _FAINT_BREATHS_TO_RELEARN:
            self._sizes.clear()
            for faint in list(self._faint):
                self.learn(faint)

    def forget_if_unsettled(self) -> None:
        """A breath or two with nothing after them may have been a cough, or the sensor being fitted."""
        if len(self._sizes) < _SETTLED_BREATHS:
            self._sizes.clear()
            self.usual = None

    def note_period(self, period_s: float) -> None:
        self._periods_s.append(period_s)

    def note_cycle(self, inward_s: float, outward_s: float) -> None:
        """Take the times from the start of one phase to the start of the other."""
        self._backward.append(inward_s > 1.05 * outward_s)

    @property
    def rate_per_min(self) -> float | None:
        """From the median period, so that one pause or one cough does not move it."""
        return 60 / statistics.median(self._periods_s) if len(self._periods_s) >= 2 else None

    @property
    def looks_inverted(self) -> bool:
        """Breathing out, with the rest that follows, nearly always takes longer than breathing in."""
        return len(self._backward) >= 5 and sum(self._backward) > 0.8 * len(self._backward)
