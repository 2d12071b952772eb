"""Makes a chest's sound fit for a phone's speaker, as it arrives."""

import numpy as np
from scipy import signal

from wheezewatch.dsp.arrays import Floats

RATE_HZ = 16_000
# Below the band are the heart and rubbing, which would set the level and which a small speaker cannot play.
BAND_HZ = (180.0, 1800.0)
PEAK = 0.6
MAX_GAIN_DB = 60.0  # so that a dead microphone is not raised to a hiss
RECOVERY_DB_PER_S = 3.0  # too slow to swell the pause between two breaths


class Audible:
    """Takes one microphone's samples in pieces of any length, and gives `RATE_HZ` at an even level."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        top_hz = min(BAND_HZ[1], 0.45 * rate_hz)
        self._band = _Filter(signal.butter(4, (BAND_HZ[0], top_hz), "bandpass", fs=rate_hz, output="sos"))
        # Interpolating a slow source leaves images above its band.
        self._smooth = _Filter(signal.butter(6, top_hz, fs=RATE_HZ, output="sos"))
        self._taken = self._given = 0
        self._last = 0.0
        self._gain_db = MAX_GAIN_DB

    def feed(self, samples: Floats) -> bytes:
        """Little-endian 16-bit samples."""
        band = np.concatenate([[self._last], self._band.feed(samples)])
        places = np.arange(self._taken - 1, self._taken + len(samples))
        self._taken, self._last = self._taken + len(samples), band[-1]
        wanted = np.arange(self._given, int(places[-1] * RATE_HZ / self.rate_hz) + 1)
        self._given += len(wanted)
        sound = self._smooth.feed(np.interp(wanted * self.rate_hz / RATE_HZ, places, band))
        return np.round(32_767 * self._levelled(sound)).astype("<i2").tobytes()

    def _levelled(self, sound: Floats) -> Floats:
        """The gain falls at once for a loud sample, and then recovers."""
        if not len(sound):
            return sound
        allowed_db = np.minimum(MAX_GAIN_DB, 20 * np.log10(PEAK / (np.abs(sound) + 1e-12)))
        risen_db = RECOVERY_DB_PER_S / RATE_HZ * np.arange(1, len(sound) + 1)
        gain_db = np.minimum(self._gain_db, np.minimum.accumulate(allowed_db - risen_db)) + risen_db
        self._gain_db = gain_db[-1]
        return np.asarray(sound * 10 ** (gain_db / 20))


class _Filter:
    def __init__(self, sections: Floats) -> None:
        self._sections = sections
        self._state = np.zeros((len(sections), 2))

    def feed(self, samples: Floats) -> Floats:
        if len(samples):
            samples, self._state = signal.sosfilt(self._sections, samples, zi=self._state)
        return samples
