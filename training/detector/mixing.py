"""How sounds reach a microphone: on top of each other, through the chest wall, or through another device."""

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, signal

from training.detector import sounds
from training.detector.sounds import log_uniform
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ
from wheezewatch.dsp.resample import to_analysis_band


def rms(sound: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(sound)))) + 1e-12


def typical_rms(sound: Floats) -> float:
    """Of the breathing, whatever clicks there are."""
    blocks = sound[: len(sound) // 250 * 250].reshape(-1, 250)
    return float(np.percentile(np.sqrt(np.mean(np.square(blocks), 1)), 65)) + 1e-12


def mix(sound: Floats, other: Floats, level_db: float) -> Floats:
    return sound + other * (typical_rms(sound) / rms(other) * 10 ** (level_db / 20))


def low_passed(sound: Floats, hz: float, order: int) -> Floats:
    return signal.sosfilt(signal.butter(order, hz, fs=RATE_HZ, output="sos"), sound)


def through_the_chest(rng: Generator, sound: Floats) -> Floats:
    """The patient's own voice or cough, as the lungs and the chest wall pass it on."""
    return sounds.colour(rng, low_passed(sound, log_uniform(rng, 170, 700), int(rng.integers(2, 7))), 2)


def coloured_like(sound: Floats, model: Floats, *, whiten: bool) -> Floats:
    """Through the long-term spectrum of `model`. With `whiten`, its own colour is taken out first."""
    size = fft.next_fast_len(len(sound), real=True)

    def colour_of(x: Floats) -> Floats:
        power = np.abs(fft.rfft(x[:size], size)) ** 2
        return np.sqrt(ndimage.uniform_filter1d(power, size // 60) + 1e-9 * power.mean() + 1e-30)

    gain = colour_of(model) / (colour_of(sound) if whiten else 1)
    return fft.irfft(fft.rfft(sound, size) * gain, size)[: len(sound)]


def hiss(rng: Generator, count: int) -> Floats:
    return sounds.colour(rng, rng.standard_normal(count), 4)


def resonant(rng: Generator, sound: Floats) -> Floats:
    """Through the peaks and notches of a stethoscope's tube and bell, which look like steady ridges."""
    if rng.random() < 0.35:
        echoes = rng.standard_normal(300) * np.exp(-np.arange(300) / log_uniform(rng, 5, 60))
        echoes *= log_uniform(rng, 0.3, 2) / np.linalg.norm(echoes)
        return np.asarray(sound + signal.fftconvolve(sound, echoes)[: len(sound)])
    for _ in range(rng.integers(1, 7)):
        band = signal.iirpeak(rng.uniform(100, 1100), log_uniform(rng, 3, 20), RATE_HZ)
        sound = sound + (10 ** (rng.uniform(-12, 16) / 20) - 1) * signal.lfilter(*band, sound)
    return sound


def through_another_device(rng: Generator, sound: Floats) -> Floats:
    if rng.random() < 0.5:
        sound = resonant(rng, sound)
    if rng.random() < 0.8:
        sound = sounds.colour(rng, sound, 4.5)
    if rng.random() < 0.2:
        sound = sounds.band_limited(rng, sound, (500, 1200))
    if rng.random() < 0.35:
        sound = mix(sound, hiss(rng, len(sound)), rng.uniform(-45, -14))
    if rng.random() < 0.06:  # few bits
        sound = sound + np.abs(sound).max() * log_uniform(rng, 1e-3, 5e-3) * rng.standard_normal(len(sound))
    if rng.random() < 0.1:
        sound = mix(sound, sounds.hum(rng, len(sound)), rng.uniform(-28, 0))
    if rng.random() < 0.06:
        limit = np.percentile(np.abs(sound), 100 - log_uniform(rng, 0.1, 25))
        sound = np.clip(sound, -limit, limit)
    return to_analysis_band(sound / rms(sound), RATE_HZ)


def block_levels_db(sound: Floats, block: int) -> Floats:
    return 10 * np.log10(np.square(sound[: len(sound) // block * block]).reshape(-1, block).mean(1) + 1e-20)
