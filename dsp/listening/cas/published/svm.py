"""The published detector's support vector machine, stored as plain arrays."""

import zipfile
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import get_args

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.settings import Sensitivity

SHIPPED = Path(__file__).with_name("svm.npz")
PENALTY, KERNEL_WIDTH = 2.72, 1.61  # C and sigma, as the thesis found them
GAMMA = 1 / (2 * KERNEL_WIDTH**2)


@dataclass(frozen=True)
class Svm:
    """`vectors` are standardised by `mean` and `scale`. `thresholds` has one for each sensitivity preset."""

    mean: Floats
    scale: Floats
    vectors: Floats
    weights: Floats
    bias: Floats
    thresholds: Floats

    def decide(self, features: Floats) -> float:
        distances = np.square(self.vectors - (features - self.mean) / self.scale).sum(axis=1)
        return float(self.weights @ np.exp(-GAMMA * distances) + self.bias[0])

    def threshold(self, sensitivity: Sensitivity) -> float:
        return float(self.thresholds[get_args(Sensitivity).index(sensitivity)])

    def save(self, path: Path) -> None:
        arrays = {name: array.astype(np.float32) for name, array in asdict(self).items()}
        np.savez_compressed(path, allow_pickle=False, **arrays)


@lru_cache(maxsize=8)
def load_svm(path: Path | None = None) -> Svm:
    try:
        with np.load(path or SHIPPED) as file:
            return Svm(**file)
    except OSError as error:
        raise ValueError(f"cannot read the model {path}: {error.strerror}") from error
    except (TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is not a model of the published detector") from error
