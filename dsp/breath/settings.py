"""What counts as a breath."""

from dataclasses import dataclass

# Lozano's thesis, "Lung sound analysis": the least peak flow of a coached adult's breath.
COACHED_PEAK_L_S = 0.35


@dataclass(frozen=True)
class BreathSettings:
    """A phase must pass `threshold_share` of the recent peak flow, and never less than `floor_l_s`.

    The other four are the thesis's rules for a valid breath: each phase lasts from `min_phase_s` to
    `max_phase_s`, expiration follows inspiration within `max_hold_s`, and the flow reaches `min_peak_l_s`.
    The last is off unless set, since sleepers and infants stay far below `COACHED_PEAK_L_S`.
    """

    threshold_share: float = 0.25
    floor_l_s: float = 0.01
    min_phase_s: float = 0.2
    max_phase_s: float = 4.0
    max_hold_s: float = 0.5
    min_peak_l_s: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.threshold_share < 1:
            raise ValueError(f"threshold_share is {self.threshold_share}; it must lie between 0 and 1")
        if not self.floor_l_s > 0:
            raise ValueError(f"floor_l_s is {self.floor_l_s}; it must be above 0")
        if not 0 < self.min_phase_s < self.max_phase_s:
            raise ValueError(f"min_phase_s is {self.min_phase_s}; it must lie between 0 and max_phase_s")
