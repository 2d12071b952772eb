"""What `decompose` writes and prints."""

import json
import sys
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from wheezewatch.cli.decomposition.analysis import Analysis
from wheezewatch.cli.decomposition.figure import draw
from wheezewatch.stream.offline.fonts import NO_FONT, fit_fonts


def report(found: Analysis, arrays: Path, *, as_json: bool) -> None:
    summary = _summary(found)
    _save(found, summary, arrays)
    if not fit_fonts(figure := draw(found)):
        print(f"wheezewatch: warning: {found.result.signal.name} {NO_FONT}", file=sys.stderr)
    figure.savefig(plot := arrays.with_suffix(".png"))
    summary |= {"arrays": str(arrays), "plot": str(plot)}
    if as_json:
        print(json.dumps(summary))
    else:
        _show(summary)


def _summary(found: Analysis) -> dict[str, Any]:
    signal = found.result.signal
    return {
        "channel": signal.name,
        "unit": signal.unit,
        "rate_hz": signal.rate_hz,
        "duration_s": len(signal.samples) / signal.rate_hz,
        "settings": found.result.settings | {"estimator": found.estimator},
        "modes": [
            {"mean_hz": float(found.mean_hz[k]), "energy": float(energy), "kept": k in found.kept}
            for k, energy in enumerate(found.energies)
        ],
        "bands": [
            {"low_hz": low, "high_hz": high, "energy": float(energy)}
            for (low, high), energy in zip(pairwise(found.edges_hz), found.band_energies.sum(0), strict=True)
        ],
        "entropy": found.entropy,
        "mixing": asdict(found.mixing),
        "sweep": [asdict(trial) for trial in found.result.trials],
    }


def _save(found: Analysis, summary: dict[str, Any], path: Path) -> None:
    result, spectrum = found.result, found.spectrum
    np.savez(
        path,
        rate_hz=result.signal.rate_hz,
        signal=result.signal.samples,
        imfs=result.decomposition.imfs,
        residue=result.decomposition.residue,
        denoised=found.denoised,
        amplitude=found.amplitude,
        frequency_hz=found.frequency_hz,
        spectrum=spectrum.dense(),
        step_s=spectrum.step_s,
        step_hz=spectrum.step_hz,
        marginal=found.marginal,
        energies=found.energies,
        edges_hz=found.edges_hz,
        band_energies=found.band_energies,
        summary=json.dumps(summary),
    )


def _table(*headers: str) -> Table:
    return Table(*(Column(header, justify="right") for header in headers), box=box.SIMPLE)


def _show(summary: dict[str, Any]) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    settings = ", ".join(f"{key} {value}" for key, value in summary["settings"].items() if value is not None)
    console.print(
        f"{summary['channel']}: {summary['duration_s']:.4g} s at {summary['rate_hz']:g} Hz; {settings}"
    )
    total = sum(mode["energy"] for mode in summary["modes"]) or 1
    modes, bands = _table("Mode", "Mean Hz", "Energy", "Denoising"), _table("Band, Hz", "Energy")
    for number, mode in enumerate(summary["modes"], 1):
        fate = "kept" if mode["kept"] else "left out"
        modes.add_row(str(number), f"{mode['mean_hz']:.5g}", f"{mode['energy'] / total:.1%}", fate)
    for band in summary["bands"]:
        bands.add_row(f"{band['low_hz']:.5g} to {band['high_hz']:.5g}", f"{band['energy'] / total:.1%}")
    console.print(modes, bands)
    mixing = summary["mixing"]
    overlaps = ", ".join(f"{percent:.1f}%" for percent in mixing["fo_percent"])
    console.print(f"Spectral entropy {summary['entropy']:.3f}")
    console.print(f"FO {overlaps}; PSDR {mixing['psdr_percent']:.2f}%; CC {mixing['cc']:.4f}")
    console.print(f"Wrote {summary['arrays']} and {summary['plot']}")
