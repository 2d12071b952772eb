"""Says, hop by hop, whether a microphone can be trusted to hear a wheeze.

Events in unusable hops are dropped, so every rule leans towards "good". Levels are only ever compared with
the same microphone's recent past, which makes the verdict independent of gain.
"""

import math
from collections import deque
from statistics import median

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.compiled import kernel
from wheezewatch.dsp.listening.results import Quality

_HOP = 1000  # samples in the analysis band: 0.32 s
_TAPER = np.hanning(_HOP).astype(np.float32)
_TINY = 1e-30
_SHORTEST_S = 0.03  # a few samples may well be equal

_RAIL_WIDTH = 0.02  # of the hop's range: resampling puts ripples on a clipped top
_CLIPPED_SHARE = 0.4  # a pure tone spends 0.18 of its time that near its extremes
_FEWEST_STEPS = 16  # a signal that spans fewer sits at its extremes for want of other values

_BAND_EDGES = np.array([24, 64, 128, 224, 400])  # bins: 75, 200, 400, 700 and 1,250 Hz
_BAND_BINS = np.diff(_BAND_EDGES)
# How much each band's mean logarithm, and the whole level, varies between hops of any stationary noise.
_CHANCE_DB = np.append(7.05 / np.sqrt(_BAND_BINS), 0.8)
_STEADY_HOPS, _FEWEST_STEADY_HOPS = 12, 8
_STEADY_SPREAD, _LIVELY_RISE = 1.7, 4.0  # in units of `_CHANCE_DB`
_DROWNING_DB = 10.0

_USUAL_HOPS, _FEWEST_USUAL_HOPS = 94, 4
_BLOCKS = 20
_BURST_DB, _BURST_CREST_DB = 18.0, 8.0
_SCRAPE_CREST_DB = 11.0
_SCRAPE_HOPS, _SCRAPES = 4, 3
_TONE_BINS, _TONE_SHARE = 8, 0.35
_HEART_SHARE = 0.8  # of the power, below 200 Hz

_FRAME = 128
_FRAME_TAPER = np.hanning(_FRAME).astype(np.float32)
_FRAME_BINS = slice(3, 52)  # 75 to 1,250 Hz
_ROOM_MEMORY_HOPS = 30
_ROOM_RISE, _ROOM_SHARE = 2.0, 0.25


