"""Fuzzes each parser under a memory cap: `python -m benchmarks.fuzz [TARGET...] [--seconds 600]`.

It needs atheris, and so Linux or macOS. A parser fails if it raises anything but its own error, warns, gives
what its contract forbids, or takes too long. The first input of each kind of failure is kept.
"""

import argparse
import json
import resource
import signal
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from benchmarks.fuzz.targets import TARGETS
from training.common import print_table

RESIDENT_MB = 1024
ADDRESS_SPACE_MB = 4096  # refuses at once what the resident limit would notice only after a second
SLOWEST_INPUT_S = 10  # of CPU time, with the fuzzer's instruments
LONGEST_INPUT = 16_384


def too_slow(*_: object) -> None:
    raise TimeoutError(f"one input took over {SLOWEST_INPUT_S} s")


def fuzz(name: str, seconds: int, folder: Path) -> None:
    """In a process of its own, since libFuzzer ends it."""
    import atheris

    target, corpus = TARGETS[name], folder / "corpus"
    with atheris.instrument_imports(include=["wheezewatch"]):
        __import__(f"wheezewatch.{target.module}")
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
        target.parse(seed, folder)  # imports and compiles before the clock and the cap apply
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE_MB << 20,) * 2)
    signal.signal(signal.SIGVTALRM, too_slow)
    warnings.simplefilter("error")

    def attempt(data: bytes) -> None:
        signal.setitimer(signal.ITIMER_VIRTUAL, SLOWEST_INPUT_S)
        try:
            target.parse(data, folder)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = [frame for frame in frames if frame.name != too_slow.__name__][-1]
            kept = folder / f"failure-{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
            if not kept.exists():
                kept.write_bytes(data)
                traceback.print_exc()
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    flags = {
        "max_total_time": seconds,
        "report_slow_units": seconds,  # by the wall's clock, which would blame inputs for a busy machine
        "rss_limit_mb": RESIDENT_MB,
        "max_len": LONGEST_INPUT,
        "artifact_prefix": folder / "failure-",
        "dict": folder / "words",
        "print_final_stats": 1,
    }
    (folder / "words").write_text("\n".join(map(json.dumps, target.words)))
    atheris.Setup([name, str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())], attempt)
    atheris.Fuzz()


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(name: str, seconds: int, keep: Path) -> list[object]:
    (folder := keep / name).mkdir(parents=True, exist_ok=True)
    for earlier in folder.glob("failure-*"):
        earlier.rename(folder / "corpus" / earlier.name)  # to be tried again
    command = [sys.executable, "-m", "benchmarks.fuzz", name, f"--seconds={seconds}", f"--inside={folder}"]
    began_s, began_cpu_s = time.monotonic(), children_cpu_s()
    with (folder / "log").open("w") as log:
        subprocess.run(command, stdout=log, stderr=log, check=False)
    lines = (folder / "log").read_text(errors="replace").splitlines()
    stats = dict(line.removeprefix("stat::").split(":") for line in lines if line.startswith("stat::"))
    if not stats:
        sys.exit(f"the fuzzer of {name} did not run; see {folder / 'log'}")
    return [
        name,
        f"{time.monotonic() - began_s:.0f}",
        f"{children_cpu_s() - began_cpu_s:.0f}",
        f"{int(stats['number_of_executed_units']):,}",
        int(stats["peak_rss_mb"]),
        len(list(folder.glob("failure-*"))),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)}; default all")
    parser.add_argument("--seconds", type=int, default=600, help="for each target")
    parser.add_argument("--keep", type=Path, help="the folder for inputs and logs; a run goes on from them")
    parser.add_argument("--inside", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}; choose among {', '.join(TARGETS)}")
    if arguments.inside:
        fuzz(arguments.targets[0], arguments.seconds, arguments.inside)
    keep = arguments.keep or Path(tempfile.mkdtemp(prefix="wheezewatch-fuzz-"))
    print(f"Inputs that fail, and the logs, are kept in {keep}\n")
    print_table(
        ["Parser", "Wall time, s", "CPU time, s", "Inputs", "Peak memory, MB", "Kinds of failure"],
        (measure(name, arguments.seconds, keep) for name in arguments.targets or TARGETS),
    )
    sys.exit(any(keep.glob("*/failure-*")))


if __name__ == "__main__":
    main()
