"""Waveforms and spectra of a recording, at any scale."""
