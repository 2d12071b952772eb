"""Made-up sounds at the analysis rate: things that are not wheeze, and the parts of all of them."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

_TOP_HZ = 1500


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: Generator, count: int, rate_hz: float) -> Floats:
    """A smooth random curve of about unit size that turns `rate_hz` times a second."""
    knots = rng.standard_normal(int(count / RATE_HZ * rate_hz) + 4)
    return np.interp(
        np.arange(count) * 8 * rate_hz / RATE_HZ,
        np.arange(8 * len(knots)),
        signal.resample(knots, 8 * len(knots)),
    )


def colour(rng: Generator, sound: Floats, spread_db: float, low_pass_hz: float | None = None) -> Floats:
    """Through a random smooth filter, as another device or the chest wall would pass it."""
    size = 1 << int(np.ceil(np.log2(len(sound) + 256)))
    hz = np.fft.rfftfreq(size, 1 / RATE_HZ)
    octaves = np.log2(np.maximum(hz, 40) / 300)
    gain_db = np.interp(octaves, np.linspace(-2.5, 2.5, 7), rng.normal(0, spread_db / 2, 7))
    gain = 10 ** ((gain_db + rng.normal(0, spread_db / 1.5) * octaves) / 20)
    if low_pass_hz:
        gain /= np.sqrt(1 + (hz / low_pass_hz) ** rng.uniform(3, 6))
    return np.fft.irfft(np.fft.rfft(sound, size) * gain, size)[: len(sound)]


def partials(rng: Generator, pitch_hz: Floats, levels: Floats) -> Floats:
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ
    sound = np.zeros(len(phase))
    for number, level in enumerate(levels, 1):
        if number * pitch_hz.min() < _TOP_HZ:
            angle = (number * phase + rng.uniform(0, 2 * np.pi)).astype(np.float32)
            sound += level * np.sin(angle) * (number * pitch_hz < _TOP_HZ)
    return sound


def hum(rng: Generator, count: int) -> Floats:
    """Mains with its harmonics, or the whine of a motor."""
    pitch_hz = rng.choice([50.0, 60.0, 100.0, 120.0, log_uniform(rng, 80, 1100)])
    levels = 10 ** (rng.normal(0, 10, 30) / 20) / np.arange(1, 31) ** rng.uniform(0, 2)
    return partials(rng, np.full(count, pitch_hz), levels)


def music(rng: Generator, count: int) -> Floats:
    """A few voices of struck or held notes from one scale: a tune, a bass, or chords."""
    sound = np.zeros(count)
    beat, tonic_hz = int(rng.uniform(0.15, 0.7) * RATE_HZ), log_uniform(rng, 80, 330)
    for _ in range(rng.integers(1, 5)):
        levels = rng.uniform(0.2, 1, rng.integers(1, 11))
        levels /= np.arange(1, len(levels) + 1) ** rng.uniform(0.3, 2.5)
        decay_s, vibrato = rng.choice([0.15, 0.4, 1.0, 10.0, 10.0]), rng.choice([0, 0, 0.003, 0.008])
        beats, rests, at = rng.choice([1, 1, 2, 4]), rng.choice([0, 0, 0.3]), 0
        while at < count:
            length = min(beat * beats * rng.choice([1, 1, 1, 2, 3]), count - at)
            seconds = np.arange(length) / RATE_HZ
            pitch_hz = tonic_hz * 2 ** (rng.choice([0, 2, 4, 5, 7, 9, 11]) / 12 + rng.integers(0, 2))
            note = partials(rng, pitch_hz * (1 + vibrato * np.sin(2 * np.pi * 5.5 * seconds)), levels)
            envelope = np.exp(-seconds / decay_s) * signal.windows.tukey(length, rng.choice([0.05, 0.1, 0.5]))
            sound[at : at + length] += note * envelope * (not at or rng.random() >= rests)
            at += length
    return reverberant(rng, sound) if rng.random() < 0.3 else sound


def snore(rng: Generator, count: int) -> Floats:
    """The soft palate slapping, once a breath: pulses that ring in the throat."""
    sound = np.zeros(count)
    at = 0
    flap_hz = log_uniform(rng, 30, 200)
    while at < count - 300:
        length = min(int(rng.uniform(0.5, 1.6) * RATE_HZ), count - at)
        unsteadiness = log_uniform(rng, 0.005, 0.1) * wander(rng, length, log_uniform(rng, 3, 30))
        pitch_hz = flap_hz * np.exp(unsteadiness + rng.normal(0, 0.1) * np.linspace(-1, 1, length))
        pulses = partials(rng, pitch_hz, rng.lognormal(0, 0.4, 40)) * np.exp(0.2 * wander(rng, length, 15))
        pulses += log_uniform(rng, 0.02, 1.5) * pulses.std() * rng.standard_normal(length)
        sound[at : at + length] = pulses * signal.windows.tukey(length, log_uniform(rng, 0.03, 0.8))
        at += length + int(rng.uniform(0.2, 3) * RATE_HZ)
    formants = (log_uniform(rng, 90, 300), rng.uniform(300, 700), rng.uniform(700, 1400))
    return np.sum([log_uniform(rng, 0.1, 1) * _ring(sound, hz, rng.uniform(1.5, 5)) for hz in formants], 0)


def _ring(sound: Floats, hz: float, quality: float) -> Floats:
    return signal.lfilter(*signal.iirpeak(hz, quality, RATE_HZ), sound)


def heart(rng: Generator, count: int) -> Floats:
    """Two thumps a beat, often with a murmur after one of them."""
    beat = int(rng.uniform(0.35, 1.1) * RATE_HZ)
    along = np.arange(beat) / beat
    thumps = sum(
        rng.uniform(0.4, 1) * np.exp(-0.5 * ((along - at) * beat / RATE_HZ / rng.uniform(0.008, 0.025)) ** 2)
        for at in (0.1, rng.uniform(0.42, 0.52))
    )
    swell = np.exp(-0.5 * np.abs((along - rng.choice([0.28, 0.28, 0.7])) / rng.uniform(0.06, 0.18)) ** 3)
    # A loop of one beat, as a teaching device plays it, or a new murmur in each.
    noise = np.resize(rng.standard_normal((beat if rng.random() < 0.4 else count, 2)), (count, 2)).T
    sound = _ring(
        _ring(noise[0] * np.resize(thumps, count), rng.uniform(40, 150), 1.5), rng.uniform(60, 200), 1
    )
    murmur_hz = log_uniform(rng, 100, 500)
    murmur = _ring(noise[1] * np.resize(swell, count), murmur_hz, log_uniform(rng, 0.4, 2.5))
    sound = sound / sound.std() + murmur / murmur.std() * log_uniform(rng, 0.3, 8) * (rng.random() < 0.8)
    return band_limited(rng, sound) if rng.random() < 0.75 else sound


def bursts(rng: Generator, count: int) -> Floats:
    """Rushes of plain noise: loud, but with no pitch."""
    envelope, at = np.zeros(count), int(rng.uniform(0, 0.5) * RATE_HZ)
    while at < count - 300:
        length = min(int(log_uniform(rng, 0.12, 0.9) * RATE_HZ), count - at)
        envelope[at : at + length] = signal.windows.tukey(length, rng.uniform(0.2, 1)) * rng.lognormal(0, 0.3)
        at += length + int(log_uniform(rng, 0.1, 1.2) * RATE_HZ)
    noise = _ring(
        rng.standard_normal(count) * envelope, log_uniform(rng, 120, 500), log_uniform(rng, 0.4, 2.5)
    )
    return band_limited(rng, noise)


def rubbing(rng: Generator, count: int) -> Floats:
    """Cloth or skin that sticks and slips: runs of uneven clicks, some of which squeak for a moment."""
    sound, at = np.zeros(count), int(rng.uniform(0, 1) * RATE_HZ)
    while at < count - 400:
        length = min(int(log_uniform(rng, 0.08, 0.9) * RATE_HZ), count - at)
        clicks = rng.standard_cauchy(length).clip(-8, 8) * (rng.random(length) < log_uniform(rng, 0.005, 0.1))
        sound[at : at + length] = _ring(clicks, log_uniform(rng, 90, 600), log_uniform(rng, 0.7, 12))
        at += length + int(log_uniform(rng, 0.2, 3) * RATE_HZ)
    return band_limited(rng, sound)


def clock(rng: Generator, count: int) -> Floats:
    """Tick and tock, or a dripping tap."""
    period = int(rng.choice([0.25, 0.5, 1.0, rng.uniform(0.3, 1.3)]) * RATE_HZ)
    sound = np.zeros(count)
    for first in (0, period):
        burst = rng.standard_normal(600) * np.exp(-np.arange(600) / log_uniform(rng, 3, 60))
        tick = _ring(burst, log_uniform(rng, 200, 1300), log_uniform(rng, 1, 15)) * rng.uniform(0.4, 1)
        for at in range(first, count - len(tick), 2 * period):
            sound[at : at + len(tick)] += tick
    return np.roll(sound, rng.integers(count))


def fan(rng: Generator, count: int) -> Floats:
    """Rushing air that gusts a little, over a motor."""
    air = colour(rng, rng.standard_normal(count), 4, log_uniform(rng, 150, 3000))
    air *= np.exp(rng.uniform(0, 0.15) * wander(rng, count, log_uniform(rng, 0.5, 5)))
    air *= 1 + rng.uniform(0, 0.4) * np.sin(2 * np.pi * log_uniform(rng, 4, 40) * np.arange(count) / RATE_HZ)
    motor = hum(rng, count)
    return air / air.std() + motor / motor.std() * log_uniform(rng, 0.02, 2)


def reverberant(rng: Generator, sound: Floats) -> Floats:
    echoes = rng.standard_normal(2000) * np.exp(-np.arange(2000) / rng.uniform(80, 350))
    return signal.fftconvolve(sound, echoes)[: len(sound)]


def band_limited(rng: Generator, sound: Floats, edges_hz: tuple[float, float] = (350, 1000)) -> Floats:
    """Through the steep low-pass filter of an electronic stethoscope."""
    low_pass = signal.butter(rng.integers(3, 9), log_uniform(rng, *edges_hz), fs=RATE_HZ, output="sos")
    return signal.sosfilt(low_pass, sound)


def breathing(rng: Generator, count: int) -> Floats:
    """Plain coloured noise that swells and fades."""
    swell = np.abs(np.sin(np.pi * np.arange(count) / RATE_HZ / rng.uniform(0.5, 2.5) + rng.uniform(0, 3)))
    noise = colour(rng, rng.standard_normal(count), 3, log_uniform(rng, 150, 2000))
    return noise * (swell ** rng.uniform(0, 2) + log_uniform(rng, 0.02, 0.5))
