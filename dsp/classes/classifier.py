"""A perceptron with one hidden layer, stored as plain arrays."""

import zipfile
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.classes.descriptors import FEATURES, describe
from wheezewatch.dsp.modes.checks import checked_signal
from wheezewatch.dsp.resample import to_analysis_band

SHIPPED = Path(__file__).with_name("model.npz")
FORMAT = 1
CLIP_S, SHORTEST_CLIP_S = 2.0, 0.5


@dataclass(frozen=True)
class SoundClass:
    """`score` is the network's output for this class; the scores of all classes add up to 1."""

    name: str
    score: float


@dataclass(frozen=True, eq=False)
class Perceptron:
    names: NDArray[np.str_]
    hidden_weights: Floats
    hidden_bias: Floats
    output_weights: Floats
    output_bias: Floats

    def scores(self, features: Floats) -> Floats:
        hidden = np.maximum(features @ self.hidden_weights + self.hidden_bias, 0)
        logits = hidden @ self.output_weights + self.output_bias
        odds: Floats = np.exp(logits - logits.max(axis=-1, keepdims=True))
        odds /= odds.sum(axis=-1, keepdims=True)
        return odds

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            np.savez_compressed(file, format=FORMAT, **asdict(self))


@lru_cache(maxsize=8)
def load_classifier(path: Path | None = None) -> Perceptron:
    try:
        with np.load(path or SHIPPED) as file:
            arrays = dict(file)
        version, model = arrays.pop("format"), Perceptron(**arrays)
        if version == FORMAT and model.scores(np.zeros(FEATURES)).shape == model.names.shape:
            return model
    except OSError as error:
        raise ValueError(f"cannot read the model {path}: {error.strerror}") from error
    except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is not a model of sound classes") from error
    raise ValueError(f"{path} was made for other features than this release's; train it again")


def clip_features(sound: ArrayLike, rate_hz: float) -> Floats | None:
    """None for a clip that is too short, or flat."""
    samples = checked_signal(sound)
    if len(samples) < SHORTEST_CLIP_S * rate_hz or not np.ptp(samples):
        return None
    return describe(to_analysis_band(samples, rate_hz))


def classify(sound: ArrayLike, rate_hz: float, model: Path | None = None) -> SoundClass | None:
    """The likeliest class of one microphone's clip, which should last about CLIP_S; None if short or flat.

    `model` is a file that `python -m training.classes` wrote. docs/research/sound-classes.md says how
    often the shipped one is wrong.
    """
    perceptron = load_classifier(model)
    if (features := clip_features(sound, rate_hz)) is None:
        return None
    scores = perceptron.scores(features)
    return SoundClass(str(perceptron.names[scores.argmax()]), float(scores.max()))
