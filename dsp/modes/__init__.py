"""Empirical mode decomposition (EMD), its noise-assisted relatives, and measures of their quality."""

from wheezewatch.dsp.modes.decomposition import Decomposition
from wheezewatch.dsp.modes.denoising import denoise
from wheezewatch.dsp.modes.mixing import Mixing, Trial, best_trial, measure_mixing, sweep
from wheezewatch.dsp.modes.multivariate import memd, na_memd
from wheezewatch.dsp.modes.univariate import ceemd, ceemdan, eemd, emd, iceemdan

__all__ = [
    "Decomposition",
    "Mixing",
    "Trial",
    "best_trial",
    "ceemd",
    "ceemdan",
    "denoise",
    "eemd",
    "emd",
    "iceemdan",
    "measure_mixing",
    "memd",
    "na_memd",
    "sweep",
]
