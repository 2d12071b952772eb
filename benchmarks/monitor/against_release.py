"""The cost of real recordings, beside the first release's in the same run. Needs Linux and a quiet machine.

A bed has five microphones at 12,500 Hz and flow, and the whole service runs. The night is one microphone at
48 kHz: normal breathing, with wheeze for a tenth of the time.

Run: python -m benchmarks.monitor.against_release [--seconds 60] [--hours 8]
"""

import argparse
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
import soxr

from benchmarks.common import cpu_name
from benchmarks.monitor.rig import COMMAND, running, simulated_frames
from benchmarks.release import first_release
from training.common import print_table
from training.corpus import Recording, load_corpora
from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.arrays import Floats

WARMING_S = 15
NIGHT_RATE_HZ = 48_000
UNWATCHED, WATCHED = "types=vitals,status", "bed=bed-0"

Environment = Mapping[str, str] | None


def joined(recordings: Sequence[Recording], seconds: float, rate_hz: float) -> Floats:
    pieces: list[Floats] = []
    for recording in cycle(recordings):
        pieces.append(soxr.resample(*recording.read(), rate_hz))
        if sum(map(len, pieces)) >= seconds * rate_hz:
            break
    return np.concatenate(pieces)[: round(seconds * rate_hz)].clip(-1, 1)


def real_frames(recordings: Sequence[Recording]) -> list[Frame]:
    """The simulated bed's frames, with other recordings on each microphone."""
    frames = simulated_frames()
    last = next(frame for frame in reversed(frames) if frame.kind == "sound")
    seconds, count = last.end_index / last.rate_hz, len(last.channels)
    sound = np.column_stack([joined(recordings[n::count], seconds, last.rate_hz) for n in range(count)])
    return [replace(f, samples=sound[f.index : f.end_index]) if f.kind == "sound" else f for f in frames]


def bed_cpu_s(frames: list[Frame], seconds: int, query: str, environment: Environment) -> float:
    with running(1, environment=environment) as rig:
        rig.frames = frames
        rig.play(1, WARMING_S, query)
        before_s = rig.metric("process_cpu_seconds_total")
        rig.play(1, seconds, query)
        return rig.metric("process_cpu_seconds_total") - before_s


def night_s(path: Path, environment: Environment) -> float:
    started_s = time.monotonic()
    subprocess.run(
        [*COMMAND, "analyze", "--json", path], stdout=subprocess.DEVNULL, env=environment, check=True
    )
    return time.monotonic() - started_s


def write_night(path: Path, normal: Sequence[Recording], wheezy: Sequence[Recording], hours: float) -> None:
    with soundfile.SoundFile(path, "w", NIGHT_RATE_HZ, 1, format="RF64") as file:
        for minute in range(round(60 * hours)):
            recordings = wheezy if minute % 10 == 9 else normal
            first = 7 * minute % len(recordings)
            file.write(joined([*recordings[first:], *recordings[:first]], 60, NIGHT_RATE_HZ))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="of each bed")
    parser.add_argument("--hours", type=float, default=8, help="of the night")
    options = parser.parse_args()
    children = [recording for recording in load_corpora() if recording.set == "sprsound"]
    normal, wheezy = [r for r in children if r.label == "normal"][::3], [r for r in children if r.repeats_cas]
    both, rows = (first_release(), None), []
    for name, recordings, target in (
        ("normal breathing", normal, "0.5"),
        ("constant wheeze", wheezy, "0.75"),
    ):
        frames = real_frames(recordings)
        for viewer, query in (("", UNWATCHED), (", with its page open", WATCHED)):
            then, now = (
                100 * bed_cpu_s(frames, options.seconds, query, each) / options.seconds for each in both
            )
            rows.append(
                [
                    f"A bed, {name}{viewer}",
                    f"{then:.1f}% of a core",
                    f"{now:.1f}%",
                    f"{now / then:.2f}",
                    target,
                ]
            )
    with TemporaryDirectory() as scratch:
        write_night(path := Path(scratch, "night.wav"), normal, wheezy, options.hours)
        then, now = (night_s(path, each) for each in both)
    rows.append(
        [f"`analyze` of {options.hours:g} h", f"{then:.0f} s", f"{now:.0f} s", f"{now / then:.2f}", "0.2"]
    )
    print(cpu_name())
    print_table(["", "1.0", "Now", "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