class QualityJudge:
    """Judges the consecutive hops of one microphone."""

    def __init__(self, rate_hz: float) -> None:
        self._fewest_raw = round(_SHORTEST_S * rate_hz)
        self._levels_db: deque[float] = deque(maxlen=_USUAL_HOPS)
        self._bands_db, self._hops = np.zeros((_STEADY_HOPS, len(_CHANCE_DB))), 0
        self._scrapes: deque[bool] = deque(maxlen=_SCRAPE_HOPS)
        self._room = _Room()
        self._last: Quality = "good"

    def judge(self, raw: Floats, sound: Floats, ambient: Floats | None) -> Quality:
        """`raw` is a hop at the source's rate; `sound` and `ambient` are that hop in the analysis band.

        The short hops at the ends of a stream keep the verdict before them, unless flat or clipped.
        """
        if len(raw) >= self._fewest_raw and (fault := _electrical_fault(raw)):
            self._last = fault
        elif len(sound) == _HOP:
            self._last = self._listen(sound, ambient)
        return self._last

    def _listen(self, sound: Floats, ambient: Floats | None) -> Quality:
        power, blocks = _powers(fft.rfft(sound * _TAPER), sound)
        level_db = 10 * math.log10(blocks.sum() / _BLOCKS)
        rise_db = level_db - median(self._levels_db) if len(self._levels_db) >= _FEWEST_USUAL_HOPS else 0.0

        steady = self._steady(power, level_db)
        rubbing = self._rubbing(
            power, level_db - 10 * math.log10(sorted(blocks.tolist())[_BLOCKS // 2]), rise_db
        )
        from_room = ambient is not None and self._room.prevails(sound, ambient)
        if steady:
            # No breath and no heartbeat: either nothing reaches the sensor, or a loud machine covers them.
            before_db = list(self._levels_db)[:-_STEADY_HOPS]
            return "drowned" if before_db and level_db > median(before_db) + _DROWNING_DB else "detached"
        self._levels_db.append(level_db)
        return "drowned" if from_room else "rubbing" if rubbing else "good"

    def _steady(self, power: Floats, level_db: float) -> bool:
        """Whether the last seconds vary no more than stationary noise does, but for one knock.

        A mean of logarithms hardly notices the lines of mains hum, so breathing under loud hum still counts.
        """
        self._hops += 1
        return _is_steady(np.log10(power), level_db, self._bands_db, self._hops)

    def _rubbing(self, power: Floats, crest_db: float, rise_db: float) -> bool:
        """One very loud burst, or scrapes that keep coming and are not heartbeats; never with a tone."""
        burst = rise_db > _BURST_DB and crest_db > _BURST_CREST_DB
        scrape = crest_db > _SCRAPE_CREST_DB and power[: _BAND_EDGES[1]].sum() < _HEART_SHARE * power.sum()
        self._scrapes.append(bool(scrape))
        if not (burst or (scrape and sum(self._scrapes) >= _SCRAPES)):
            return False
        return bool(np.sort(power)[-_TONE_BINS:].sum() < _TONE_SHARE * power.sum())


@kernel
def _powers(spectrum: NDArray[np.complex64], sound: Floats) -> tuple[Floats, Floats]:
    """Of each bin, and of each block of time."""
    power, blocks = np.empty(_BAND_EDGES[-1]), np.full(_BLOCKS, _TINY)
    for each in range(len(power)):
        power[each] = float(spectrum[each].real) ** 2 + float(spectrum[each].imag) ** 2
    power += 1e-7 * power.max() + _TINY
    for block in range(_BLOCKS):
        for sample in sound[block * _HOP // _BLOCKS : (block + 1) * _HOP // _BLOCKS]:
            blocks[block] += float(sample) ** 2 * (_BLOCKS / _HOP)
    return power, blocks


@kernel
def _is_steady(log_power: Floats, level_db: float, bands_db: Floats, hops: int) -> bool:
    """`bands_db` is a ring of the last hops, and takes this one."""
    now, count = bands_db[(hops - 1) % _STEADY_HOPS], min(hops, _STEADY_HOPS)
    for band in range(len(_BAND_BINS)):
        now[band] = 10 * log_power[_BAND_EDGES[band] : _BAND_EDGES[band + 1]].mean() / _CHANCE_DB[band]
    now[-1] = level_db / _CHANCE_DB[-1]
    if count < _FEWEST_STEADY_HOPS:
        return False
    for band in range(len(now)):
        levels = bands_db[:count, band]
        knock = levels.max()
        usual, squares = (levels.sum() - knock) / (count - 1), 0.0
        for level in levels:
            squares += (level - usual) ** 2
        variance = (squares - (knock - usual) ** 2) / (count - 1)
        if now[band] - usual >= _LIVELY_RISE or variance >= _STEADY_SPREAD**2:
            return False
    return True


def _electrical_fault(raw: Floats) -> Quality | None:
    low, high = float(raw.min()), float(raw.max())
    if low == high:
        return "flat"
    margin = _RAIL_WIDTH * (high - low)
    at_rails = np.count_nonzero(raw <= low + margin) + np.count_nonzero(raw >= high - margin)
    if at_rails <= _CLIPPED_SHARE * len(raw):
        return None
    step = 2**-15 if (raw % 2**-7).any() else 2**-7  # of 16 bits, or of 8
    return "clipped" if high - low > _FEWEST_STEPS * step else None


class _Room:
    """Compares a chest microphone with the ambient one."""

    def __init__(self) -> None:
        self._hops = 0
        self._usual_log = np.zeros((2, _FRAME_BINS.stop - _FRAME_BINS.start))

    def prevails(self, sound: Floats, ambient: Floats) -> bool:
        """Whether what stands out at the chest is coherent with the room, and stands out as much there.

        A loud wheeze reaches the ambient microphone too, but rises further above the usual at the chest.
        """
        both = np.stack((sound, ambient))
        frames = sliding_window_view(both, _FRAME, axis=1)[:, :: _FRAME // 2]
        spectra = fft.rfft(frames * _FRAME_TAPER)[..., _FRAME_BINS].astype(complex)
        power = (np.abs(spectra) ** 2).sum(axis=1) + _TINY
        coherence = np.abs((spectra[0] * spectra[1].conj()).sum(axis=0)) ** 2 / power.prod(axis=0)
        self._hops = min(self._hops + 1, _ROOM_MEMORY_HOPS)
        self._usual_log += (np.log(power) - self._usual_log) / self._hops
        chest_rise, room_rise = power / np.exp(self._usual_log)
        leaked = chest_rise @ (coherence * (2 * room_rise > chest_rise))
        return bool(chest_rise.mean() > _ROOM_RISE and leaked > _ROOM_SHARE * chest_rise.sum())
