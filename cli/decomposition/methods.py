"""Runs the chosen decomposition with the options that were given."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheezewatch.devices.files.signal import Signal
from wheezewatch.dsp import modes

SWEEP_EXCERPTS, EXCERPT_SAMPLES = 4, 4096


@dataclass(frozen=True, eq=False)
class Result:
    """`settings` holds the method and all of its arguments."""

    signal: Signal
    decomposition: modes.Decomposition
    settings: dict[str, Any]
    trials: list[modes.Trial]


class Request:
    """`options` are the method's keyword arguments; those that are None keep their defaults."""

    def __init__(self, method: str, options: dict[str, Any], sweep: bool) -> None:
        self._method, self._sweep = str(method), sweep
        self._function: Callable[..., modes.Decomposition] = getattr(modes, method)
        _, *accepted = inspect.signature(self._function).parameters.values()
        defaults = {parameter.name: parameter.default for parameter in accepted}
        given = {name: value for name, value in options.items() if value is not None}
        if unknown := sorted(given.keys() - defaults.keys()):
            raise ValueError(f"--{unknown[0].replace('_', '-')} does not apply to {method}")
        if sweep and (method != "eemd" or given.keys() & {"ensemble", "snr_db", "noise_cutoff"}):
            raise ValueError("--sweep chooses --ensemble and --snr-db itself, for eemd with white noise")
        self._options = defaults | given

    def run(self, signals: list[Signal]) -> list[Result]:
        if "directions" not in self._options:
            return [self._run_one(signal) for signal in signals]
        if len({(signal.rate_hz, len(signal.samples)) for signal in signals}) > 1:
            raise ValueError(f"{self._method} needs channels of one rate and length; try --resample-hz")
        joint = self._function([signal.samples for signal in signals], **self._options)
        settings = {"method": self._method, **self._options}
        return [
            Result(signal, modes.Decomposition(joint.imfs[:, k], joint.residue[k]), settings, [])
            for k, signal in enumerate(signals)
        ]

    def _run_one(self, signal: Signal) -> Result:
        options, trials = self._options, []
        if self._sweep:
            count = min(SWEEP_EXCERPTS, -(-len(signal.samples) // EXCERPT_SAMPLES))
            excerpts = [part[:EXCERPT_SAMPLES] for part in np.array_split(signal.samples, count)]
            trials = modes.sweep(excerpts, sifts=options["sifts"], seed=options["seed"])
            best = modes.best_trial(trials)
            options = options | {"ensemble": best.ensemble, "snr_db": best.snr_db}
        found = self._function(signal.samples, **options)
        return Result(signal, found, {"method": self._method, **options}, trials)
