"""The 109 synthetic CAS of Lozano 2016, §2.2, and the real normal breaths that they are added to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from training.corpus import Recording
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, to_analysis_band

CARRIERS_HZ = (80, 150, 250, 550)
SWEEPS_HZ_S = (100, 150, 300, 500)
SAME_PITCH = 0.2  # an event further off than this share is another sound
LEAD_S, TAIL_S = 3.0, 1.5  # of the recording, before and after the signal


@dataclass(frozen=True)
class Tone:
    """Equation 1 without a sweep, equation 3 with one."""

    carrier_hz: float
    sweep_hz_s: float = 0.0
    start_s: float = 0.0

    @property
    def duration_s(self) -> float:
        return 0.25 if self.sweep_hz_s else 0.3

    @property
    def mean_hz(self) -> float:
        return self.carrier_hz + self.sweep_hz_s * self.duration_s

    def wave(self, times_s: Floats) -> Floats:
        t = times_s - self.start_s
        bend = 2 * np.pi * self.sweep_hz_s * t**2 if self.sweep_hz_s else 0.6 * np.sin(2 * np.pi * 15 * t)
        return np.sin(2 * np.pi * self.carrier_hz * t + bend) * ((t >= 0) & (t < self.duration_s))


@dataclass(frozen=True)
class Trial:
    """`sound` is a part of `recording` at its own rate, with `tones` added from `onset_s` on."""

    tones: tuple[Tone, ...]
    snr_db: int
    recording: Recording
    sound: Floats
    rate_hz: int
    onset_s: float

    @property
    def fold(self) -> int:
        return self.recording.fold

    @property
    def end_s(self) -> float:
        return self.onset_s + self.tones[0].duration_s


def missed(trial: Trial, tone: Tone, events: Sequence[dict[str, Any]]) -> bool:
    during = [event for event in events if event["start_s"] < trial.end_s and event["end_s"] > trial.onset_s]
    return all(abs(event["mean_hz"] / tone.mean_hz - 1) >= SAME_PITCH for event in during)


def signals() -> Iterator[tuple[tuple[Tone, ...], int]]:
    """Each signal with each of its signal-to-noise ratios."""
    steady = [(Tone(hz),) for hz in CARRIERS_HZ]
    swept = [(Tone(hz, sweep),) for hz, sweep in zip(CARRIERS_HZ, SWEEPS_HZ_S, strict=True)]
    both = [(*steady[k], Tone(CARRIERS_HZ[k + 1], SWEEPS_HZ_S[k + 1], 0.025)) for k in range(3)]
    for tones in steady + swept + both:
        for snr_db in range(-4 if tones[0].carrier_hz < 200 else -8, 13, 2):
            yield tones, snr_db


def trials(recordings: list[Recording], seed: int) -> Iterator[Trial]:
    """Each signal at a random place in a random labelled breath of a normal recording."""
    rng = np.random.default_rng(seed)
    breaths = [
        (recording, breath)
        for recording in recordings
        if recording.label == "normal"
        for breath in recording.intervals
        if LEAD_S <= breath.start_s <= breath.end_s - 0.5 and breath.end_s + TAIL_S <= recording.duration_s
    ]
    for tones, snr_db in signals():
        recording, breath = breaths[rng.integers(len(breaths))]
        duration_s = tones[0].duration_s
        onset_s = rng.uniform(breath.start_s, breath.end_s - duration_s)
        lead_s = LEAD_S - rng.uniform(0, 0.32)  # anywhere within a hop
        samples, rate_hz = recording.read()
        sound = samples[round((onset_s - lead_s) * rate_hz) : round((onset_s + TAIL_S) * rate_hz)]
        cas = sum(tone.wave(np.arange(len(sound)) / rate_hz - lead_s) for tone in tones)
        # Breath sound is measured as the monitor hears it: the rumble below 70 Hz would flatter the ratio.
        span = slice(round(lead_s * ANALYSIS_RATE_HZ), round((lead_s + duration_s) * ANALYSIS_RATE_HZ))
        noise_power = np.mean(to_analysis_band(sound, rate_hz)[span] ** 2)
        gain = np.sqrt(10 ** (snr_db / 10) * noise_power * duration_s * rate_hz / np.sum(cas**2))
        yield Trial(tones, snr_db, recording, (sound + gain * cas).astype(np.float32), rate_hz, lead_s)
