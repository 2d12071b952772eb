"""The decompositions that the monitor can be set to: what each costs, and how well it keeps a CAS."""

import timeit
from functools import partial
from time import thread_time

import numpy as np

from benchmarks.papers.concentration import CLOSENESS, closeness, excerpts, hilbert_cells
from training.common import print_table
from wheezewatch.dsp.hilbert import demodulate
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

WINDOW_SAMPLES = 1280
CHOICES = [
    ModeSettings("eemd", 32, 6),
    ModeSettings("ceemd", 32, 6),
    ModeSettings("iceemdan", 32, 6),
    ModeSettings("ceemd", 16, 4),
    ModeSettings("eemd", 100, 10),
]


def report(short: bool) -> None:
    signals, rows = list(excerpts(short)), []
    for settings in CHOICES:
        measured = []
        for sound, tones in signals:
            imfs, again = (decompose_window(sound, first_index, settings) for first_index in (0, 10**6))
            found = demodulate(imfs, ANALYSIS_RATE_HZ)
            noise_percent = 100 * np.linalg.norm(imfs - again) / np.sqrt(2) / np.linalg.norm(sound)
            measured.append([noise_percent, *closeness(hilbert_cells(found.amplitude, found.kay_hz), tones)])
        window = partial(decompose_window, signals[0][0][:WINDOW_SAMPLES], 0, settings)
        cost_ms = 1000 * min(timeit.repeat(window, timer=thread_time, repeat=200, number=1))
        means = (f"{mean:.1f}" for mean in np.mean(measured, axis=0))
        rows.append([settings.method, settings.ensemble, settings.sifts, f"{cost_ms:.2f}", *means])
    print(f"\nThe monitor's methods on {len(signals)} synthetic CAS in real breaths\n")
    print_table(["Method", "Members", "Sifts", "ms a window", "Noise in the modes (%)", *CLOSENESS], rows)
