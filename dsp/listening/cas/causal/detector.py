"""One channel's evidence, networks and spans, for a model of format 1."""

from pathlib import Path

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.causal.features import PLANES, STEP, STEP_S, Evidence
from wheezewatch.dsp.listening.cas.causal.model import load_causal_model
from wheezewatch.dsp.listening.cas.causal.network import DELAY_STEPS, StreamingNetwork
from wheezewatch.dsp.listening.history import Moment
from wheezewatch.dsp.listening.pictures import BINS
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.spans import Peak, PeakFinder, Span, chance
from wheezewatch.dsp.listening.windows import MARGIN

_HYSTERESIS = 1.0  # a span must reach the threshold, and lasts while it stays within this of it
_SMOOTHING_STEPS = 3  # about the 100 ms that a CAS lasts by definition
# These networks are far too sure of themselves. This puts their scores on the scale that the alert expects.
_SCORE_SLOPE, _SCORE_OFFSET = 0.4, -1.5


class CausalDetector:
    """`start` is the stretch's first analysis sample."""

    def __init__(self, path: Path, settings: CasSettings, start: int) -> None:
        self._path, self._networks = path, settings.networks
        self._evidence = Evidence()
        self._network = StreamingNetwork()
        self._threshold = load_causal_model(path, settings.networks).thresholds[settings.sensitivity]
        self._peaks = PeakFinder(self._threshold - _HYSTERESIS, STEP_S, start // STEP - _SMOOTHING_STEPS // 2)
        self._recent = np.full(_SMOOTHING_STEPS - 1, -10.0)
        self._early_steps = DELAY_STEPS  # the first logits are about the time before the stretch

    @property
    def settled_s(self) -> float:
        return self._peaks.settled_s

    def feed(self, moment: Moment) -> list[Span]:
        own, features = moment.window.own, self._evidence.features(moment.window.sound, moment.modulation)
        return self._spans(
            self._follow(features[(own.start - MARGIN) // STEP : -((MARGIN - own.stop) // STEP)])
        )

    def finish(self) -> list[Span]:
        silence = np.zeros((DELAY_STEPS, BINS // 2, 4 * PLANES), np.float32)
        return self._spans(self._follow(silence) + self._peaks.finish())

    def _follow(self, features: Floats) -> list[Peak]:
        weights = load_causal_model(self._path, self._networks).weights
        logits = self._network.feed(weights, features)
        early, self._early_steps = self._early_steps, max(self._early_steps - len(logits), 0)
        joined = np.concatenate([self._recent, logits[early:]])
        self._recent = joined[1 - _SMOOTHING_STEPS :]
        sums = np.convolve(joined, np.ones(_SMOOTHING_STEPS))[_SMOOTHING_STEPS - 1 : len(joined)]
        return self._peaks.feed((sums / _SMOOTHING_STEPS).tolist())

    def _spans(self, peaks: list[Peak]) -> list[Span]:
        return [
            Span(peak.start_s, peak.end_s, chance(_SCORE_SLOPE * peak.logit + _SCORE_OFFSET))
            for peak in peaks
            if peak.logit >= self._threshold
        ]
