"""The default method: ridges of a spectrogram, each demodulated for its edges and pitch."""

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.measure.demodulation import Demodulator
from wheezewatch.dsp.listening.cas.measure.partial import Partial
from wheezewatch.dsp.listening.cas.measure.ridges import Ridge, find_ridges
from wheezewatch.dsp.listening.cas.measure.spectrogram import Spectrogram
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

SHORTEST_S = 0.08
# These three are in the unit of a ridge's evidence.
_CLEAR = 10.5
_COVER_BONUS = 8.0
_UNEVEN_COST = 3.0
_FAINTEST = 0.003  # of the best partial's power


def track_partials(sound: Floats, spectrogram: Spectrogram, span_s: tuple[float, float]) -> list[Partial]:
    """Best first. There are none where no ridge stands out of the breath sound."""
    length_s, span = len(sound) / ANALYSIS_RATE_HZ, spectrogram.columns(*span_s)
    demodulator = Demodulator(sound, spectrogram)
    traced = [(ridge, demodulator.trace(ridge, span_s)) for ridge in find_ridges(spectrogram, span)]
    merits = [_merit(ridge, partial, span_s) for ridge, partial in traced]
    ranked = [traced[index][1] for index in np.argsort(merits)[::-1] if merits[index] >= _CLEAR]
    clear = [partial for partial in ranked if partial.duration_s >= SHORTEST_S]
    if clear:
        return [partial for partial in clear if partial.power.mean() >= _FAINTEST * clear[0].power.mean()]
    return [_lasting(partial, length_s) for partial in ranked[:1]]


def _merit(ridge: Ridge, partial: Partial, span_s: tuple[float, float]) -> float:
    """A chance ridge in breath noise is brief, and its amplitude comes and goes."""
    covered_s = min(partial.end_s, span_s[1]) - max(partial.start_s, span_s[0])
    unevenness = float(np.log(partial.power + 1e-20).std())
    return (
        ridge.evidence
        + _COVER_BONUS * covered_s / max(span_s[1] - span_s[0], SHORTEST_S)
        - _UNEVEN_COST * unevenness
    )


def _lasting(partial: Partial, length_s: float) -> Partial:
    """Widened about its middle, if it is brief, within the excerpt."""
    if partial.duration_s >= SHORTEST_S:
        return partial
    start_s = max(min((partial.start_s + partial.end_s - SHORTEST_S) / 2, length_s - SHORTEST_S), 0.0)
    return partial.between(start_s, start_s + SHORTEST_S)
