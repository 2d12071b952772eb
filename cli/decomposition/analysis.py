"""Everything that is measured on a decomposition."""

import re
from dataclasses import dataclass

import numpy as np

from wheezewatch.cli.decomposition.methods import Result
from wheezewatch.dsp import hilbert
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes import Mixing, measure_mixing
from wheezewatch.dsp.modes.denoising import count_noise_modes

BAND_EDGES_HZ = {"eeg": (0.5, 4, 8, 13, 30, 100), "lung": (70, 200, 400, 800, 1600)}
OCTAVES = 8
MAX_COLUMNS, ROWS = 2000, 1024


@dataclass(frozen=True)
class View:
    """`edges_hz` None means octaves. `keep` holds ranges of modes, counted from 1; None leaves out noise."""

    estimator: str
    edges_hz: tuple[float, ...] | None
    keep: tuple[range, ...] | None
    detrend: bool

    @classmethod
    def parse(cls, estimator: str, bands: str, keep: str | None, detrend: bool) -> "View":
        ranges = None if keep is None else tuple(map(_parse_range, keep.split(",")))
        return cls(str(estimator), None if bands == "octaves" else _parse_edges(bands), ranges, detrend)


def _parse_range(text: str) -> range:
    match = re.fullmatch(r"\s*([1-9]\d?)\s*(?:-\s*(\d\d?)\s*)?", text)
    if not match or not (found := range(int(match[1]), int(match[2] or match[1]) + 1)):
        raise ValueError(f"--keep takes mode numbers from 1, such as 3-6,8; not {text!r}")
    return found


def _parse_edges(text: str) -> tuple[float, ...]:
    try:
        edges_hz = BAND_EDGES_HZ.get(text) or tuple(map(float, text.split(",")))
    except ValueError:
        edges_hz = ()
    if len(edges_hz) < 2 or not np.all(np.diff(edges_hz) > 0) or not np.isfinite(edges_hz).all():
        raise ValueError(f"--bands takes octaves, eeg, lung, or rising edges such as 0.5,4,40; not {text!r}")
    return edges_hz


@dataclass(frozen=True, eq=False)
class Analysis:
    result: Result
    estimator: str
    amplitude: Floats
    frequency_hz: Floats
    mean_hz: Floats
    spectrum: hilbert.HilbertSpectrum
    marginal: Floats
    entropy: float
    energies: Floats
    edges_hz: tuple[float, ...]
    band_energies: Floats
    mixing: Mixing
    kept: list[int]
    denoised: Floats


def analyse(result: Result, view: View) -> Analysis:
    x, rate_hz, imfs = result.signal.samples, result.signal.rate_hz, result.decomposition.imfs
    if not len(imfs):
        raise ValueError(f"{result.signal.name} does not oscillate in that stretch, so it has no modes")
    if view.estimator == "teager":
        amplitude, frequency_hz = hilbert.teager(imfs, rate_hz)
    else:
        found = hilbert.demodulate(imfs, rate_hz)
        amplitude, frequency_hz = found.amplitude, found.kay_hz if view.estimator == "kay" else found.lspd_hz
    power = np.square(amplitude, dtype=np.float64) + np.finfo(float).tiny
    step_s, nyquist_hz = -(-len(x) // MAX_COLUMNS) / rate_hz, rate_hz / 2
    spectrum = hilbert.hilbert_spectrum(
        amplitude, frequency_hz, rate_hz, step_s=step_s, step_hz=nyquist_hz / ROWS, max_hz=nyquist_hz
    )
    marginal = hilbert.marginal_spectrum(spectrum)
    edges_hz = view.edges_hz or (0, *(nyquist_hz / 2**k for k in reversed(range(OCTAVES))))
    if view.keep is None:
        kept = list(range(count_noise_modes(x, result.decomposition), len(imfs)))
    elif not (kept := [k for k in range(len(imfs)) if any(k + 1 in numbers for numbers in view.keep)]):
        raise ValueError(f"--keep names none of the {len(imfs)} modes")
    return Analysis(
        result=result,
        estimator=view.estimator,
        amplitude=amplitude,
        frequency_hz=frequency_hz,
        mean_hz=np.average(frequency_hz, axis=1, weights=power),
        spectrum=spectrum,
        marginal=marginal,
        entropy=hilbert.spectral_entropy(marginal),
        energies=hilbert.mode_energies(imfs, rate_hz),
        edges_hz=edges_hz,
        band_energies=hilbert.band_energies(amplitude, frequency_hz, rate_hz, edges_hz),
        mixing=measure_mixing(x, result.decomposition),
        kept=kept,
        denoised=result.decomposition.reconstruct(kept, residue=not view.detrend),
    )
