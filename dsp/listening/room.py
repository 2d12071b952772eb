"""Tones that reach the chest from the room: the beeps of equipment, and what a room microphone hears too."""

from collections import deque
from typing import Literal

import numpy as np
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.results import Component
from wheezewatch.dsp.listening.history import Excerpt
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

_OWN_HZ, _AROUND_HZ = 25.0, 100.0
_EDGE_S = 0.015  # a beep's rise and fall
_SHORTEST_S = 0.08
_PADDING = 16  # times the sound's length, for a pitch between bins
# No airway holds pitch and loudness as an oscillator does, and the longer it sounds the less so.
_DURATIONS_S, _MACHINE_STEADINESS = (0.1, 0.22, 0.5, 1.0), (0.985, 0.95, 0.88, 0.5)
_REPEATED_STEADINESS, _SAME_PITCH_HZ = 0.88, 0.8
_REMEMBERED_S = 90.0
_HEARD_IN_ROOM_DB, _ROOM_ALLOWANCE_DB = 6.0, 3.0


def steadiness(sound: Floats, near_hz: float) -> tuple[float, float]:
    """The share of a tone's power that one unchanging sine explains, and that sine's frequency."""
    size = fft.next_fast_len(_PADDING * len(sound), real=True)
    first = max(int((near_hz - 2 * _OWN_HZ) * size / ANALYSIS_RATE_HZ), 0)
    power = np.abs(fft.rfft(sound, size)[first : int((near_hz + 2 * _OWN_HZ) * size / ANALYSIS_RATE_HZ)]) ** 2
    hz = (first + np.arange(len(power))) * ANALYSIS_RATE_HZ / size
    own = np.abs(hz - near_hz) < _OWN_HZ
    peak = int(np.argmax(power * own))
    # Measured against a true sine of this length, which also spills some power out of the band.
    own = np.abs(hz - hz[peak]) < _OWN_HZ
    sine = np.sinc((hz[own] - hz[peak]) * len(sound) / ANALYSIS_RATE_HZ) ** 2
    return float(power[peak] * sine.sum() / (power[own].sum() or 1.0)), float(hz[peak])


def _prominence_db(sound: Floats, pitch_hz: Floats) -> float:
    """How far the sound along a pitch track stands above the sound beside it."""
    still = sound * np.exp(-2j * np.pi * np.cumsum(pitch_hz) / ANALYSIS_RATE_HZ)
    size = fft.next_fast_len(_PADDING * len(sound))
    hz = fft.fftfreq(size, 1 / ANALYSIS_RATE_HZ)
    power = np.abs(fft.fft(still * np.hanning(len(still)), size)) ** 2
    along, around = power[np.abs(hz) < _OWN_HZ / 2], power[np.abs(hz) < _AROUND_HZ]
    return float(10 * np.log10((along.mean() + 1e-30) / (np.median(around) + 1e-30)))


class RoomFilter:
    """Remembers the last steady pitches, since a machine repeats its pitch exactly."""

    def __init__(self) -> None:
        self._steady: deque[tuple[float, float]] = deque(maxlen=12)  # (seconds, hertz)

    def source_of(self, component: Component, excerpt: Excerpt) -> Literal["room", "machine"] | None:
        where = excerpt.between(component.start_s + _EDGE_S, component.end_s - _EDGE_S)
        sound, ambient = excerpt.sound[where], excerpt.ambient[where]
        if len(sound) < (_SHORTEST_S - 2 * _EDGE_S) * ANALYSIS_RATE_HZ:
            return None
        if ambient.any():
            times_s = excerpt.start_s + (where.start + np.arange(len(sound))) / ANALYSIS_RATE_HZ
            pitch_hz = np.interp(times_s, *np.transpose(component.track))
            # A loud wheeze carries to the room microphone, but it is far clearer on the chest.
            needed_db = max(_HEARD_IN_ROOM_DB, _prominence_db(sound, pitch_hz) - _ROOM_ALLOWANCE_DB)
            if _prominence_db(ambient, pitch_hz) >= needed_db:
                return "room"
        return "machine" if self._is_beep(sound, component.mean_hz, component.start_s) else None

    def _is_beep(self, sound: Floats, near_hz: float, at_s: float) -> bool:
        share, hz = steadiness(sound, near_hz)
        enough = float(np.interp(len(sound) / ANALYSIS_RATE_HZ, _DURATIONS_S, _MACHINE_STEADINESS))
        if share < min(enough, _REPEATED_STEADINESS):
            return False
        repeated = any(
            abs(hz - earlier) < _SAME_PITCH_HZ
            for earlier_s, earlier in self._steady
            if at_s - earlier_s < _REMEMBERED_S
        )
        self._steady.append((at_s, hz))
        return repeated or share >= enough
