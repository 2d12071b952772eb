"""The time to `--help`, and from start to a ready monitor.

Run: python -m benchmarks.monitor.startup [--first]
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common import cpu_name
from benchmarks.monitor.rig import COMMAND, running
from training.common import print_table


def command_s(*command: str) -> float:
    started_s = time.monotonic()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - started_s


def ready_s() -> float:
    started_s = time.monotonic()
    with running() as rig:
        rig.get("healthz")
        return time.monotonic() - started_s


def typical(measure: Callable[[], float]) -> str:
    return f"{median(measure() for _ in range(5)):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", action="store_true", help="also time a start that has to compile")
    first = parser.parse_args().first
    libraries = "import numba, scipy.fft, fastapi"
    rows = [
        ["Python alone", typical(lambda: command_s(sys.executable, "-c", "")), ""],
        ["`--help`", typical(lambda: command_s(*COMMAND, "--help")), "0.3"],
        [f"`{libraries}` alone", typical(lambda: command_s(sys.executable, "-c", libraries)), ""],
        ["Start to ready", typical(ready_s), "3"],
    ]
    if first:
        with TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
            rows.append(["First start, which compiles", f"{ready_s():.0f}", ""])
    print(cpu_name())
    print_table(["", "Seconds", "Target"], rows)


if __name__ == "__main__":
    main()
