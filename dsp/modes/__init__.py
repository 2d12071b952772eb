"""Empirical mode decomposition (EMD) and its noise-assisted relatives."""

from wheezewatch.dsp.modes.decomposition import Decomposition
from wheezewatch.dsp.modes.multivariate import memd, na_memd
from wheezewatch.dsp.modes.univariate import ceemd, ceemdan, eemd, emd, iceemdan

__all__ = ["Decomposition", "ceemd", "ceemdan", "eemd", "emd", "iceemdan", "memd", "na_memd"]
