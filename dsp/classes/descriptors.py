"""The features of a clip. Changing them calls for a new FORMAT in classifier.py, and a new model."""

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window

IMFS = 10  # Rizal 2017
# The paper has plain EMD. This costs about the same, and keeps each band in the same mode from clip to clip.
MODES = ModeSettings("ceemd", ensemble=16, sifts=6, snr_db=14.0, modes=IMFS, noise_cutoff=None)
AUDIBLE_IMFS = 5
FRAME_SAMPLES = (32, 125)  # 10 ms for crackles, 40 ms for tones
FEATURES = 3 * IMFS + 9 * AUDIBLE_IMFS * len(FRAME_SAMPLES)
_FLOOR = 1e-7  # far below a clip whose level is 1


def hjorth(x: Floats) -> Floats:
    """Activity, mobility and complexity (Hjorth 1970) along the last axis, stacked on a new first axis.

    Mobility is in radians a sample. All three are 0 for a constant.

    >>> hjorth(2 * np.sin(0.1 * np.arange(10_000))).round(2).tolist()
    [2.0, 0.1, 1.0]
    """
    activity, slope, bend = (np.diff(np.asarray(x, np.float64), order).var(axis=-1) for order in range(3))
    mobility = np.sqrt(slope / np.where(activity > 0, activity, 1))
    return np.array([activity, mobility, np.sqrt(bend * activity) / np.where(slope > 0, slope, 1)])


def describe(sound: Floats) -> Floats:
    """FEATURES numbers for a clip in the analysis band, whatever its gain and polarity.

    The first 30 are the paper's: each descriptor of each mode. The rest are ours, and say how the descriptors
    move from frame to frame. Without them a click, a tone and a hiss of one pitch look much alike.
    """
    imfs = decompose_window(sound / sound.std(dtype=np.float64), 0, MODES)
    moving = [_movement(imfs[:AUDIBLE_IMFS], samples) for samples in FRAME_SAMPLES]
    return np.concatenate([log_hjorth(imfs), *moving], axis=None)


def log_hjorth(x: Floats) -> Floats:
    logs: Floats = np.log(hjorth(x) + _FLOOR)
    return logs


def _movement(imfs: Floats, samples: int) -> Floats:
    """Each descriptor's mean and mean step, in which loud frames count more, and its deviation."""
    frames = imfs[:, : imfs.shape[1] // samples * samples].reshape(len(imfs), -1, samples)
    logs = log_hjorth(frames)
    level = np.broadcast_to(np.exp(logs[0] / 2), logs.shape)
    step = np.average(np.abs(np.diff(logs)), axis=-1, weights=np.minimum(level[..., 1:], level[..., :-1]))
    return np.array([np.average(logs, axis=-1, weights=level), np.log(step + _FLOOR), logs.std(axis=-1)])
