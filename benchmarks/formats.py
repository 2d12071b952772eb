"""How far the wheeze rate moves when the same sound is saved another way.

Run: python -m benchmarks.formats [RECORDINGS]
"""

import csv
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import edfio
import numpy as np
import soundfile
import soxr

from training.common import data_folder, print_table
from wheezewatch.cli.batch import Job
from wheezewatch.devices import ChannelChoice
from wheezewatch.dsp.arrays import Floats
from wheezewatch.stream.monitor.settings import MonitorSettings

RATE_HZ = 4000
TOLERANCE = 0.02


def save_audio(kind: str, subtype: str, rate_hz: int, gain: float, path: Path, sound: Floats) -> None:
    soundfile.write(path, gain * soxr.resample(sound, RATE_HZ, rate_hz), rate_hz, subtype, format=kind)


def save_edf(path: Path, sound: Floats) -> None:
    edfio.Edf([edfio.EdfSignal(1000 * sound, RATE_HZ, label="Chest", physical_range=(-1000, 1000))]).write(
        path
    )


def save_table(path: Path, sound: Floats) -> None:
    rows = np.column_stack([1000 * np.arange(len(sound)) / RATE_HZ, 5 * sound])
    np.savetxt(path, rows, "%.6f", ";", header="time (ms);chest (V)", comments="")


FORMS: dict[str, Callable[[Path, Floats], None]] = {
    "WAV, 24 bit, 44.1 kHz": partial(save_audio, "WAV", "PCM_24", 44_100, 1),
    "WAV, float, 192 kHz, 40 dB quieter": partial(save_audio, "WAV", "FLOAT", 192_000, 0.01),
    "AIFF, 16 bit, 8 kHz, inverted": partial(save_audio, "AIFF", "PCM_16", 8000, -1),
    "EDF": save_edf,
    "CSV, in volts": save_table,
    "OGG Vorbis, 44.1 kHz": partial(save_audio, "OGG", "VORBIS", 44_100, 1),
    "MP3, 44.1 kHz": partial(save_audio, "MP3", "MPEG_LAYER_III", 44_100, 1),
    "WAV, 8 bit": partial(save_audio, "WAV", "PCM_U8", RATE_HZ, 1),
    "FLAC, 2 kHz": partial(save_audio, "FLAC", "PCM_16", 2000, 1),
}


def wheeze_rates(source: Path, forms: list[str], folder: Path) -> list[float]:
    """That of the sound as it is, then one for each form."""
    sound, _ = soundfile.read(source)
    # Whole seconds suit EDF. The level is a good recorder's, so that no form clips.
    sound = sound[: len(sound) // RATE_HZ * RATE_HZ] * 0.7 / np.abs(sound).max()
    job, path, rates = Job(ChannelChoice(), MonitorSettings()), folder / "sound", []
    for save in [partial(save_audio, "WAV", "FLOAT", RATE_HZ, 1), *(FORMS[form] for form in forms)]:
        save(path, sound)
        rates.append(job.analyze([path])["wheeze_rate"] or 0.0)
    return rates


def _row(form: str, changes: Floats) -> list[str]:
    sizes = np.abs(changes)
    figures = f"{sizes.mean():.3f}", f"{sizes.max():.3f}", f"{changes.mean():+.3f}"
    return [form, f"{np.sum(sizes <= TOLERANCE)} of {len(sizes)}", *figures]


def main(count: int = 30) -> None:
    lung = data_folder() / "lung"
    with (lung / "recordings.csv").open() as file:
        wheezy = [
            row["path"] for row in csv.DictReader(file) if (row["set"], row["label"]) == ("sprsound", "cas")
        ]
    with tempfile.TemporaryDirectory() as folder:
        chosen = wheezy[:: max(1, len(wheezy) // count)][:count]
        rates = np.array([wheeze_rates(lung / path, list(FORMS), Path(folder)) for path in chosen])
    changes = (rates[:, 1:] - rates[:, :1]).T
    print_table(
        ["Saved as", f"Within {TOLERANCE}", "Mean change", "Largest", "Change of their mean"],
        map(_row, FORMS, changes),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
