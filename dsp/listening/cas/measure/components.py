"""From a span in which a detector heard CAS to its components, with exact edges and pitch."""

from itertools import combinations
from typing import Literal

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.measure.harmonics import Family, fold_harmonics
from wheezewatch.dsp.listening.cas.measure.regions.linking import linked_partials
from wheezewatch.dsp.listening.cas.measure.regions.pictures import hilbert_picture, spectrogram_picture
from wheezewatch.dsp.listening.cas.measure.spectrogram import Spectrogram, spectrogram_of
from wheezewatch.dsp.listening.cas.measure.tracking import track_partials
from wheezewatch.dsp.listening.cas.results import Cas, Component

Method = Literal["ridges", "hilbert", "spectrogram"]

_TRACK_STEP_S = 0.016
_TOGETHER_S = 0.05  # two pitches that overlap for less follow each other


def measure_cas(
    sound: Floats,
    amplitude: Floats,
    frequency_hz: Floats,
    *,
    start_s: float,
    span_s: tuple[float, float],
    score: float,
    method: Method = "ridges",
) -> tuple[Cas, ...]:
    """The CAS of one span, in order of start.

    `sound` is an excerpt in the analysis band that begins at `start_s`; `amplitude` and `frequency_hz` are
    the IA and IF of its modes. "hilbert" and "spectrogram" are the region growing of Lozano 2016, §6.1.
    Every method may find nothing.
    """
    peak = float(np.abs(sound).max()) or 1.0
    sound = (sound / peak).astype(np.float32)
    span_s = span_s[0] - start_s, span_s[1] - start_s
    spectrogram = spectrogram_of(sound)
    if method == "ridges":
        partials = track_partials(sound, spectrogram, span_s)
    elif method == "hilbert":
        partials = linked_partials(
            hilbert_picture(amplitude / peak, frequency_hz, span_s), frequency_hz, span_s
        )
    else:
        partials = linked_partials(spectrogram_picture(sound, span_s), frequency_hz, span_s)
    components = [_component(family, spectrogram, start_s) for family in fold_harmonics(partials)]
    groups: list[list[Component]] = []
    for component in sorted(components, key=lambda component: component.start_s):
        if not groups or component.start_s >= max(earlier.end_s for earlier in groups[-1]):
            groups.append([])
        groups[-1].append(component)
    return tuple(Cas(tuple(group), score, _polyphonic(group)) for group in groups)


def _component(family: Family, spectrogram: Spectrogram, start_s: float) -> Component:
    pitch = family.pitch
    power = float(pitch.power.mean()) + 1e-12
    times_s = np.linspace(pitch.start_s, pitch.end_s, round(pitch.duration_s / _TRACK_STEP_S) + 2)
    track_hz = np.interp(times_s, pitch.times_s, pitch.hz)
    return Component(
        start_s=start_s + pitch.start_s,
        end_s=start_s + pitch.end_s,
        mean_hz=pitch.mean_hz,
        intensity_db=float(10 * np.log10(power / spectrogram.breath_power(pitch.start_s, pitch.end_s))),
        harmonics=len(family.multiples) - 1,
        track=tuple(zip((start_s + times_s).tolist(), track_hz.tolist(), strict=True)),
    )


def _polyphonic(group: list[Component]) -> bool:
    return any(min(a.end_s, b.end_s) - b.start_s >= _TOGETHER_S for a, b in combinations(group, 2))
