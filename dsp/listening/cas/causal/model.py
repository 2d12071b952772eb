"""A model file of format 1: an ensemble of causal networks."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.causal.features import PLANES
from wheezewatch.dsp.listening.cas.causal.network import StreamingNetwork
from wheezewatch.dsp.listening.networks.model import misfit, read_model
from wheezewatch.dsp.listening.pictures import BINS
from wheezewatch.dsp.listening.settings import Sensitivity
from wheezewatch.dsp.modes.kernel.lanes import aligned


@dataclass(frozen=True)
class CausalModel:
    """The ensemble's weights, and the logit that each sensitivity preset asks for."""

    weights: Mapping[str, Floats]
    thresholds: Mapping[Sensitivity, float]


@lru_cache(maxsize=8)
def load_causal_model(path: Path, networks: int | None = None) -> CausalModel:
    """With the first `networks` of the ensemble, or all."""
    _, thresholds, arrays = read_model(path)
    weights = {name: aligned(np.atleast_1d(array)[:networks]) for name, array in arrays.items()}
    try:
        logits = StreamingNetwork().feed(weights, np.ones((1, BINS // 2, 4 * PLANES), np.float32))
    except (IndexError, KeyError, ValueError) as error:
        raise misfit(path) from error
    if not np.isfinite(logits).all():
        raise misfit(path)
    return CausalModel(weights, thresholds)
