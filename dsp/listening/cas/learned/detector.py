"""The default detector of one channel: evidence, network, trigger."""

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.instantaneous import Demodulated
from wheezewatch.dsp.listening.cas.learned.features import BINS, PLANES, STEP, Evidence
from wheezewatch.dsp.listening.cas.learned.model import load_model
from wheezewatch.dsp.listening.cas.learned.network import DELAY_STEPS, StreamingNetwork
from wheezewatch.dsp.listening.cas.learned.trigger import Trigger
from wheezewatch.dsp.listening.cas.spans import Span
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.windows import MARGIN, Window


class LearnedDetector:
    """`start` is the stretch's first analysis sample."""

    def __init__(self, settings: CasSettings, start: int) -> None:
        self._settings = settings
        self._evidence = Evidence()
        self._network = StreamingNetwork()
        threshold = load_model(settings.model, settings.networks).thresholds[settings.sensitivity]
        self._trigger = Trigger(threshold, start // STEP)
        self._early_steps = DELAY_STEPS  # the first logits are about the time before the stretch

    @property
    def settled_s(self) -> float:
        return self._trigger.settled_s

    def feed(self, window: Window, modulation: Demodulated) -> list[Span]:
        features = self._evidence.features(window.sound, modulation.amplitude, modulation.kay_hz)
        return self._judge(
            features[(window.own.start - MARGIN) // STEP : -((MARGIN - window.own.stop) // STEP)]
        )

    def finish(self) -> list[Span]:
        return (
            self._judge(np.zeros((DELAY_STEPS, BINS // 2, 4 * PLANES), np.float32)) + self._trigger.finish()
        )

    def _judge(self, features: Floats) -> list[Span]:
        weights = load_model(self._settings.model, self._settings.networks).weights
        logits = self._network.feed(weights, features)
        early, self._early_steps = self._early_steps, max(self._early_steps - len(logits), 0)
        return self._trigger.feed(logits[early:])
