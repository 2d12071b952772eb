"""Fits how the sentry's logits become the scores of coughs, crackles, voice and snoring."""

from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.linear_model import LogisticRegression

from training.detector.examples import Example
from training.detector.fit_sentry import Painted, logits_of
from training.detector.network import SentryNetwork
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.lookout import WAITS_S, crying
from wheezewatch.dsp.listening.networks.sentry import AIRWAY, COUGH, CRACKLES, KINDS, SNORE, STEP_S, VOICE
from wheezewatch.dsp.listening.spans import PeakFinder

_LEAST_COUGH_LOGIT = -2.5  # lower than the monitor asks, or too few cries would be among them
_COUGHS_KEPT = 0.9  # of those that the sentry points out
_CRACKLES_KEPT = 0.33  # of altered examples; to find more, it would hear them in many normal breaths
_WHEEZES_SPARED = 0.995  # from being called a voice or a snore
_MOST_EXAMPLES = 600  # of each scene


def _bursts(example: Example, logits: Floats) -> Iterator[tuple[float, float, bool]]:
    """The sentry's logit, the second opinion, and whether it is a cough."""
    finder = PeakFinder(_LEAST_COUGH_LOGIT, STEP_S, 0)
    for peak in finder.feed(logits[:, COUGH].tolist()) + finder.finish():
        step = int(peak.at_s / STEP_S)
        if example.weight[step, COUGH] >= 1:
            yield (
                peak.logit,
                crying(logits[: step + round(WAITS_S[COUGH] / STEP_S)]),
                example.truth[step, COUGH],
            )


def fit_blends(sentry: SentryNetwork, pool: Sequence[Painted]) -> Floats:
    """Kinds x 3, as `Model.blends`."""

    def heard(scene: str) -> list[tuple[Example, Floats]]:
        chosen = [item for item in pool if item.example.scene == scene][:_MOST_EXAMPLES]
        return [(item.example, logits_of(sentry, item)) for item in chosen]

    blends = np.tile([1.0, 0.0, 0.0], (len(KINDS), 1))
    if wheezes := [step for example, logits in heard("cas") for step in logits[example.bags[:, AIRWAY] > 0]]:
        blends[[VOICE, SNORE], 2] = -np.quantile(wheezes, _WHEEZES_SPARED, axis=0)[[VOICE, SNORE]].clip(0)
    bags = [(example.bags[:, CRACKLES], logits[:, CRACKLES]) for example, logits in heard("crackles")]
    if peaks := [logits[numbers == each].max() for numbers, logits in bags for each in set(numbers) - {0}]:
        blends[CRACKLES, 2] = -np.quantile(peaks, 1 - _CRACKLES_KEPT)
    coughs = [opinions for each in heard("cough") for *opinions, cough in _bursts(*each) if cough]
    cries = [opinions for each in heard("cry") for *opinions, _ in _bursts(*each)]
    if coughs and cries:
        fitted = LogisticRegression(class_weight="balanced").fit(
            coughs + cries, [1] * len(coughs) + [0] * len(cries)
        )
        blends[COUGH, :2] = fitted.coef_[0]
        blends[COUGH, 2] = -np.quantile(np.array(coughs) @ fitted.coef_[0], 1 - _COUGHS_KEPT)
    return blends
