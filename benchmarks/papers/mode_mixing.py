"""EMD, EEMD and NA-MEMD on real breaths (Lozano 2016, section 4)."""

import time
from collections.abc import Callable

import numpy as np
import soxr

from training.common import data_folder, print_table
from training.corpus import load_corpus
from wheezewatch.dsp import modes
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.mixing import ENSEMBLES, power_spectrum
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

NORMAL, CAS = 59, 47  # in each group, in the paper's proportion
SWEPT_BREATHS = 10
LOWEST_HZ = 70
MIXING = ["FO 1-2, 2-3, 3-4 (%)", "PSDR (%)"]
METHODS = {
    "emd": lambda x, seed: modes.emd(x, sifts="rilling"),
    "eemd": modes.eemd,
    "na_memd": modes.na_memd,
}


def real_breaths(source: str, *, high_passed: bool) -> list[Floats]:
    """Labelled breaths of 0.5 to 3 s at the paper's rate, in random order. The paper names no high-pass."""
    rng = np.random.default_rng(0)
    labelled = [
        (recording, interval)
        for recording in load_corpus(data_folder() / "lung")
        if recording.set.startswith(source)
        for interval in recording.intervals
        if 0.5 <= interval.end_s - interval.start_s <= 3
    ]
    normal = [k for k, (_, interval) in enumerate(labelled) if interval.label == "normal"]
    cas = [k for k, (_, interval) in enumerate(labelled) if interval.cas]
    chosen = np.r_[rng.choice(normal, NORMAL, replace=False), rng.choice(cas, CAS, replace=False)]
    breaths = []
    for recording, part in map(labelled.__getitem__, rng.permutation(chosen)):
        sound = recording.sound() if high_passed else soxr.resample(*recording.read(), ANALYSIS_RATE_HZ)
        breaths.append(sound[round(part.start_s * ANALYSIS_RATE_HZ) : round(part.end_s * ANALYSIS_RATE_HZ)])
    return breaths


def mixing_cells(mixing: modes.Mixing) -> list[str]:
    return [", ".join(f"{percent:.1f}" for percent in mixing.fo_percent), f"{mixing.psdr_percent:.2f}"]


def _row(decompose: Callable[..., modes.Decomposition], breaths: list[Floats]) -> list[str]:
    decompose(breaths[0][:100], seed=0)  # compiles
    mixings, counts = [], []
    for seed, x in enumerate(breaths):
        started = time.thread_time()
        found = decompose(x, seed=seed)
        took_ms = 1000 * (time.thread_time() - started)
        power = power_spectrum(found.imfs)
        centres_hz = power @ np.linspace(0, ANALYSIS_RATE_HZ / 2, power.shape[1]) / power.sum(axis=1)
        counts.append([len(centres_hz), np.sum(centres_hz > LOWEST_HZ), took_ms])
        mixings.append(modes.measure_mixing(x, found))
    mixing = modes.Mixing.mean(mixings)
    return [*mixing_cells(mixing), f"{mixing.cc:.4f}", *(f"{mean:.1f}" for mean in np.mean(counts, axis=0))]


def report(short: bool) -> None:
    count = 3 if short else NORMAL + CAS
    groups = {
        "ICBHI": real_breaths("icbhi", high_passed=False)[:count],
        "ICBHI, high-passed": real_breaths("icbhi", high_passed=True)[:count],
        "SPRSound": real_breaths("sprsound", high_passed=False)[:count],
    }
    print(f"\nMode mixing on {count} real breaths a group: noise at 0 dB, 100 members or 64 directions\n")
    runs = [("ICBHI", name) for name in METHODS]
    runs += [(group, name) for group in list(groups)[1:] for name in ("emd", "eemd")]
    print_table(
        ["Breaths", "Method", *MIXING, "CC", "Modes", f"Above {LOWEST_HZ} Hz", "ms a breath"],
        ([group, name, *_row(METHODS[name], groups[group])] for group, name in runs),
    )
    swept = groups["ICBHI"][:SWEPT_BREATHS]
    print(f"\nThe best SNR for each ensemble of eemd, on {len(swept)} ICBHI breaths\n")
    trials = modes.sweep(swept)
    best = [modes.best_trial([trial for trial in trials if trial.ensemble == size]) for size in ENSEMBLES]
    print_table(
        ["Members", "SNR (dB)", *MIXING],
        [[t.ensemble, f"{t.snr_db:g}", *mixing_cells(t.mixing)] for t in best],
    )
