"""The stretch of a file that is to be decomposed."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soxr

from wheezewatch.devices.files.signal import Signal, read_signal
from wheezewatch.dsp.modes.checks import MAX_SAMPLES

PROBE_S = 60.0
BREATH_SOUND_HZ = 3125
# Sifting works in single precision, so beside such a value the rest of a signal is lost in rounding.
OUTLIER_RATIO = 1000


@dataclass(frozen=True)
class Stretch:
    start_s: float
    duration_s: float | None
    rate_hz: float | None
    resample_hz: float | None

    def read(self, file: Path, channel: str | None) -> Signal:
        # The rate comes first, so that a whole night is refused without being read.
        rate_hz = self._read(file, channel, PROBE_S).rate_hz
        signal = self._read(file, channel, (MAX_SAMPLES + 1) / rate_hz)
        if len(signal.samples) > MAX_SAMPLES:
            raise ValueError(
                f"{file} is too long: at {rate_hz:g} Hz the limit is {MAX_SAMPLES // rate_hz:.0f} s; "
                "choose a part with --start-s and --duration-s"
            )
        self._refuse_outliers(file, signal)
        for warning in signal.warnings:
            print(f"wheezewatch: warning: {warning}", file=sys.stderr)
        if self.resample_hz is None:
            return signal
        if not (lowest_hz := rate_hz / len(signal.samples)) <= self.resample_hz <= rate_hz:
            raise ValueError(
                f"--resample-hz must be from {lowest_hz:.3g} to {rate_hz:g}, not {self.resample_hz:g}"
            )
        offset = signal.samples.mean()  # would ring at both ends
        samples = soxr.resample(signal.samples - offset, rate_hz, self.resample_hz) + offset
        return replace(signal, samples=samples, rate_hz=self.resample_hz)

    def _refuse_outliers(self, file: Path, signal: Signal) -> None:
        """A few values that stand alone. A pulse that fades, or one in silence, is no outlier."""
        distances = np.abs(signal.samples - np.median(signal.samples))
        largest = np.sort(distances)[-2 - len(distances) // 100 :]
        leaps = np.flatnonzero((largest[1:] / OUTLIER_RATIO > largest[:-1]) & (largest[:-1] > 0))
        if len(leaps) and np.median(distances) > largest[leaps[0]] / OUTLIER_RATIO:
            outliers = np.flatnonzero(distances > largest[leaps[0]])
            others = f" and {len(outliers) - 1} more like it" if len(outliers) > 1 else ""
            raise ValueError(
                f"{file} has an outlier, {signal.samples[outliers[0]]:g} at "
                f"{self.start_s + outliers[0] / signal.rate_hz:g} s{others}, "
                f"over {OUTLIER_RATIO} times the rest; "
                "correct it, or choose a part without it with --start-s and --duration-s"
            )

    def _read(self, file: Path, channel: str | None, limit_s: float) -> Signal:
        duration_s = limit_s if self.duration_s is None else min(limit_s, self.duration_s)
        return read_signal(file, channel, rate_hz=self.rate_hz, start_s=self.start_s, duration_s=duration_s)


def describe_work(signals: Sequence[Signal]) -> str:
    """How much there is to decompose, and how to make it less."""
    samples, rate_hz = sum(len(each.samples) for each in signals), max(each.rate_hz for each in signals)
    remedy = "--duration-s takes fewer"
    if rate_hz > 2 * BREATH_SOUND_HZ:
        remedy = f"for breath sounds, --resample-hz {BREATH_SOUND_HZ} is enough and much faster"
    return f"Decomposing {samples:,} samples at {rate_hz:g} Hz; {remedy}."
