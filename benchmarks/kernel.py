"""The sifting kernel against the first release, PyEMD and emd, on one core: `python -m benchmarks.kernel`.

Times are the least CPU time of several runs, and include making the noise.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.common import cpu_name
from benchmarks.release import first_release
from training.common import print_table
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert import demodulate, hilbert_spectrum
from wheezewatch.dsp.modes import eemd, iceemdan
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window
from wheezewatch.dsp.resample import Resampler

SAMPLES, MEMBERS, MODES, SIFTS = 3125, 96, 4, 10
WINDOW_SAMPLES = 1280
CHANNEL_S = 20
TURNS = 60
NARROWER = {
    "AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"},
    "128-bit (SSE4.2)": {"NUMBA_CPU_NAME": "nehalem", "NUMBA_CPU_FEATURES": "+sse4.2"},
}


def breath(samples: int = SAMPLES) -> Floats:
    """A wavering tone in noise."""
    t = np.arange(samples) / 3125
    return np.sin(2 * np.pi * 400 * t + np.sin(90 * t)) + np.random.default_rng(0).standard_normal(samples)


def least_s(run: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(run, timer=time.process_time, repeat=repeats, number=1))


def ours(method: Callable[..., object], samples: int = SAMPLES) -> Callable[[], object]:
    return partial(method, breath(samples), ensemble=MEMBERS, snr_db=0.0, max_imfs=MODES, sifts=SIFTS)


def own_times() -> dict[str, float]:
    window = breath(WINDOW_SAMPLES)

    def live() -> None:
        demodulate(decompose_window(window, 0, ModeSettings()), 3125)

    return {
        "compile": least_s(live, 1),
        "window": least_s(live, 500),
        "eemd": least_s(ours(eemd), 50),
        "iceemdan": least_s(ours(iceemdan), 20),
        "default": channel_load(light=False),
        "light": channel_load(light=True),
    }


def channel_load(*, light: bool) -> float:
    """The share of a core that one wheezing microphone takes."""
    # Imported here, since the first release also runs this file, and keeps them elsewhere.
    from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
    from wheezewatch.dsp.listening.settings import CasSettings

    settings = CasSettings.light() if light else CasSettings()
    _, frame = SimulatedPatient(PatientSettings(episodes=False)).frames(CHANNEL_S, CHANNEL_S)
    sound = frame.samples[:, -1]
    return least_s(lambda: ChannelAnalyzer(frame.rate_hz, 0, settings).feed(sound), 5) / CHANNEL_S


def own_times_apart(environment: dict[str, str]) -> dict[str, float]:
    """numba chooses its instructions once for each process. An empty cache shows the first start."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "benchmarks.kernel", "--own-times"]
        return json.loads(
            subprocess.check_output(command, env=os.environ | environment | {"NUMBA_CACHE_DIR": cache})
        )


def peer_times(repeats: int) -> tuple[float, float, float]:
    """PyEMD's EEMD, emd's, and PyEMD's CEEMDAN. PyEMD runs serially: in parallel it repeats its noise."""
    import emd
    from PyEMD import CEEMDAN, EEMD, EMD

    class FourModes(EMD):
        """CEEMDAN would decompose its noise in full, which is more work than ours does."""

        def emd(self, signal: Floats, times: Floats | None = None, max_imf: int = -1) -> Floats:
            return super().emd(signal, times, MODES if max_imf < 0 else max_imf)

    x, serial = breath(), {"trials": MEMBERS, "parallel": False, "ext_EMD": FourModes(FIXE=SIFTS)}
    fixed = {"stop_method": "fixed", "max_iters": SIFTS}
    runs = (
        partial(EEMD(noise_width=x.std() / np.ptp(x), **serial).eemd, x, max_imf=MODES),
        partial(
            emd.sift.ensemble_sift, x, nensembles=MEMBERS, ensemble_noise=1, max_imfs=MODES, imf_opts=fixed
        ),
        partial(CEEMDAN(epsilon=1.0, **serial).ceemdan, x, max_imf=MODES),
    )
    with warnings.catch_warnings(action="ignore"):
        return tuple(least_s(run, repeats) for run in runs)


