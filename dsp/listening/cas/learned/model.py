"""The default detector's model file: plain arrays, never a pickle."""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import get_args

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.learned.features import BINS, PLANES
from wheezewatch.dsp.listening.cas.learned.network import StreamingNetwork
from wheezewatch.dsp.listening.settings import Sensitivity
from wheezewatch.dsp.modes.kernel.lanes import aligned

FORMAT = 1
SHIPPED = Path(__file__).with_name("model.npz")


@dataclass(frozen=True)
class Model:
    """The ensemble's weights, and the logit that each sensitivity preset asks for."""

    weights: Mapping[str, Floats]
    thresholds: Mapping[Sensitivity, float]

    def save(self, path: Path) -> None:
        arrays = {name: array.astype(np.float16) for name, array in self.weights.items()}
        thresholds = [self.thresholds[preset] for preset in get_args(Sensitivity)]
        np.savez_compressed(path, allow_pickle=False, format=FORMAT, thresholds=thresholds, **arrays)


@lru_cache(maxsize=8)
def load_model(path: Path | None = None, networks: int | None = None) -> Model:
    """With the first `networks` of the ensemble, or all."""
    try:
        with np.load(path or SHIPPED) as file:
            arrays = dict(file)
        version = int(arrays.pop("format"))
        thresholds = dict(zip(get_args(Sensitivity), arrays.pop("thresholds").tolist(), strict=True))
    except OSError as error:
        raise ValueError(f"cannot read the model {path}: {error.strerror}") from error
    except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is not a model of the default detector") from error
    if version != FORMAT:
        raise ValueError(f"the model {path} has format {version}, and this release reads format {FORMAT}")
    weights = {name: aligned(np.atleast_1d(array)[:networks]) for name, array in arrays.items()}
    if not _runs(weights):
        raise ValueError(f"{path} is not a model of the default detector: its arrays do not fit the network")
    return Model(weights, thresholds)


def _runs(weights: Mapping[str, Floats]) -> bool:
    try:
        logits = StreamingNetwork().feed(weights, np.ones((1, BINS // 2, 4 * PLANES), np.float32))
    except (IndexError, KeyError, ValueError):
        return False
    return bool(np.isfinite(logits).all())
