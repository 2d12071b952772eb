"""The decomposition of one window of a stream."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.lanes import empty_rows
from wheezewatch.dsp.modes.noise import add_noise, batches, fill_noise, low_pass
from wheezewatch.dsp.modes.sifting import sift_modes


@dataclass(frozen=True)
class ModeSettings:
    method: Literal["eemd", "ceemd", "iceemdan"] = "ceemd"
    ensemble: int = 32
    sifts: int = 6
    snr_db: float = 0.0
    modes: int = 4
    noise_cutoff: float | None = 0.736  # 1,150 Hz at 3,125 samples a second, as in Lozano's thesis
    seed: int = 0


def decompose_window(x: Floats, first_index: int, settings: ModeSettings) -> Floats:
    """The first modes of `x`, as float32 modes x samples. `first_index` is the position of `x[0]`."""
    totals = np.zeros((settings.modes, len(x)), np.float32)
    centred = x - x.mean(dtype=np.float64)
    peak = np.abs(centred).max()
    if peak == 0:
        return totals
    signal = (centred / peak).astype(np.float32)
    level = np.float32(signal.std() * 10 ** (-settings.snr_db / 20))
    taps = low_pass(settings.noise_cutoff)
    rows = empty_rows(6 * len(x) + len(taps))
    rest, mode, work = rows[: len(x)], rows[len(x) : 2 * len(x)], rows[2 * len(x) :]
    for batch in batches(settings.ensemble, settings.seed, settings.method == "ceemd"):
        fill_noise(batch.keys, first_index, taps, work, rest)
        add_noise(signal, rest, batch.signs * level, rest)
        sift_modes(rest, mode, work, batch.weights, settings.sifts, totals)
    return totals * np.float32(peak)
