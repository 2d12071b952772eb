"""The model file of both rhythms: plain arrays, never a pickle."""

import zipfile
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS
from wheezewatch.dsp.listening.rhythm.network import HIDDEN, LAYERS, TRACES, WIDTH, Weights
from wheezewatch.dsp.listening.rhythm.rhythms import MULTIPLES, RHYTHMS, Rhythm
from wheezewatch.dsp.modes.kernel.lanes import aligned

SHIPPED = Path(__file__).with_name("model.npz")


def layer_sizes(rhythm: Rhythm) -> dict[str, tuple[int, int]]:
    """Each layer's inputs and outputs."""
    return {
        "entry": (rhythm.frames * BANDS, 2 * WIDTH),
        "narrow": (2 * WIDTH, WIDTH),
        **{f"layers.{number}": (3 * WIDTH, WIDTH) for number in range(LAYERS)},
        "traces": (WIDTH, TRACES),
        "context": (6 * TRACES + 1, HIDDEN),
        "taps": (2 * TRACES * len(MULTIPLES) + 2, HIDDEN),
        "summary": (HIDDEN, HIDDEN),
        "hidden": (HIDDEN, WIDTH),
        "score": (WIDTH, 1),
    }


def save_model(path: Path, arrays: Mapping[str, Floats]) -> None:
    np.savez_compressed(
        path, allow_pickle=False, **{name: each.astype(np.float16) for name, each in arrays.items()}
    )


@lru_cache(maxsize=8)
def load_model(path: Path | None = None) -> Mapping[str, Weights]:
    """By the rhythm's name."""
    try:
        with np.load(path or SHIPPED) as file:
            return {rhythm.name: _weights(file, rhythm) for rhythm in RHYTHMS}
    except OSError as error:
        raise ValueError(f"cannot read the model {path}: {error.strerror}") from error
    except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path} is not a model of breathing rate and heart rate") from error


def _weights(arrays: Mapping[str, Floats], rhythm: Rhythm) -> Weights:
    padded = {}
    for name, (inputs, outputs) in layer_sizes(rhythm).items():
        layer = arrays[f"{rhythm.name}.{name}"]
        if (
            layer.shape != (inputs + 1, outputs) or not np.isfinite(layer).all()
        ):  # the kernels check no bounds
            raise ValueError(f"the layer {name} does not fit the network")
        padded[name] = np.pad(layer, ((0, 0), (0, -outputs % WIDTH)))
    padded["layers"] = np.stack([padded.pop(f"layers.{number}") for number in range(LAYERS)])
    return Weights(**{name: aligned(layer) for name, layer in padded.items()})
