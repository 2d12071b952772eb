"""Narrowed airways that flutter: when they do, at what pitch, and where they are heard."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wheezewatch.devices.simulator.settings import FLOW_RATE_HZ, PatientSettings
from wheezewatch.dsp.arrays import Floats

_FIRST_EPISODE_S = 4.0
_EPISODE_S = (55, 80)
_CALM_S = (70, 110)
# The chest wall lets little of the overtones through.
_HARMONIC_GAINS = (1.0, 0.025)
_RAMP_S = 0.03


@dataclass(frozen=True)
class _Airway:
    """`pitch` is against the main airway's, and `share` is how readily it sounds.

    `over_breath_db` is its level at each site, against the breath's.
    """

    pitch: float
    sign: int
    share: float
    over_breath_db: tuple[float, ...]


_AIRWAYS = (
    _Airway(1.0, -1, 1.4, (3, 1, 7, -3, 9)),
    _Airway(1.35, -1, 0.6, (-1, 4, -8, 5, -12)),
    _Airway(0.75, +1, 0.35, (-6, -12, -1, -16, 4)),
)


@dataclass(frozen=True)
class Wheeze:
    """The truth about one simulated pitch."""

    start_s: float
    end_s: float
    mean_hz: float


class Wheezer:
    def __init__(self, settings: PatientSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self._rng = rng
        self._episode_s = (_FIRST_EPISODE_S, _FIRST_EPISODE_S + rng.uniform(*_EPISODE_S))

    def _severity(self, now_s: float) -> float:
        if not self._settings.episodes:
            return self._settings.wheeze_amount
        start_s, end_s = self._episode_s
        if now_s >= end_s:
            start_s = end_s + self._rng.uniform(*_CALM_S)
            self._episode_s = start_s, start_s + self._rng.uniform(*_EPISODE_S)
        return self._settings.wheeze_amount * min(1.0, 0.5 + (end_s - now_s) / 30) * (now_s >= start_s)

    def add(
        self,
        sound: Floats,
        times_s: Floats,
        flow_l_s: Floats,
        loudness: Floats,
        *,
        forced: bool,
        relief: float,
    ) -> Iterator[Wheeze]:
        """Add one breath's wheezes to its `sound`. `loudness` is the breath sound's RMS at each site.

        A `forced` breath wheezes between episodes too. `relief` is the share of the wheeze that is gone.
        """
        rng, severity = self._rng, self._severity(float(times_s[len(times_s) // 2]))
        severity = (self._settings.wheeze_amount if forced else severity) * (1 - relief)
        for airway in _AIRWAYS:
            phase = np.flatnonzero(airway.sign * flow_l_s > 0)
            if not len(phase) or rng.random() >= severity * airway.share:
                continue
            phase_s = len(phase) / FLOW_RATE_HZ
            start_s = times_s[0] + phase[0] / FLOW_RATE_HZ + phase_s * rng.uniform(0.1, 0.22)
            length_s = (
                phase_s * (0.2 + 0.35 * severity) * rng.uniform(0.7, 1.0) * min(1.0, airway.share + 0.2)
            )
            span = slice(*np.searchsorted(times_s, [start_s, start_s + max(length_s, 0.12)]))
            pitch_hz = airway.pitch * self._settings.wheeze_hz
            tone, mean_hz = self._flutter(times_s[span] - times_s[span][0], pitch_hz)
            gains = 10 ** ((np.array(airway.over_breath_db) + rng.uniform(-2, 2)) / 20)
            sound[:, span] += np.outer(gains * loudness[:, span].mean(axis=1), tone)
            yield Wheeze(float(times_s[span][0]), float(times_s[span][-1]), mean_hz)

    def _flutter(self, times_s: Floats, pitch_hz: float) -> tuple[Floats, float]:
        """A tone with an RMS near 1 that arches, glides down as the flow does, and wavers."""
        rng, rate_hz = self._rng, self._settings.rate_hz
        along = times_s / times_s[-1]
        glide = rng.uniform(0.02, 0.1) * np.sin(np.pi * along**0.6) + rng.uniform(0.08, 0.3) * (
            0.6 - along**0.6
        )
        hz = pitch_hz * rng.uniform(0.94, 1.06) * (1 + glide + 0.012 * self._waver(times_s))
        angle = 2 * np.pi * np.cumsum(hz) / rate_hz
        tone = sum(
            gain * np.sin(number * angle)
            for number, gain in enumerate(_HARMONIC_GAINS, 1)
            if number == 1 or number * hz.max() < rate_hz / 2
        )
        ramps = np.sin(np.pi / 2 * np.minimum(np.minimum(times_s, times_s[-1] - times_s) / _RAMP_S, 1))
        swell = (0.6 + 0.55 * np.sin(np.pi * along**0.7)) * np.exp(0.2 * self._waver(times_s))
        return np.sqrt(2) * tone * ramps * swell, float(hz.mean())

    def _waver(self, times_s: Floats) -> Floats:
        hz, angles = self._rng.uniform(1, 9, 4), self._rng.uniform(0, 2 * np.pi, 4)
        waver: Floats = np.sin(2 * np.pi * np.outer(times_s, hz) + angles).sum(axis=1) / np.sqrt(2)
        return waver
