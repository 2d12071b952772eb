"""How this patient has been breathing lately: the yardstick for the next breath."""

import statistics
from collections import deque
from dataclasses import dataclass

_REMEMBERED_BREATHS = 21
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
        self._cycles = 0
        self._backward_cycles = 0

    def learn(self, size: BreathSize) -> None:
        self._sizes.append(size)
        # Ripples that passed for breaths must not pull the yardstick down, or ever more of them would pass.
        largest = sorted(self._sizes, key=lambda known: known.volume_l, reverse=True)
        ordinary_l = largest[len(largest) // 4].volume_l
        real = [known for known in largest if known.volume_l >= ordinary_l / 5]
        self.usual = BreathSize(
            statistics.median(known.peak_l_s for known in real),
            statistics.median(known.volume_l for known in real),
            statistics.median(known.inspiration_s for known in real),
        )

    def forget_size(self) -> None:
        self._sizes.clear()
        self.usual = None

    def note_period(self, period_s: float) -> None:
        self._periods_s.append(period_s)

    def note_cycle(self, inward_s: float, outward_s: float) -> None:
        """Take the times from the start of one phase to the start of the other."""
        self._cycles += 1
        self._backward_cycles += inward_s > 1.05 * outward_s

    @property
    def rate_per_min(self) -> float | None:
        """From the median period, so that one pause or one cough does not move it."""
        return 60 / statistics.median(self._periods_s) if len(self._periods_s) >= 2 else None

    @property
    def looks_inverted(self) -> bool:
        """Breathing out, with the rest that follows, nearly always takes longer than breathing in."""
        return self._cycles >= 5 and self._backward_cycles > 0.8 * self._cycles
