"""Beds to a core, and how the cost grows with cores, beds and length. Needs Linux and a quiet machine.

Each bed has five microphones at 12,500 Hz and flow. The whole service runs: ZeroMQ, tiles and the store.

Run: python -m benchmarks.monitor.throughput [--seconds 120]
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile

from benchmarks.common import cpu_name
from benchmarks.monitor.rig import COMMAND, running, simulated_frames
from training.common import print_table

BEDS = 10
WARMING_S = 15  # of signal: enough for the beds to have moved into their processes


def play(cores: int, beds: int, seconds: int) -> tuple[float, float]:
    """The wall time, and the CPU time of the main process."""
    with running(cores) as rig:
        rig.play(beds, WARMING_S)
        cpu_s, started_s = rig.metric("process_cpu_seconds_total"), time.monotonic()
        rig.play(beds, seconds)
        if rig.degraded:
            print("The monitor fell behind and did less work: the machine is too busy.", file=sys.stderr)
        return time.monotonic() - started_s, rig.metric("process_cpu_seconds_total") - cpu_s


def analyze(seconds: int) -> tuple[float, float]:
    """The CPU time and the peak memory, in MB, of `analyze` on one core."""
    frames = [frame for frame in simulated_frames() if frame.kind == "sound"]
    with TemporaryDirectory() as scratch:
        path, config = Path(scratch, "bed.wav"), Path(scratch, "one.toml")
        config.write_text("cores = 1")
        with soundfile.SoundFile(path, "w", int(frames[0].rate_hz), len(frames[0].channels)) as file:
            for number in np.arange(10 * seconds) % len(frames):
                file.write(frames[number].samples)
        process = subprocess.Popen([*COMMAND, "analyze", path, "--config", config], stdout=subprocess.PIPE)
        peak_kb = 0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            # The peak in the child's resource usage would start from this process's own.
            status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2]
            peak_kb = int(status.split()[0]) if status else peak_kb
            time.sleep(0.1)
    return ended[2].ru_utime + ended[2].ru_stime, peak_kb / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=120)
    seconds = parser.parse_args().seconds
    simulated_frames()
    _, one_bed_cpu_s = play(1, 1, seconds)
    one_core_s, cpu_s = play(1, BEDS, seconds)
    two_cores_s, _ = play(2, BEDS, seconds)
    (start_s, _), (short_s, short_mb), (long_s, long_mb) = map(analyze, (1, seconds, 10 * seconds))
    rows = [
        ["Beds to a core", f"{BEDS * seconds / cpu_s:.1f}", "12 or more"],
        ["Two cores against one", f"{one_core_s / two_cores_s:.2f}x", "1.8x or more"],
        ["Time for ten times the beds", f"{cpu_s / one_bed_cpu_s:.1f}x", "12x at most"],
        [
            "Time for ten times the length, after start",
            f"{(long_s - start_s) / (short_s - start_s):.1f}x",
            "12x at most",
        ],
        ["Memory for ten times the length", f"{short_mb:.0f} MB, then {long_mb:.0f} MB", "flat"],
    ]
    print(cpu_name())
    print_table(["", "Measured", "Target"], rows)


if __name__ == "__main__":
    main()
