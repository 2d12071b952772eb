"""Says, hop by hop, whether a microphone can be trusted to hear a wheeze."""

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.cas.results import Quality

_CLIPPED_SHARE = 0.3


class QualityJudge:
    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz

    def judge(self, raw: Floats, sound: Floats, ambient: Floats | None) -> Quality:
        """`raw` is a hop at the source's rate; `sound` and `ambient` are that hop in the analysis band."""
        if not len(raw) or raw.min() == raw.max():
            return "flat"
        if np.mean((raw == raw.min()) | (raw == raw.max())) > _CLIPPED_SHARE:
            return "clipped"
        return "good"
