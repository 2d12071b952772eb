"""Wheeze on rungs of rising severity. Training makes its wheezes with other code, and must never use this."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

LIFTS_DB = (0, 8, 16, 24)
_PITCHES_HZ, _BREATHS_S, _HARMONIC_DB = (140, 650), (1.6, 3.6), -12

Span = tuple[float, float]


@dataclass(frozen=True)
class Rung:
    """The tones lie `level_db` above the breathing, for that `share` of each breath."""

    name: str
    tones: int
    level_db: float
    share: float


RUNGS = (
    Rung("mild", 1, 0, 0.2),
    Rung("moderate", 2, 8, 0.35),
    Rung("severe", 3, 18, 0.55),
    Rung("extreme", 5, 28, 0.8),
)


def with_attack(breathing: Floats, rung: Rung, seed: int) -> tuple[Floats, list[Span]]:
    """The same gliding, wavering tones in each breath from the first second on, and when they sound."""
    rng = np.random.default_rng(seed)
    breath_s, at_s = rng.uniform(*_BREATHS_S), rng.uniform(0.2, 1)
    pitches_hz = np.exp(rng.uniform(np.log(_PITCHES_HZ[0]), np.log(_PITCHES_HZ[1]), (rung.tones, 1)))
    glides = rng.uniform(-0.2, 0.12, (rung.tones, 1))
    sound, spans = breathing / np.sqrt(np.mean(breathing**2)), []
    while (at_s + (length_s := rung.share * breath_s * rng.uniform(0.95, 1.05))) * RATE_HZ < len(sound) - 1:
        times_s = np.arange(round(length_s * RATE_HZ)) / RATE_HZ
        rates_hz, turns = rng.uniform(3, 8, (rung.tones, 1)), rng.random((rung.tones, 1))
        wavers = 0.008 * np.sin(2 * np.pi * (rates_hz * times_s + turns))
        hz = pitches_hz * rng.normal(1, 0.01) * (1 + glides * (times_s / length_s - 0.5) + wavers)
        phases = 2 * np.pi * np.cumsum(hz, axis=1) / RATE_HZ
        tones = (np.sin(phases) + 10 ** (_HARMONIC_DB / 20) * np.sin(2 * phases)).sum(axis=0)
        tones *= signal.windows.tukey(len(tones), 0.3)
        sound[round(at_s * RATE_HZ) :][: len(tones)] += tones / tones.std() * 10 ** (rung.level_db / 20)
        spans.append((at_s, at_s + length_s))
        at_s += breath_s * rng.uniform(0.93, 1.07)
    return sound, spans


def lifted(sound: Floats, lift_db: float) -> Floats:
    """With whatever stands out of the spectrum, and lasts for 0.1 s, that much louder."""
    frames = {"nperseg": 200, "noverlap": 150, "nfft": 400}
    spectra = signal.stft(sound, **frames)[2]
    levels_db = 20 * np.log10(np.abs(spectra) + 1e-9 * np.abs(spectra).max())
    levels_db -= np.median(levels_db, axis=1, keepdims=True)  # or a device's own resonances would be lifted
    excess_db = levels_db - ndimage.uniform_filter1d(levels_db, 31, axis=0)
    lasting_db = ndimage.grey_opening(ndimage.maximum_filter1d(excess_db, 5, axis=0), (1, 7))
    share = ndimage.uniform_filter(np.clip((lasting_db - 7) / 3, 0, 1), 3)
    return np.asarray(signal.istft(spectra * 10 ** (lift_db * share / 20), **frames)[1][: len(sound)])


def tune(seed: int, count: int) -> Floats:
    """A melody that walks up and down a scale, over a held chord that changes with each bar."""
    rng = np.random.default_rng(seed)
    scale = np.array([0, 2, 4, 5, 7, 9, 11, 12, 14, 16])
    beat, key_hz, degree = round(rng.uniform(0.25, 0.6) * RATE_HZ), rng.uniform(180, 330), 3
    overtones, sound = rng.uniform(0.3, 0.7) ** np.arange(4), np.zeros(count + 8 * beat)

    def play(at: int, length: int, semitones: int, level: float) -> None:
        hz = key_hz * 2 ** (semitones / 12) * np.arange(1, 5)
        waves = np.sin(2 * np.pi * np.outer(hz, np.arange(length)) / RATE_HZ)
        note = (overtones * (hz < RATE_HZ / 2)) @ waves * signal.windows.tukey(length, 0.15)
        sound[at : at + length] += level * note * np.linspace(1, 0.6, length)

    chords = rng.choice([0, 0.4])
    for bar in range(0, count, 4 * beat):
        for semitones in scale[rng.choice([0, 3, 4]) + np.array([0, 2, 4])]:
            play(bar, 4 * beat, semitones - 12, chords)
        at = bar
        while at < bar + 4 * beat:
            degree = int(np.clip(degree + rng.integers(-2, 3), 0, len(scale) - 1))
            length = min(beat * rng.choice([1, 1, 2]), bar + 4 * beat - at)
            play(at, length, scale[degree], float(rng.random() > 0.1))
            at += length
    return sound[:count]
