"""Made-up sounds with a beat and no body, at the analysis rate."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from training.detector.sounds import colour, hum, log_uniform, music, wander
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ


def _knock(rng: Generator, pitch_hz: float, decay_s: float) -> Floats:
    seconds = np.arange(int(5 * decay_s * RATE_HZ)) / RATE_HZ
    ring = np.sin(2 * np.pi * pitch_hz * seconds * (1 + rng.uniform(0, 0.5) * np.exp(-seconds / decay_s)))
    rattle = log_uniform(rng, 0.03, 3) * rng.standard_normal(len(seconds))
    return (ring + rattle) * np.exp(-seconds / decay_s) / (1 + rattle.std())


def _struck(rng: Generator, count: int, knock: Floats, step_s: float, pattern: Floats) -> Floats:
    places = np.arange(rng.uniform(0, step_s), count / RATE_HZ, step_s)
    strokes = np.zeros(count)
    strokes[(places * RATE_HZ).astype(int)] = np.resize(pattern, len(places))
    strokes[strokes > 0] *= rng.lognormal(0, rng.uniform(0, 0.2), np.count_nonzero(strokes))
    return signal.oaconvolve(strokes, knock)[:count]


def clock(rng: Generator, count: int) -> Floats:
    """Or a dripping tap, or a metronome."""
    knock = _knock(rng, log_uniform(rng, 150, 1400), log_uniform(rng, 0.002, 0.04))
    step_s = rng.choice([0.5, 1.0, log_uniform(rng, 0.2, 2.5)])
    return _struck(rng, count, knock, step_s, np.array([1, rng.choice([1, rng.uniform(0.3, 1)])]))


def fan(rng: Generator, count: int) -> Floats:
    """A rush and a hum, which throb or drift."""
    turns = np.arange(count) / RATE_HZ * log_uniform(rng, 2.5, 25)
    swell = rng.uniform(0, 0.4) * np.sin(2 * np.pi * turns) + rng.uniform(0, 0.3) * wander(rng, count, 0.4)
    motor = hum(rng, count)
    return (rng.standard_normal(count) + log_uniform(rng, 0.03, 3) * motor / motor.std()) * np.exp(swell)


def song(rng: Generator, count: int) -> Floats:
    """Notes and drums, in bars that often repeat."""
    step_s = rng.uniform(0.11, 0.4)
    bars = int(step_s * RATE_HZ * rng.choice([8, 12, 16, 32]))
    notes = np.resize(music(rng, bars if rng.random() < 0.5 else count), count)
    sound = notes / (notes.std() + 1e-9) * log_uniform(rng, 0.02, 0.5)
    for pitch_hz in (rng.uniform(45, 110), rng.uniform(150, 300), 1200)[: rng.integers(0, 4)]:
        pattern = np.append(1.0, rng.random(rng.choice([1, 3, 7])) < 0.3)
        knock = _knock(rng, pitch_hz, log_uniform(rng, 0.015, 0.15))
        sound += log_uniform(rng, 0.3, 2) * _struck(rng, count, knock, step_s, pattern)
    return sound


def bleeps(rng: Generator, count: int) -> Floats:
    """An alarm or a telephone."""
    seconds = np.arange(count) / RATE_HZ
    gate = seconds / log_uniform(rng, 0.3, 6) % 1 < rng.uniform(0.1, 0.6)
    tone = np.sin(2 * np.pi * log_uniform(rng, 200, 1300) * seconds)
    return np.where(gate, np.tanh(log_uniform(rng, 0.3, 5) * tone), 0.0)


MAKERS = (clock, clock, fan, song, song, song, music, bleeps)


def room(rng: Generator, count: int) -> Floats:
    """One of them, with a room's echo and hiss, and often dulled."""
    sound = MAKERS[rng.integers(len(MAKERS))](rng, count)
    echo = rng.standard_normal(RATE_HZ // 2) * np.exp(-np.arange(RATE_HZ // 2) / log_uniform(rng, 10, 300))
    echo[0] = log_uniform(rng, 1, 50)
    sound = signal.oaconvolve(sound, echo)[:count]
    sound += log_uniform(rng, 0.003, 0.2) * sound.std() * rng.standard_normal(count)
    return colour(rng, sound, 5, log_uniform(rng, 100, 3000))
