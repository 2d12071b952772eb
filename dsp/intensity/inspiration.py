"""Where in a breath its sound is measured, and where its background."""

import numpy as np

from wheezewatch.dsp.arrays import Flags, Floats

# Lozano's thesis, chapter 5: the sound is taken from the top 20% of an inspiration's airflow.
TOP_SHARE = 0.8
_STILLEST_SHARE = 0.1
_FEWEST_STILL = 2


class BreathFlow:
    """One breath's flow, sampled at `times_s` as often as the sound's segments come.

    `top_l_s` is the mean flow over the top of the inspiration, which is the flow that its sound belongs to.
    """

    def __init__(
        self, times_s: Floats, flow_l_s: Floats, start_s: float, inspiration_end_s: float, end_s: float
    ) -> None:
        self.start_s, self.inspiration_end_s, self.end_s = start_s, inspiration_end_s, end_s
        self._times_s, self._flow_l_s = times_s, flow_l_s
        inward_l_s = flow_l_s[(times_s >= start_s) & (times_s <= inspiration_end_s)]
        self._least_l_s = TOP_SHARE * float(inward_l_s.max(initial=0))
        top_l_s = inward_l_s[inward_l_s >= self._least_l_s]
        self.top_segments = len(top_l_s)
        self.top_l_s = float(top_l_s.mean()) if len(top_l_s) else 0.0

    def top(self, times_s: Floats) -> Flags:
        return (times_s <= self.inspiration_end_s) & (self._at(times_s) >= self._least_l_s)

    def stillest(self, times_s: Floats) -> Flags:
        """The times around which the least air moves: a pause if there is one, or else the turns."""
        speeds_l_s = np.abs(self._at(times_s + np.array([[-0.03], [0.03]]))).max(axis=0)
        count = min(max(round(_STILLEST_SHARE * len(times_s)), _FEWEST_STILL), len(times_s))
        still: Flags = speeds_l_s <= np.sort(speeds_l_s)[count - 1]
        return still

    def _at(self, times_s: Floats) -> Floats:
        return np.interp(times_s, self._times_s, self._flow_l_s)