def hot_paths() -> dict[str, Callable[[], object]]:
    """What the monitor does on every hop, in names that the first release has too."""
    window, resampler = breath(WINDOW_SAMPLES), Resampler(48_000)
    modes = decompose_window(window, 0, ModeSettings())
    waves, (first, last) = demodulate(modes, 3125), resampler.needs(0, WINDOW_SAMPLES)
    cells = {"step_s": 0.008, "step_hz": 5.0, "max_hz": 1200.0}
    return {
        "eemd (target 1.5x)": ours(eemd),
        "decompose_window": partial(decompose_window, window, 0, ModeSettings()),
        "demodulate": partial(demodulate, modes, 3125),
        "hilbert_spectrum": partial(hilbert_spectrum, waves.amplitude, waves.kay_hz, 3125, **cells),
        "A window from 48 kHz": partial(
            resampler.render, breath(last - first).astype(np.float32), 0, WINDOW_SAMPLES
        ),
    }


def take_turns() -> None:
    paths = hot_paths()
    for _ in sys.stdin:
        print(json.dumps({name: least_s(run, 3) for name, run in paths.items()}), flush=True)


def print_against_release() -> None:
    """The two take turns, and so have the same share of a machine's quiet moments."""
    command = [sys.executable, "-m", "benchmarks.kernel", "--take-turns"]
    start = partial(subprocess.Popen, command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    turns: list[dict[str, float]] = []
    with start(env=first_release()) as release, start() as now:
        for process in TURNS * (release, now):
            print(file=process.stdin, flush=True)
            turns.append(json.loads(process.stdout.readline()))
    rows = []
    for name in turns[0]:
        then_s, now_s = np.reshape([turn[name] for turn in turns], (TURNS, 2)).T
        least = (f"{1000 * times_s.min():.3g}" for times_s in (then_s, now_s))
        rows.append([name, *least, f"{then_s.min() / now_s.min():.2f}x", f"{np.median(then_s / now_s):.2f}x"])
    print_table(["", "First release, ms", "Now, ms", "Speed", "Median of the turns"], rows)


def print_scaling(short: bool) -> None:
    lengths = [SAMPLES * 10**power for power in range(2 if short else 3)]
    # Taking turns gives every length the same share of a machine's quiet moments.
    rounds = [
        [least_s(ours(eemd, samples), max(1, 60_000 // samples)) for samples in lengths] for _ in range(5)
    ]
    times_s = np.min(rounds, axis=0)
    growth = ["", *(f"{ratio:.1f}x" for ratio in times_s[1:] / times_s[:-1])]
    print()
    print_table(
        ["Samples", "eemd, ms", "Over the row above (target 12x or less)"],
        zip(map("{:,}".format, lengths), (f"{1000 * s:.1f}" for s in times_s), growth, strict=True),
    )


def main(short: bool, release_only: bool) -> None:
    print(f"{cpu_name()}; {SAMPLES:,} samples, {MEMBERS} members, {MODES} modes, {SIFTS} sifts\n")
    print_against_release()
    if release_only:
        return
    pyemd_s, emd_s, ceemdan_s = peer_times(1 if short else 3)
    print(f"\nPyEMD's EEMD {pyemd_s:.2f} s, emd's {emd_s:.2f} s, PyEMD's CEEMDAN {ceemdan_s:.2f} s\n")
    targets = {"This CPU's widest": {}} | (NARROWER if platform.machine() in ("x86_64", "AMD64") else {})
    measured = {name: own_times_apart(environment) for name, environment in targets.items()}
    header = ["Vectors", "eemd, ms", "Against PyEMD", "Against emd", "iceemdan, ms", "Against CEEMDAN"]
    print_table(
        [*header, "A live window with its IF, ms", "First compile, s"],
        [
            [
                name,
                f"{1000 * own['eemd']:.1f}",
                *(f"{peer_s / own['eemd']:.0f}x" for peer_s in (pyemd_s, emd_s)),
                f"{1000 * own['iceemdan']:.1f}",
                f"{ceemdan_s / own['iceemdan']:.0f}x",
                f"{1000 * own['window']:.2f}",
                f"{own['compile']:.1f}",
            ]
            for name, own in measured.items()
        ],
    )
    print("\nTargets: eemd 250x with AVX-512 and 100x with AVX2; iceemdan 100x.\n")
    print_table(
        ["Vectors", "One microphone, of a core", "With the light preset"],
        [[name, f"{own['default']:.2%}", f"{own['light']:.2%}"] for name, own in measured.items()],
    )
    print_scaling(short)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="one run of each peer, and no long signal")
    parser.add_argument("--release", action="store_true", help="only the comparison with the first release")
    parser.add_argument("--take-turns", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--own-times", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.own_times:
        print(json.dumps(own_times()))
    elif arguments.take_turns:
        take_turns()
    else:
        main(arguments.short, arguments.release)
