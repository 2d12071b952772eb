"""Instantaneous amplitude and frequency of modes, and the spectra built from them."""
