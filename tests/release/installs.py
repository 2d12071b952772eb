"""The wheel as users install it, at both ends of what it claims to run on. `make installs` runs these."""

import json
import shutil
import subprocess
import tomllib

import edfio
import numpy as np
import pytest
import soundfile
import soxr
import wfdb

from support.beds import SOUND_HZ, wheezing
from support.media import PHONES, amr_bytes, encode
from support.release.wheel import ROOT, build_wheel, check_demo
from support.waiting import program

NEWEST_PYTHON = "3.15"
EXTRAS = ("ward", "wfdb", "lsl")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEEDS = PROJECT["dependencies"] + [
    need for extra in EXTRAS for need in PROJECT["optional-dependencies"][extra]
]
ENDS = {
    "newest": (NEWEST_PYTHON, []),
    "oldest": (PROJECT["requires-python"].removeprefix(">="), [need.replace(">=", "==") for need in NEEDS]),
}
MEDIA = PHONES | {
    "mp3": ("mp3", "libmp3lame", 16_000),
    "mkv": ("matroska", "flac", 16_000),
    "mpg": ("mpeg", "mp2", 32_000),
}
DURATION_S = 12


def run(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result


def find_python(version, folder):
    """One that is installed, or else conda-forge's. Without micromamba, uv fetches a build of its own."""
    absent = subprocess.run(
        [program("uv"), "python", "find", version], capture_output=True, check=False
    ).returncode
    if not (absent and shutil.which("micromamba")):
        return version
    run("micromamba", "create", "--yes", "--prefix", folder, "--channel", "conda-forge", f"python={version}")
    return folder / "bin" / "python"


def write_wheeze_in_every_format(folder):
    folder.mkdir()
    sound = wheezing()[0][: DURATION_S * SOUND_HZ].astype(np.float64)
    sound *= 0.5 / np.abs(sound).max()
    for suffix in ("wav", "rf64", "w64", "flac", "aiff", "ogg"):
        soundfile.write(folder / f"a.{suffix}", soxr.resample(sound, SOUND_HZ, 16_000), 16_000)
    for suffix, (form, codec, rate_hz) in MEDIA.items():
        encode(folder / f"a.{suffix}", form, codec, rate_hz, sound=soxr.resample(sound, SOUND_HZ, rate_hz))
    edfio.Edf([edfio.EdfSignal(sound, SOUND_HZ, label="Sound", physical_range=(-1, 1))]).write(
        folder / "a.edf"
    )
    edfio.Bdf([edfio.BdfSignal(sound, SOUND_HZ, label="Sound", physical_range=(-1, 1))]).write(
        folder / "a.bdf"
    )
    wfdb.wrsamp("record", SOUND_HZ, ["mV"], ["Sound"], sound[:, None], fmt=["16"], write_dir=str(folder))
    table = np.column_stack([np.arange(len(sound)) / SOUND_HZ, sound])
    np.savetxt(folder / "a.csv", table, "%.6f", ",", header="time (s),sound", comments="")
    return [path for path in folder.iterdir() if path.suffix != ".dat"]


@pytest.mark.timeout(1800)  # In CI it has only the time that the other tests leave.
@pytest.mark.parametrize("end", ENDS)
def test_it_analyses_every_format_and_starts_the_monitor(end, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE"):  # With the second, each start compiles SciPy anew.
        monkeypatch.delenv(name, raising=False)
    (version, pins), environment = ENDS[end], tmp_path / "environment"
    wheel = build_wheel(tmp_path / "source")
    run(program("uv"), "venv", "--python", find_python(version, tmp_path / "python"), environment)
    run(program("uv"), "pip", "install", "--python", environment, f"{wheel}[{','.join(EXTRAS)}]", *pins)
    command = environment / "bin" / "wheezewatch"

    wheezy = write_wheeze_in_every_format(tmp_path / "recordings")
    (amr := tmp_path / "a.amr").write_bytes(amr_bytes(2))
    acq = data / "formats" / "iso_8859_1.acq"  # No library writes these.
    analysed = run(command, "analyze", "--json", *wheezy, amr, acq)
    *results, from_amr, from_acq = map(json.loads, analysed.stdout.splitlines())
    assert "Warning" not in analysed.stderr
    assert not any(each["warnings"] for each in results)
    assert [each["file"] for each in results if each["events"]] == list(map(str, wheezy))
    assert from_amr["duration_s"] == 2
    assert from_acq["breaths"]

    assert "Warning" not in run(command, "report", "recordings/a.wav", "--output", "a.pdf").stderr
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    check_demo(environment)
