"""Instantaneous amplitude and frequency of modes, and the spectra built from them."""

from wheezewatch.dsp.hilbert.energy import band_energies, marginal_spectrum, mode_energies, spectral_entropy
from wheezewatch.dsp.hilbert.instantaneous import Demodulated, demodulate, dispersion
from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum, hilbert_spectrum
from wheezewatch.dsp.hilbert.teager import teager

__all__ = [
    "Demodulated",
    "HilbertSpectrum",
    "band_energies",
    "demodulate",
    "dispersion",
    "hilbert_spectrum",
    "marginal_spectrum",
    "mode_energies",
    "spectral_entropy",
    "teager",
]
