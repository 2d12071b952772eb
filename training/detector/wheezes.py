"""More wheeze than the recordings hold, and worse: made-up attacks, and the ridges of real ones.

Whatever learns from loud voices and snores must learn from loud wheeze too, or it takes loudness for a sign
that a sound is not wheeze. The trials make their attacks with other code, so that they test more than this.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from training.detector.mixing import rms, through_the_chest, typical_rms
from training.detector.sounds import colour, log_uniform, partials, wander
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

Span = tuple[float, float]
_FRAMES = {"fs": RATE_HZ, "nperseg": 256, "noverlap": 192}
_RIDGE_RATIO, _RIDGE_FRAMES = 4.0, 6  # over the sound beside it, for 0.12 s


@dataclass(frozen=True)
class _Airway:
    """One pitch, which sounds much the same in each breath. `part` is where it does, from 0 to 1."""

    hz: float
    course: Floats
    harmonics: Floats
    part: Span
    waver: float
    roughness: float
    gain: float

    @classmethod
    def drawn(cls, rng: Generator, *, first: bool) -> "_Airway":
        along = np.linspace(-1, 1, 40)
        course = rng.normal(-0.02, 0.1) * along + rng.normal(-0.02, 0.08) * along**2
        course += rng.normal(0, 0.02) * np.sin(rng.uniform(2, 7) * along + rng.uniform(0, 6.3))
        course *= rng.choice([0.15, 0.5, 1, 1, 1.6, 2.5])
        hz = log_uniform(rng, 76, 1050) if rng.random() < 0.4 else log_uniform(rng, 130, 600)
        falls_db = [[], rng.uniform(5, 20, rng.integers(1, 4)), rng.uniform(-4, 11, rng.integers(2, 7))]
        harmonics = 10 ** (-np.cumsum(np.r_[0, falls_db[rng.choice(3, p=[0.35, 0.45, 0.2])]]) / 20)
        lead, tail = rng.uniform(0, 0.3, 2) * (not first and rng.random() < 0.6)
        waver, roughness = log_uniform(rng, 0.003, 0.04), rng.choice([0.0, 0.15, 0.3, 0.5, 0.8])
        return cls(hz, course, harmonics, (lead, 1 - tail), waver, roughness, rng.lognormal(0, 0.4))

    def sound(self, rng: Generator, count: int, change: float) -> Floats:
        """`change` is how far one breath differs from the next."""
        lead, tail = rng.uniform(0, min(2 * change, 0.15), 2)
        first, stop = int((self.part[0] + lead) * count), int((self.part[1] - tail) * count)
        length, along = stop - first, np.linspace(-1, 1, stop - first)
        course = np.interp(along, np.linspace(-1, 1, len(self.course)), self.course)
        course += change * (rng.normal() + rng.normal() * along)
        course += change * wander(rng, length, 4) + self.waver * wander(rng, length, log_uniform(rng, 6, 60))
        if rng.random() < 2 * change:  # the airway snaps into another way of fluttering
            course[rng.integers(length) :] += rng.normal(0, 0.2)
        pitch_hz = np.clip(self.hz * np.exp(course), 72, 1250)
        if rng.random() < 0.2:
            tremor = 2 * np.pi * rng.uniform(4, 20) * np.arange(length) / RATE_HZ
            pitch_hz += rng.uniform(2, 12) * np.sin(tremor)
        envelope = signal.windows.tukey(length, rng.choice([0.02, 0.2, 0.5, 0.8]))
        envelope *= np.exp(self.roughness * wander(rng, length, log_uniform(rng, 3, 50)))
        tone = partials(rng, pitch_hz, self.harmonics * rng.lognormal(0, 0.3, len(self.harmonics))) * envelope
        return np.pad(tone / rms(tone) * self.gain * rng.lognormal(0, 0.25), (first, count - stop))


def attack(rng: Generator, breathing: Floats) -> tuple[Floats, list[Span]]:
    """Wheeze to lay over `breathing`, from barely heard to overwhelming, and when it sounds."""
    severe = rng.random() < 0.25  # many pitches, loud, and for most of each breath
    pitches = rng.integers(2, 8) if severe else rng.choice([1, 1, 1, 1, 2, 2, 3, 4])
    airways = [_Airway.drawn(rng, first=not number) for number in range(pitches)]
    period_s, unevenness = log_uniform(rng, 1.0, 5.0), rng.choice([0.01, 0.05, 0.1, 0.2])
    share = rng.uniform(0.1, 0.8) if rng.random() < 0.5 else rng.uniform(0.16, 0.6) / period_s
    share = rng.uniform(0.45, 0.9) if severe else share
    change, both_ways = rng.choice([0, 0.015, 0.03, 0.06, 0.1]), rng.random()
    skipped = rng.choice([0, 0, 0, 0.3, 0.7])
    sound: Floats = np.zeros(len(breathing) + 8 * RATE_HZ)
    spans: list[Span] = []
    at_s = rng.uniform(0, period_s if rng.random() < 0.8 else 0.6 * len(breathing) / RATE_HZ)
    while at_s < len(breathing) / RATE_HZ:
        breath_s = min(period_s * rng.lognormal(0, unevenness), 7.0)
        parts = [(at_s, max(min(share * rng.lognormal(0, unevenness), 0.92) * breath_s, 0.15))]
        if both_ways < 0.15 and share < 0.55:
            parts.append((at_s + (share + 0.12) * breath_s, max(0.2 * breath_s, 0.15)))
        for start_s, length_s in parts if rng.random() >= skipped or not spans else []:
            first, count = int(start_s * RATE_HZ), int(length_s * RATE_HZ)
            sound[first : first + count] += sum(airway.sound(rng, count, change) for airway in airways)
            spans.append((start_s, start_s + length_s))
        at_s += breath_s
    if rng.random() < 0.3:  # the rush of air that drives it
        swell = np.sqrt(ndimage.uniform_filter1d(sound**2, 300).clip(0))
        rush = colour(rng, rng.standard_normal(len(sound)), 3, log_uniform(rng, 200, 900))
        sound += swell * rush / rms(rush) * log_uniform(rng, 0.05, 0.6)
    sound = (through_the_chest(rng, sound) if rng.random() < 0.3 else sound)[: len(breathing)]
    return at_level(rng, sound, breathing, loud=severe), spans


def at_level(rng: Generator, tones: Floats, breathing: Floats, *, loud: bool = False) -> Floats:
    """Just clear of the breath sound at its own pitches, or up to 35 dB above the whole of it."""
    power, under = (np.abs(signal.stft(each, **_FRAMES)[2]) ** 2 for each in (tones, breathing))
    loudest = power.max(0)
    sounding = loudest > 0.05 * np.percentile(loudest, 98)
    if not sounding.any():
        return tones
    floor = ndimage.uniform_filter1d(np.percentile(under, 75, axis=1), 5)
    floor = np.maximum(
        floor, 2e-3 * floor.max()
    )  # a high tone that is fainter still is mostly a distant voice
    floor[:9] = floor[9]
    peaks = power[:, sounding]
    clearness = np.median((peaks * (peaks > 0.1 * peaks.max(0)) / (floor[:, None] + 1e-30)).max(0))
    gain = np.sqrt(10 ** (rng.uniform(7, 22) / 10) / clearness)
    if loud or rng.random() < 0.4:
        gain_db = rng.uniform(8 if loud else -8, 35) + 10 * np.log10(sounding.mean())
        gain = max(gain, typical_rms(breathing) / rms(tones) * 10 ** (gain_db / 20))
    return np.asarray(gain * tones)


def ridges_of(sound: Floats, spans: list[Span]) -> Floats:
    """The lasting ridges of a real recording that reach into `spans`, without the sound around them."""
    _, times_s, spectra = signal.stft(sound, **_FRAMES)
    power = ndimage.uniform_filter1d(np.abs(spectra) ** 2, 3, axis=1) + 1e-30
    power /= np.median(power, axis=1, keepdims=True)
    beside = np.maximum(ndimage.median_filter(power, (17, 1)), 1)
    regions, count = ndimage.label(power > _RIDGE_RATIO * beside, np.ones((3, 3)))
    kept = np.zeros(count + 1, bool)
    for number, (bins, frames) in enumerate(ndimage.find_objects(regions), 1):
        start_s, end_s = times_s[frames.start], times_s[frames.stop - 1]
        labelled = any(start_s < end and start < end_s for start, end in spans)
        kept[number] = labelled and bins.stop > 8 and frames.stop - frames.start >= _RIDGE_FRAMES
    mask = ndimage.gaussian_filter(ndimage.maximum_filter(kept[regions], 3).astype(float), 0.7)
    return np.asarray(signal.istft(spectra * mask, **_FRAMES)[1][: len(sound)], np.float32)
