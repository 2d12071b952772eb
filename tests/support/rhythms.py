"""Breaths and heartbeats at known rates, and a way to play them to a rhythm tracker."""

import numpy as np
from scipy import signal

from support.tones import RATE_HZ, breath
from wheezewatch.dsp.listening.rhythm.envelopes import band_envelopes
from wheezewatch.dsp.listening.windows import Windower


def _along(per_min, duration_s):
    return np.arange(round(duration_s * RATE_HZ)) / RATE_HZ * per_min / 60 % 1


def hiss(duration_s, seed=0):
    return 0.05 * np.random.default_rng([seed, 1]).normal(size=round(duration_s * RATE_HZ))


def breathing(per_min, duration_s, *, expiration=0.4, seed=0):
    along = _along(per_min, duration_s)
    inward, outward = (np.sin(np.pi * np.clip(part, 0, 1)) for part in (along / 0.38, (along - 0.4) / 0.45))
    return (inward + expiration * outward) * breath(duration_s, seed) + hiss(duration_s, seed)


def heartbeats(per_min, duration_s, *, murmur=0.0):
    seconds, systole_s = _along(per_min, duration_s) * 60 / per_min, 0.43 - 0.0015 * per_min
    first, second, between = (
        np.exp(-(((seconds - 0.05 - part * systole_s) / width_s) ** 2))
        for part, width_s in ((0, 0.03), (1, 0.02), (0.5, systole_s / 3))
    )
    band = signal.butter(2, (30, 120), "bandpass", fs=RATE_HZ, output="sos")
    thud = signal.sosfilt(band, hiss(duration_s, 7))
    return (
        3 * (first + 0.6 * second) * thud / thud.std()
        + murmur * between * breath(duration_s, 8)
        + hiss(duration_s, 9)
    )


def hops(sound, rate_hz=RATE_HZ, frame=None):
    """Each hop's end and envelopes."""
    windower, frame = Windower(rate_hz, 0), frame or len(sound)
    windows = [each for at in range(0, len(sound), frame) for each in windower.feed(sound[at : at + frame])]
    return [(window.stop / RATE_HZ, band_envelopes(window)) for window in windows + windower.finish()]


def play(tracker, *microphones):
    """The rates after each hop, by its end."""
    answers = {}
    for moment in zip(*microphones, strict=True):
        for number, (end_s, envelopes) in enumerate(moment):
            tracker.feed(f"site{number}", end_s, envelopes)
        answers[end_s] = tracker.rates(end_s)
    return answers
