"""The decomposition of one window of a stream."""

from dataclasses import dataclass
from itertools import islice
from typing import Literal, get_args

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.checks import check_count, checked_signal
from wheezewatch.dsp.modes.ensemble import average_modes, successive_residues
from wheezewatch.dsp.modes.kernel.noise import Noise
from wheezewatch.dsp.modes.kernel.sifter import MAX_IMFS, MAX_SIFTS, Scaled

LiveMethod = Literal["eemd", "ceemd", "iceemdan"]


@dataclass(frozen=True)
class ModeSettings:
    """How the monitor decomposes sound. `noise_cutoff` is a share of the Nyquist frequency."""

    method: LiveMethod = "ceemd"
    ensemble: int = 32
    sifts: int = 6
    snr_db: float = 0.0
    modes: int = 4
    noise_cutoff: float | None = 0.736  # 1,150 Hz at 3,125 samples a second, as in Lozano's thesis
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in get_args(LiveMethod):
            raise ValueError(f"method must be one of {', '.join(get_args(LiveMethod))}, not {self.method!r}")
        check_count("sifts", self.sifts, 1, MAX_SIFTS)
        check_count("modes", self.modes, 1, MAX_IMFS)
        _noise(self, 0)


def _noise(settings: ModeSettings, first_index: int) -> Noise:
    paired = settings.method == "ceemd"
    return Noise(
        settings.ensemble, settings.snr_db, settings.seed, settings.noise_cutoff, paired, first_index
    )


def decompose_window(x: Floats, first_index: int, settings: ModeSettings) -> Floats:
    """Exactly `settings.modes` modes of `x`, as float32 modes x samples; those that `x` lacks are zero.

    `first_index` is the position of `x[0]` in its stream. Windows that overlap get the same noise there,
    scaled to each window's own level. With "ceemd", `-x` gives exactly the negated modes.
    """
    scaled, noise = Scaled.of(checked_signal(x)), _noise(settings, int(first_index))
    if settings.method == "iceemdan":
        residues = successive_residues(scaled.samples, noise, settings.sifts, improved=True)
        found = -np.diff([scaled.samples, *islice(residues, settings.modes)], axis=0)
    else:
        found = average_modes(scaled.samples, noise, settings.sifts, settings.modes)[0]
    modes = np.zeros((settings.modes, len(x)), np.float32)
    modes[: len(found)] = found * np.float32(scaled.scale)
    return modes
