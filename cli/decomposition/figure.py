"""The plot of a decomposition: the modes on the left, their spectra and energies on the right."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from wheezewatch.cli.decomposition.analysis import Analysis
from wheezewatch.dsp.hilbert import hilbert_spectrum, marginal_spectrum

INK, FADED = "#1f5f8b", "#a9b1b9"
COLUMNS, ROWS = 400, 200
SHOWN_SHARE = 0.98


def draw(found: Analysis) -> Figure:
    figure = Figure(figsize=(16, max(9, 0.6 * len(found.energies) + 2)), dpi=100, layout="constrained")
    title = f"{found.result.signal.name}: {found.result.settings['method']}"
    figure.suptitle(title, parse_math=False, fontsize="x-large")
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    _draw_modes(left, found)
    upper, lower = right.subfigures(2, 1, squeeze=False, height_ratios=[2, 1])[:, 0]
    _draw_spectra(upper, found)
    by_mode, by_band = lower.subplots(1, 2, sharey=True)
    percent = 100 / (found.energies.sum() or 1)
    numbers = [str(k + 1) for k in range(len(found.energies))]
    by_mode.bar(numbers, percent * found.energies, color=_colours(found))
    by_mode.set(title="Energy by mode", xlabel="Mode", ylabel="% of the modes' energy")
    bands = [f"{low:.4g} to {high:.4g}" for low, high in pairwise(found.edges_hz)]
    by_band.bar(range(len(bands)), percent * found.band_energies.sum(axis=0), color=INK)
    by_band.set_xticks(range(len(bands)), bands, rotation=40, ha="right")
    by_band.set(title="Energy by band", xlabel="Hz")
    return figure


def _colours(found: Analysis) -> list[str]:
    return [INK if k in found.kept else FADED for k in range(len(found.energies))]


def _draw_modes(panel: SubFigure, found: Analysis) -> None:
    signal, decomposition = found.result.signal, found.result.decomposition
    traces = [("Signal", signal.samples, "black"), ("Denoised", found.denoised, INK)]
    for k, (mode, colour) in enumerate(zip(decomposition.imfs, _colours(found), strict=True)):
        traces.append((f"Mode {k + 1}\n{found.mean_hz[k]:.4g} Hz", mode, colour))
    traces.append(("Residue", decomposition.residue, "black"))
    time_s = np.arange(len(signal.samples)) / signal.rate_hz
    rows: list[Axes] = list(panel.subplots(len(traces), sharex=True))
    for axes, (label, trace, colour) in zip(rows, traces, strict=True):
        axes.plot(time_s, trace, color=colour, linewidth=0.6)
        axes.set_ylabel(label, rotation=0, ha="right", va="center")
        axes.yaxis.set_major_locator(MaxNLocator(2))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="y", labelsize="x-small")
        axes.spines[["top", "right"]].set_visible(False)
    unit = f", in {signal.unit}" if signal.unit else ""
    rows[0].set_title(f"Modes{unit}; denoising leaves out any in grey", parse_math=False)
    rows[-1].set(xlabel="Time from the stretch's start (s)", xlim=(0, time_s[-1]))
    panel.align_ylabels()


def _draw_spectra(panel: SubFigure, found: Analysis) -> None:
    """On a grid of their own, which ends a little above most of the marginal spectrum."""
    rate_hz, samples = found.result.signal.rate_hz, found.amplitude.shape[1]
    below = np.cumsum(found.marginal)
    top_hz = found.spectrum.step_hz * (1 + np.searchsorted(below, SHOWN_SHARE * below[-1]))
    max_hz = min(float(1.5 * top_hz), rate_hz / 2)
    step_s = -(-samples // COLUMNS) / rate_hz
    spectrum = hilbert_spectrum(
        found.amplitude, found.frequency_hz, rate_hz, step_s=step_s, step_hz=max_hz / ROWS, max_hz=max_hz
    )
    plane, margin = panel.subplots(1, 2, sharey=True, width_ratios=[5, 1])
    brightest = float(np.quantile(spectrum.amplitude, 0.995)) if len(spectrum.amplitude) else 1.0
    image = plane.imshow(
        spectrum.dense().T,
        origin="lower",
        aspect="auto",
        extent=(0, spectrum.shape[0] * step_s, 0, max_hz),
        cmap="magma",
        norm=PowerNorm(0.6, 0, brightest),
    )
    panel.colorbar(
        image, ax=plane, label="Amplitude", location="bottom", ticks=MaxNLocator(3), aspect=40, extend="max"
    )
    plane.set(title=f"Hilbert spectrum ({found.estimator})", xlabel="Time (s)", ylabel="Frequency (Hz)")
    frequency_hz = (np.arange(spectrum.shape[1]) + 0.5) * spectrum.step_hz
    margin.fill_betweenx(frequency_hz, marginal_spectrum(spectrum), color=INK)
    margin.set(title="Marginal", xlabel=f"Entropy {found.entropy:.2f}", xticks=[], xlim=0, ylim=(0, max_hz))
