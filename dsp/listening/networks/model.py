"""The model file of the default detector: plain arrays, never a pickle."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.networks.convolution import Convolution
from wheezewatch.dsp.listening.networks.decision import CUES, Decision
from wheezewatch.dsp.listening.networks.judge import AFTER_FRAMES, BEFORE_FRAMES, judge
from wheezewatch.dsp.listening.networks.sentry import AIRWAY, KINDS, Sentry
from wheezewatch.dsp.listening.pictures import BINS, FRAMES, PLANES
from wheezewatch.dsp.listening.settings import CasSettings, Sensitivity

FORMAT = 3
SHIPPED = Path(__file__).with_name("model.npz")

Thresholds = Mapping[Sensitivity, float]


@dataclass(frozen=True)
class Model:
    """The sentry's layers, and either a decision or, in format 2, the layers of a judge.

    `thresholds` are each preset's logit: the decision's that scores 0.5, or the least that the judge passes.
    `blends` is kinds x 3: the weights of the sentry's logit and of a second opinion, and an offset.
    """

    layers: Mapping[str, Convolution]
    blends: Floats
    thresholds: Thresholds
    decision: Decision | None

    def blend(self, kind: int, sentry_logit: float, second_opinion: float = 0.0) -> float:
        of_sentry, of_second, offset = self.blends[kind].tolist()
        return float(of_sentry * sentry_logit + of_second * second_opinion + offset)


def save_model(
    path: Path, arrays: Mapping[str, Floats], decision: Decision, thresholds: Thresholds, origin: Any
) -> None:
    """`origin` says what data and recipe made it, and is kept as JSON."""
    plain: dict[str, Any] = {name: array.astype(np.float16) for name, array in arrays.items()}
    plain |= {f"decision.{name}": np.asarray(array, np.float32) for name, array in vars(decision).items()}
    logits = [thresholds[preset] for preset in get_args(Sensitivity)]
    np.savez(path, allow_pickle=False, format=FORMAT, thresholds=logits, origin=json.dumps(origin), **plain)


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
    return path if settings.detector == "default" and path and _format_of(path) > 1 else SHIPPED


@lru_cache(maxsize=8)
def load_model(path: Path) -> Model:
    version, thresholds, arrays = read_model(path)
    try:
        names = [name.removesuffix(".bias") for name in arrays if name.endswith(".bias")]
        layers = {name: Convolution(arrays[f"{name}.weights"], arrays[f"{name}.bias"]) for name in names}
        blends = arrays["blends"].astype(float).reshape(len(KINDS) if version == FORMAT else AIRWAY, 3)
        heard = Sentry().feed(layers, np.ones((FRAMES, BINS, PLANES), np.float32))[-1]
        if version == FORMAT:
            decision = Decision(*(arrays[f"decision.{field.name}"] for field in fields(Decision)))
            second = np.full(len(KINDS), decision.logit(decision.usual + np.zeros(len(CUES))))
        else:
            picture = np.ones((BEFORE_FRAMES + AFTER_FRAMES, BINS, PLANES + 1), np.float32)
            decision, second = None, judge(layers, picture)
        fits = np.isfinite(np.column_stack([heard, second, blends])).all()
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise misfit(path) from error
    if not fits:
        raise misfit(path)
    return Model(layers, blends, thresholds, decision)
