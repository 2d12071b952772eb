"""What the analysis of airflow yields. Times are seconds from the stream's sample 0."""

from dataclasses import dataclass
from typing import Literal

Phase = Literal["inspiration", "expiration", "pause"]
FlowQuality = Literal["good", "waiting", "flat", "offset", "noisy"]

TRACE_RATE_HZ = 25


@dataclass(frozen=True)
class Breath:
    """An inspiration and the expiration that follows it.

    `rate_per_min` is taken from the previous breath's start to this one's, so a first breath has none.
    `ie_ratio` is the time of inspiration over that of expiration. `valid` says whether the breath keeps
    the rules in `BreathSettings`; one that does not is a breath all the same.
    """

    start_s: float
    inspiration_end_s: float
    end_s: float
    peak_flow_l_s: float
    tidal_volume_l: float
    ie_ratio: float
    rate_per_min: float | None
    valid: bool


@dataclass(frozen=True)
class PhaseChange:
    start_s: float
    phase: Phase


@dataclass(frozen=True)
class FlowStep:
    """One step of the tracker. Steps follow each other without gaps.

    `trace` is the drift-free flow in L/s at `TRACE_RATE_HZ`, from `start_s`. `phases` and `breaths` hold
    what was decided in this step, which began earlier; no later phase will start before `settled_s`.
    `still_s` is how long there has been no breathing at `end_s`, which is an apnoea only while `quality`
    is "good". `rate_per_min` is the rate over the last few breaths. `looks_inverted` says that, so far,
    inspiration seems to be negative.
    """

    start_s: float
    end_s: float
    settled_s: float
    quality: FlowQuality
    still_s: float
    rate_per_min: float | None
    looks_inverted: bool
    trace: tuple[float, ...]
    phases: tuple[PhaseChange, ...]
    breaths: tuple[Breath, ...]
