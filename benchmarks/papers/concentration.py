"""How closely each distribution follows the 109 synthetic CAS of Lozano 2016 (sections 5 and 6.2)."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import ndimage, signal

from training.common import data_folder, print_table
from training.corpus import load_corpus
from training.trials.synthetic import Tone, trials
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert import demodulate, hilbert_spectrum, teager
from wheezewatch.dsp.modes import eemd
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, to_analysis_band

STEP_HZ, MAX_HZ = 0.5, 1000
SMOOTHING_CELLS = 5  # the paper's Gaussian
SPECTROGRAM_SAMPLES = 250
NEAR_HZ, BAND_HZ = 5, 40
EXCERPT_SAMPLES, LEAD_SAMPLES = 1920, 480  # of breath sound, around and before the CAS
ROWS_HZ = np.arange(0, MAX_HZ, STEP_HZ)


def hilbert_cells(amplitude: Floats, frequency_hz: Floats) -> Floats:
    """Samples x ROWS_HZ, smoothed as in the paper."""
    grid = {"step_s": 1 / ANALYSIS_RATE_HZ, "step_hz": STEP_HZ, "max_hz": MAX_HZ}
    cells = hilbert_spectrum(amplitude, frequency_hz, ANALYSIS_RATE_HZ, **grid).dense()
    return ndimage.gaussian_filter(cells, SMOOTHING_CELLS, radius=2 * SMOOTHING_CELLS)


def _spectrogram(sound: Floats) -> Floats:
    window = signal.windows.hann(SPECTROGRAM_SAMPLES, sym=False)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, len(window) // 2), len(window))
    spectra = np.fft.rfft(frames[: len(sound)] * window, round(ANALYSIS_RATE_HZ / STEP_HZ))
    return np.abs(spectra[:, : len(ROWS_HZ)])


def excerpts(short: bool) -> Iterator[tuple[Floats, tuple[Tone, ...]]]:
    """Each synthetic CAS on a real normal breath, starting at LEAD_SAMPLES."""
    recordings = [r for r in load_corpus(data_folder() / "lung") if r.set == "sprsound"]
    for trial in islice(trials(recordings, seed=0), 0, None, 20 if short else 1):
        start = round(trial.onset_s * ANALYSIS_RATE_HZ) - LEAD_SAMPLES
        yield to_analysis_band(trial.sound, trial.rate_hz)[start : start + EXCERPT_SAMPLES], trial.tones


def closeness(cells: Floats, tones: tuple[Tone, ...]) -> list[float]:
    """While the CAS lasts: the share of amplitude near it, the spread around it, and the ridge's error."""
    near, spreads, errors = 0.0, [], []
    for tone in tones:
        t = np.arange(round(tone.duration_s * ANALYSIS_RATE_HZ)) / ANALYSIS_RATE_HZ
        pitch_hz = tone.carrier_hz + (
            2 * tone.sweep_hz_s * t if tone.sweep_hz_s else 9 * np.cos(30 * np.pi * t)
        )
        during = cells[LEAD_SAMPLES + round(tone.start_s * ANALYSIS_RATE_HZ) :][: len(t)]
        off_hz = np.abs(ROWS_HZ - pitch_hz[:, None])
        band = during * (off_hz <= BAND_HZ)
        near += during[off_hz <= NEAR_HZ].sum()
        spreads.append(np.sqrt((band * off_hz**2).sum() / band.sum()))
        errors.append(
            np.where(band.any(axis=1), off_hz[np.arange(len(t)), band.argmax(axis=1)], BAND_HZ).mean()
        )
    total = cells[LEAD_SAMPLES:][: round(tones[0].duration_s * ANALYSIS_RATE_HZ)].sum()
    return [100 * near / total, np.mean(spreads), np.mean(errors)]


CLOSENESS = [f"Amplitude within {NEAR_HZ} Hz (%)", "Spread (Hz)", "Ridge error (Hz)"]


def report(short: bool) -> None:
    measured = defaultdict(list)
    for seed, (sound, tones) in enumerate(excerpts(short)):
        imfs = eemd(sound, seed=seed).imfs
        found = demodulate(imfs, ANALYSIS_RATE_HZ)
        for name, cells in {
            "Hilbert, Kay": hilbert_cells(found.amplitude, found.kay_hz),
            "Hilbert, LSPD": hilbert_cells(found.amplitude, found.lspd_hz),
            "Hilbert, Teager": hilbert_cells(*teager(imfs, ANALYSIS_RATE_HZ)),
            "Spectrogram": _spectrogram(sound),
        }.items():
            measured[name].append(closeness(cells, tones))
    kay = np.array(measured["Hilbert, Kay"])
    print(f"\nConcentration on {len(kay)} synthetic CAS in real breaths\n")
    rows = []
    for name, values in measured.items():
        wins = "" if name.endswith("Kay") else np.sum(kay[:, 1] < np.array(values)[:, 1])
        rows.append([name, *(f"{mean:.1f}" for mean in np.mean(values, axis=0)), wins])
    print_table(["Distribution", *CLOSENESS, "Signals where Kay's spread is less"], rows)
