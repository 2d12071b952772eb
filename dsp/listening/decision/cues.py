"""Measures the cues of a tone: how clear it is, what it sounds like, and what went before it.

Durations, shares and ratios are given as logarithms. None depends on the microphone's gain.
"""

import math
from collections import deque

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.instantaneous import dispersion
from wheezewatch.dsp.listening.cas.results import Cas, Component
from wheezewatch.dsp.listening.decision.safety_net import regularity
from wheezewatch.dsp.listening.history import Excerpt, History
from wheezewatch.dsp.listening.lookout import RECENT_S, Lookout
from wheezewatch.dsp.listening.networks.decision import CUES, OTHER_SOUNDS
from wheezewatch.dsp.listening.networks.sentry import KINDS, STEP_S, TONE
from wheezewatch.dsp.listening.pictures import BIN_HZ, BINS, FIRST_BIN, FRAME_S
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

_IF_STRIDE = 10  # samples between dispersions, as in Lozano's thesis
_HEART_STEPS = slice(5, 14)  # 67 to 190 beats a minute
_NEAR_STEPS = 30
_REMEMBERED = ("pitch", "pitch_change", "duration", "if_concentration")
_ALIKE_OCTAVES, _SAME_BREATH_S = 0.25, 0.3

Cues = dict[str, float]


class Evidence:
    """Remembers the tones of one microphone's last half minute, whatever became of them."""

    def __init__(self, history: History, lookout: Lookout) -> None:
        self._history, self._lookout = history, lookout
        self._earlier: deque[tuple[float, ...]] = deque()  # start, end, chance and `_REMEMBERED`

    def cues(self, cas: Cas, excerpt: Excerpt) -> Floats:
        """In the order of `CUES`."""
        main = max(
            cas.components, key=lambda part: (part.end_s - part.start_s) * 10 ** (part.intensity_db / 10)
        )
        cues = {"duration": math.log(cas.end_s - cas.start_s), "pitches": len(cas.components)}
        cues |= _of_pitch(main) | _along_ridge(main, self._history) | _of_modes(main, excerpt)
        cues |= _of_sentry(self._lookout.recent, self._lookout.steps(cas.start_s, cas.end_s))
        cues |= self._of_earlier(cas, cues)
        return np.array([cues[name] for name in CUES], np.float32)

    def _of_earlier(self, cas: Cas, cues: Cues) -> Cues:
        while self._earlier and self._earlier[0][0] < cas.start_s - RECENT_S:
            self._earlier.popleft()
        chance = float(_chances(np.array(cues["tone_peak"])))
        self._earlier.append((cas.start_s, cas.end_s, chance, *(cues[name] for name in _REMEMBERED)))
        starts_s, ends_s, chances, *columns = np.array(self._earlier).T
        others = chances * (ends_s < cas.start_s - _SAME_BREATH_S)
        alike = others * np.exp(-0.5 * ((columns[0] - cues["pitch"]) / _ALIKE_OCTAVES) ** 2)
        means = np.average(columns, axis=1, weights=chances * (ends_s - starts_s) + 1e-9)
        return {f"{name}_recent": mean for name, mean in zip(_REMEMBERED, means.tolist(), strict=True)} | {
            "alike": math.log(alike @ np.exp(2 * (starts_s - cas.start_s) / RECENT_S) + 0.05),
            "alike_share": (alike.sum() + 0.25) / (others.sum() + 0.5),
        }


def _chances(logits: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(logits / 2)


def _of_pitch(part: Component) -> Cues:
    pitch = np.log([hz for _, hz in part.track])
    third = len(pitch) // 3 + 1
    return {
        "intensity": part.intensity_db,
        "pitch": math.log2(part.mean_hz),
        "harmonics": part.harmonics,
        "pitch_range": math.log(pitch.std() + 1e-3),
        "pitch_change": math.log(np.median(np.abs(np.diff(pitch))) + 1e-4),
        "pitch_fall": float(np.clip(pitch[:third].mean() - pitch[-third:].mean(), -0.3, 0.3)),
    }


def _along_ridge(part: Component, history: History) -> Cues:
    frames = np.arange(int(part.start_s / FRAME_S), int(part.end_s / FRAME_S) + 1)
    hz = np.interp((frames + 0.5) * FRAME_S, *np.transpose(part.track))
    bins = np.rint(hz / BIN_HZ - FIRST_BIN).astype(int).clip(1, BINS - 2)
    picture = history.picture(int(frames[0]), int(frames[-1]) + 1)
    cells = picture[frames - frames[0], bins + np.array([[-1], [0], [1]])]
    cues = dict(zip(("ridge", "fine_ridge", "rise"), cells[..., :3].max(0).mean(0).tolist(), strict=True))
    return cues | {"if_concentration": math.log(cells[..., -1].sum(0).mean() + 0.05)}


def _of_modes(part: Component, excerpt: Excerpt) -> Cues:
    """The thesis's sign of a CAS: some mode's IF stays at its pitch, with little dispersion."""
    where = excerpt.between(part.start_s, part.end_s)
    hz = excerpt.frequency_hz[:, where][:, ::_IF_STRIDE]
    spread_hz = dispersion(excerpt.lspd_hz[:, where], ANALYSIS_RATE_HZ)[:, ::_IF_STRIDE]
    steps = np.arange(hz.shape[1])
    times_s = excerpt.start_s + (where.start + _IF_STRIDE * steps) / ANALYSIS_RATE_HZ
    distance = np.abs(np.log((hz + 1) / np.interp(times_s, *np.transpose(part.track))))
    spread = np.log((spread_hz + 1) / (hz + 20))
    return {
        "if_dispersion": spread[distance.argmin(0), steps].mean(),
        "if_least_dispersion": spread.min(0).mean(),
        "if_distance": np.log(distance.min(0) + 0.005).mean(),
    }


def _of_sentry(logits: Floats, under: slice) -> Cues:
    """Only a clear sign of another sound counts against wheeze: a new device leaves doubt of them all."""
    chances = _chances(logits)
    tone = chances[:, TONE] + 1e-4
    own, recent = tone[under] @ logits[under] / tone[under].sum(), tone @ logits / tone.sum()
    whens = {
        "under": np.logaddexp(0, own),
        "near": chances[max(under.start - _NEAR_STEPS, 0) :].mean(0),
        "recent": np.logaddexp(0, recent),
    }
    return {f"{kind}_{when}": whens[when][KINDS.index(kind)] for kind in OTHER_SOUNDS for when in whens} | {
        "tone_peak": logits[under, TONE].max(),
        "tone_mean": own[TONE],
        "heard": math.log(len(logits) * STEP_S),
        "tone_recent": recent[TONE],
        "tone_share": math.log(tone.mean() + 1e-3),
        "breath_rhythm": regularity(tone),
        "heart_rhythm": regularity(tone, _HEART_STEPS),
    }
