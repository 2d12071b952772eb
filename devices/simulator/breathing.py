"""The airflow of the simulated patient, one breath at a time."""

import itertools
from collections.abc import Iterator
from typing import Literal

import numpy as np

from wheezewatch.devices.simulator.settings import FLOW_RATE_HZ, PatientSettings
from wheezewatch.dsp.arrays import Floats

# A manoeuvre on cue has no last hold, since that is asked for by itself.
Cue = Literal["manoeuvre", "hold", "usual"]

_HOLD_S = 7
_MANOEUVRE_PEAKS_L_S = np.concatenate([np.linspace(0.5, 2.5, 14), np.linspace(2.4, 0.5, 13)])
_INSPIRATION_SHARE = 0.37
_EXPIRATION_SHARE = 0.55


def _lobe(samples: int, skew: float, roundness: float) -> Floats:
    """A hump from 0 to 1 and back. A `skew` under 1 brings its peak forward."""
    lobe: Floats = np.sin(np.pi * ((np.arange(samples) + 0.5) / samples) ** skew) ** roundness
    return lobe


def _breath(period_s: float, peak_l_s: float, rng: np.random.Generator) -> Floats:
    """As much air goes out as came in: quickly at first, then with a long tail and a rest."""
    flow = np.zeros(round(period_s * FLOW_RATE_HZ))
    inward = peak_l_s * _lobe(round(len(flow) * _INSPIRATION_SHARE * rng.uniform(0.93, 1.07)), 0.9, 0.7)
    outward = _lobe(round(len(flow) * _EXPIRATION_SHARE * rng.uniform(0.93, 1.05)), 0.55, 1.1)
    flow[: len(inward) + len(outward)] = np.concatenate([inward, -outward * inward.sum() / outward.sum()])
    return flow


def breathe(settings: PatientSettings, rng: np.random.Generator) -> Iterator[Floats]:
    """Flow in L/s for each breath or breath hold, without end."""
    period_s = 60 / settings.breaths_per_min
    if not settings.manoeuvre:
        yield np.zeros(FLOW_RATE_HZ // 2)
        for number in itertools.count():
            depth = 1 + 0.06 * np.sin(number / 3) + rng.uniform(-0.06, 0.06)
            yield _breath(period_s * rng.uniform(0.93, 1.07), settings.peak_flow_l_s * depth, rng)
    while True:
        yield from breathe_on_cue("manoeuvre", settings, rng)
        yield from breathe_on_cue("hold", settings, rng)


def breathe_on_cue(cue: Cue, settings: PatientSettings, rng: np.random.Generator) -> Iterator[Floats]:
    """What the patient does before breathing as usual again."""
    period_s = 60 / settings.breaths_per_min
    if cue != "usual":
        yield np.zeros(_HOLD_S * FLOW_RATE_HZ)
    for peak_l_s in _MANOEUVRE_PEAKS_L_S if cue == "manoeuvre" else ():
        yield _breath(period_s * rng.uniform(0.95, 1.05), peak_l_s * rng.uniform(0.96, 1.04), rng)
