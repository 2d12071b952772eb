"""The default method: ridges of a spectrogram, each demodulated for its edges and pitch."""

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.cas.measure.demodulation import Demodulator
from wheezewatch.dsp.cas.measure.partial import Partial
from wheezewatch.dsp.cas.measure.ridges import find_ridges, likeliest_ridge
from wheezewatch.dsp.cas.measure.spectrogram import STEP_S, spectrogram_of

SHORTEST_S = 0.08
_CLEAR = 7.0
_SECOND = 8.0


def track_partials(sound: Floats, span_s: tuple[float, float]) -> list[Partial]:
    """At least one partial, best first."""
    spectrogram = spectrogram_of(sound)
    first = min(round(span_s[0] / STEP_S), len(spectrogram.power) - 1)
    span = slice(first, min(round(span_s[1] / STEP_S) + 1, len(spectrogram.power)))
    demodulator = Demodulator(sound, spectrogram)
    ridges = find_ridges(spectrogram, span)
    partials = [
        demodulator.trace(ridge, span_s)
        for rank, ridge in enumerate(ridges)
        if ridge.evidence >= (_SECOND if rank else _CLEAR)
    ]
    partials = [partial for partial in partials if partial.duration_s >= SHORTEST_S]
    if partials:
        return partials
    faint = demodulator.trace(likeliest_ridge(spectrogram, span), span_s)
    if faint.duration_s >= max(SHORTEST_S, (span_s[1] - span_s[0]) / 2):
        return [faint]
    times_s = np.linspace(span_s[0], max(span_s[1], span_s[0] + SHORTEST_S), len(faint.hz))
    return [
        Partial(
            times_s,
            np.interp(times_s, faint.times_s, faint.hz),
            np.interp(times_s, faint.times_s, faint.power),
        )
    ]
