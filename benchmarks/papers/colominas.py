"""The two test signals of Colominas 2014, section 4.1, with its noise level and Rilling's rule."""

from collections.abc import Callable
from functools import partial

import numpy as np

from training.common import print_table
from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.modes import Decomposition, ceemd, ceemdan, eemd, emd, iceemdan
from wheezewatch.dsp.modes.univariate import ADAPTIVE_SNR_DB

N = np.arange(1, 1001)
RUNS = 100
LOW, HIGH = 9 / 128, 3 / 32


def _atom(centre: int, width: int, frequency: float) -> Floats:
    return np.exp(-(((N - centre) / width) ** 2)) * np.cos(2 * np.pi * frequency * (N - 1000))


GAPPED = [np.sin(2 * np.pi * 0.255 * (N - 501)) * (N > 500) * (N <= 750), np.sin(2 * np.pi * 0.065 * (N - 1))]
# The printed phase offset is the arccosine of 13. This one starts at LOW and keeps the stated range.
SWEPT = np.cos(np.pi * (HIGH + LOW) * (N - 1000) - 500 * (HIGH - LOW) * np.sin(2 * np.pi * N / 1000))
ATOMS = [3 * _atom(500, 100, 5 / 16), SWEPT, _atom(1000, 200, 7 / 256)]


def _relative_error(found: Floats, wanted: Floats) -> float:
    return float(np.linalg.norm(found - wanted) / np.linalg.norm(wanted))


def _measure(found: Decomposition, parts: list[Floats], silent: Flags) -> list[float]:
    """Each part is compared with the mode nearest to it, so that a spurious mode is not counted twice."""
    errors = np.array([[_relative_error(mode, part) for mode in found.imfs] for part in parts])
    return [
        len(found.imfs),
        errors[1].argmin() != 1,
        np.mean(found.imfs[0, silent] ** 2),
        *errors.min(axis=1),
        _relative_error(found.reconstruct(), np.sum(parts, axis=0)),
    ]


def _table(parts: list[Floats], silent: Flags, ensembles: list[int], runs: int) -> None:
    def row(name: str, members: object, decompose: Callable[[int], Decomposition]) -> list[object]:
        measured = [_measure(decompose(seed), parts, silent) for seed in range(runs)]
        modes, spurious, noise, *errors, total = np.mean(measured, axis=0)
        cells = [f"{modes:.1f}", f"{spurious:.0%}", f"{noise:.1e}", *(f"{error:.3f}" for error in errors)]
        return [name, members, *cells, f"{total:.0e}"]

    x = np.sum(parts, axis=0)
    rows = [row("emd", 1, lambda seed: emd(x, sifts="rilling"))]
    for ensemble in ensembles:
        for method in (eemd, ceemd, ceemdan, iceemdan):
            run = partial(method, x, ensemble=ensemble, snr_db=ADAPTIVE_SNR_DB, sifts="rilling")
            rows.append(row(method.__name__, ensemble, lambda seed, run=run: run(seed=seed)))
    errors = [f"Error, part {k + 1}" for k in range(len(parts))]
    header = ["Method", "Members", "Modes", "Spurious mode 2", "Noise in mode 1", *errors, "Error of the sum"]
    print_table(header, rows)


def report(short: bool) -> None:
    runs = 3 if short else RUNS
    print(f"\nColominas: a tone and a gapped tone, mean of {runs} runs\n")
    _table(GAPPED, ((N > 10) & (N <= 490)) | ((N > 760) & (N <= 990)), [50, 800], runs)
    print(f"\nColominas: two atoms and a swept tone, mean of {runs} runs\n")
    _table(ATOMS, (abs(N - 500) > 300) & (abs(N - 500) <= 490), [50], runs)
