"""Tones and breath-like noise at the analysis rate, for tests whose answer is known."""

import numpy as np
from scipy import signal

RATE_HZ = 3125


def breath(duration_s, seed=0):
    """Noise of unit power that falls off above 300 Hz."""
    band = signal.butter(2, (80, 300), "bandpass", fs=RATE_HZ, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(seed).normal(size=round(duration_s * RATE_HZ)))
    return noise / noise.std()


def glide(duration_s, start_s, end_s, first_hz, last_hz=None, *, snr_db=10.0):
    """A tone that sounds from `start_s` to `end_s` within `duration_s`, `snr_db` above `breath`."""
    times_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    hz = np.interp(times_s, (start_s, end_s), (first_hz, last_hz or first_hz))
    sounding = (times_s >= start_s) & (times_s < end_s)
    return np.sqrt(2) * 10 ** (snr_db / 20) * np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ) * sounding
