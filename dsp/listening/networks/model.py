"""The model file of the default detector: plain arrays, never a pickle."""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import get_args

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.convolution import Convolution
from wheezewatch.dsp.listening.networks.judge import AFTER_FRAMES, BEFORE_FRAMES, judge
from wheezewatch.dsp.listening.networks.sentry import KINDS, Sentry
from wheezewatch.dsp.listening.pictures import BINS, FRAMES, PLANES
from wheezewatch.dsp.listening.settings import CasSettings, Sensitivity

FORMAT = 2
SHIPPED = Path(__file__).with_name("model.npz")

Thresholds = Mapping[Sensitivity, float]


@dataclass(frozen=True)
class Model:
    """Both networks' layers, and the blended logit of a tone that each sensitivity preset asks for.

    `blends` is kinds x 3: the weights of the sentry's and the judge's logits, and an offset.
    """

    layers: Mapping[str, Convolution]
    blends: Floats
    thresholds: Thresholds

    def blend(self, kind: int, sentry_logit: float, judge_logit: float = 0.0) -> float:
        of_sentry, of_judge, offset = self.blends[kind].tolist()
        return float(of_sentry * sentry_logit + of_judge * judge_logit + offset)


def save_model(path: Path, arrays: Mapping[str, Floats], thresholds: Thresholds) -> None:
    halves = {name: array.astype(np.float16) for name, array in arrays.items()}
    logits = [thresholds[preset] for preset in get_args(Sensitivity)]
    np.savez(path, allow_pickle=False, format=FORMAT, thresholds=logits, **halves)


def read_model(path: Path) -> tuple[int, Thresholds, dict[str, Floats]]:
    """The format, the thresholds and the other arrays."""
    try:
        with np.load(path) as file:
            arrays = dict(file)
        version = int(arrays.pop("format"))
        thresholds = dict(zip(get_args(Sensitivity), arrays.pop("thresholds").tolist(), strict=True))
    except OSError as error:
        raise ValueError(f"cannot read the model {path}: {error.strerror}") from error
    except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is not a model of the default detector") from error
    if not 1 <= version <= FORMAT:
        raise ValueError(
            f"the model {path} has format {version}, and this release reads formats 1 to {FORMAT}"
        )
    return version, thresholds, arrays


def misfit(path: Path) -> ValueError:
    return ValueError(f"{path} is not a model of the default detector: its arrays do not fit the networks")


@lru_cache(maxsize=8)
def _format_of(path: Path) -> int:
    return read_model(path)[0]


def networks_path(settings: CasSettings) -> Path:
    """Any other detector finds only CAS, and the shipped networks listen for the rest."""
    path = settings.model
    return path if settings.detector == "default" and path and _format_of(path) == FORMAT else SHIPPED


@lru_cache(maxsize=8)
def load_model(path: Path) -> Model:
    _, thresholds, arrays = read_model(path)
    try:
        names = [name.removesuffix(".bias") for name in arrays if name.endswith(".bias")]
        layers = {name: Convolution(arrays[f"{name}.weights"], arrays[f"{name}.bias"]) for name in names}
        blends = arrays["blends"].astype(float).reshape(len(KINDS), 3)
        heard = Sentry().feed(layers, np.ones((FRAMES, BINS, PLANES), np.float32))[-1]
        judged = judge(layers, np.ones((BEFORE_FRAMES + AFTER_FRAMES, BINS, PLANES + 1), np.float32))
        fits = np.isfinite(np.column_stack([heard, judged, blends])).all()
    except (IndexError, KeyError, ValueError) as error:
        raise misfit(path) from error
    if not fits:
        raise misfit(path)
    return Model(layers, blends, thresholds)
