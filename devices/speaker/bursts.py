"""The alarm's sounds, after the bursts of IEC 60601-1-8: ten pulses for high, three for medium, two for low.

The chest microphone hears them, and far louder than the breath. A tone that is merely above the band of
wheeze will not do: the trace that the resampler lets through folds into that band, and is found as wheeze.
These are pure tones with soft edges, at the analysis rate itself, which fold to below the high-pass filter.
The ear is keenest there, and smoke alarms use the same pitch.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats

_LOWER_HZ, _MIDDLE_HZ, _UPPER_HZ = 3100.0, 3125.0, 3150.0
_RAMP_S = 0.03
_REST_S = 0.05


@dataclass(frozen=True)
class Burst:
    onsets_s: tuple[float, ...]
    pitches_hz: tuple[float, ...]
    pulse_s: float
    every_s: float
    gain: float

    @property
    def duration_s(self) -> float:
        return self.onsets_s[-1] + self.pulse_s

    def pieces(self, rate_hz: float, until_s: float) -> Iterator[Floats]:
        """Pulses and short rests. Each ends in silence, so that stopping after any makes no click."""
        times_s = np.arange(round(self.pulse_s * rate_hz)) / rate_hz
        edges = np.minimum(1, np.minimum(times_s, self.pulse_s - times_s) / _RAMP_S)
        envelope = self.gain * np.sin(np.pi / 2 * edges) ** 2
        for number, (onset_s, next_s) in enumerate(
            zip(self.onsets_s, (*self.onsets_s[1:], until_s), strict=True)
        ):
            pitch_hz = self.pitches_hz[number % len(self.pitches_hz)]
            yield (envelope * np.sin(2 * np.pi * pitch_hz * times_s)).astype(np.float32)
            for _ in range(round((next_s - onset_s - self.pulse_s) / _REST_S)):
                yield rest(rate_hz)


BURSTS = {
    "high": Burst(
        (0, 0.2, 0.4, 0.8, 1, 2, 2.2, 2.4, 2.8, 3),
        (_LOWER_HZ, _MIDDLE_HZ, _UPPER_HZ, _UPPER_HZ, _LOWER_HZ),
        pulse_s=0.15,
        every_s=6,
        gain=0.9,
    ),
    "medium": Burst((0, 0.4, 0.8), (_LOWER_HZ, _MIDDLE_HZ, _UPPER_HZ), pulse_s=0.25, every_s=4, gain=0.7),
    "low": Burst((0, 0.4), (_UPPER_HZ, _LOWER_HZ), pulse_s=0.25, every_s=25, gain=0.35),
}


def rest(rate_hz: float) -> Floats:
    return np.zeros(round(_REST_S * rate_hz), np.float32)
