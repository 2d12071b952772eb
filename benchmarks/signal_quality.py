"""How much time the quality judge calls unusable: in real recordings, and in good ones spoilt on purpose.

python -m benchmarks.signal_quality [--every N]
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import get_args

import numpy as np
from scipy import signal

from benchmarks.common import cpu_name
from training.common import data_folder, print_table
from training.corpus import Recording, load_corpus
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.quality import QualityJudge
from wheezewatch.dsp.listening.results import Quality
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, to_analysis_band

HOP_S = 0.32
RATE_HZ = 4000  # of the corpus
SPOILT_FROM_HOP = 14
REPORTED_FOLDS = (3, 4)  # the thresholds were chosen on the subjects of the other folds

Spoiler = Callable[[Floats, np.random.Generator], tuple[Floats, Floats | None]]


def verdicts(raw: Floats, ambient: Floats | None = None) -> list[Quality]:
    count, size = int(len(raw) / RATE_HZ / HOP_S), round(HOP_S * ANALYSIS_RATE_HZ)

    def hops(sound: Floats) -> Floats:
        return to_analysis_band(sound, RATE_HZ)[: count * size].reshape(count, size)

    raws = raw[: count * round(HOP_S * RATE_HZ)].reshape(count, round(HOP_S * RATE_HZ))
    rooms = [None] * count if ambient is None else hops(ambient)
    judge = QualityJudge(RATE_HZ)
    return [judge.judge(*hop) for hop in zip(raws, hops(raw), rooms, strict=True)]


def shares(found: list[Quality]) -> list[str]:
    counts = Counter(found)
    return [f"{100 * counts[quality] / len(found):.1f}" for quality in get_args(Quality)]


def real_row(name: str, recordings: list[Recording]) -> list[str]:
    found: list[Quality] = []
    lost = []
    for recording in recordings:
        hops = verdicts(recording.read()[0])
        found += hops
        for cas in (interval for interval in recording.intervals if interval.cas):
            within = hops[round(cas.start_s / HOP_S) : round(cas.end_s / HOP_S)]
            lost.append(2 * within.count("good") < len(within))
    return [name, *shares(found), f"{sum(lost)} of {len(lost)}" if lost else ""]


def spoilers(room_sounds: list[Recording]) -> Iterator[tuple[str, Spoiler]]:
    """Each takes the rest of a recording, and gives what the chest and ambient microphones hear instead."""

    def level(sound: Floats) -> float:
        return float(np.median(np.abs(to_analysis_band(sound, RATE_HZ)))) * 1.5

    def muffled(sound: Floats) -> Floats:
        low = signal.sosfilt(signal.butter(2, 500, fs=RATE_HZ, output="sos"), sound)
        return low / to_analysis_band(low, RATE_HZ).std()

    def echoed(sound: Floats, rng: np.random.Generator) -> Floats:
        """As much echo as direct sound, dying away in 0.4 s."""
        echo = rng.normal(size=1600) * 10 ** np.linspace(0, -3, 1600)
        echo /= np.linalg.norm(echo)
        echo[rng.integers(24)] += 1
        return signal.fftconvolve(sound, echo)[: len(sound)]

    def hum(sound: Floats, rng: np.random.Generator) -> tuple[Floats, None]:
        phase = 2 * np.pi * rng.choice([50, 60]) * np.arange(len(sound)) / RATE_HZ
        lines = sum(np.sin(k * phase) / k for k in range(1, 8))
        return level(sound) * (lines + 0.1 * rng.normal(size=len(sound))), None

    def voices(sound: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        clips = [room_sounds[index].read()[0] for index in rng.integers(len(room_sounds), size=20)]
        room = np.resize(np.concatenate([clip / clip.std() for clip in clips]), len(sound))
        return sound + 10 * level(sound) * muffled(echoed(room, rng)), echoed(room, rng)

    yield "40 dB too loud", lambda x, rng: (x.clip(-level(x) / 3, level(x) / 3), None)
    yield "hum and hiss alone", hum
    yield "a fan, 20 dB up", lambda x, rng: (x + 10 * level(x) * muffled(rng.normal(size=len(x))), None)
    yield "speech and crying, 20 dB up", lambda x, rng: (voices(x, rng)[0], None)
    yield "the same, with an ambient microphone", voices
    yield "voices that only the ambient microphone hears", lambda x, rng: (x, voices(x, rng)[1])


def spoilt_row(name: str, spoil: Spoiler, recordings: list[Recording]) -> list[str]:
    rng = np.random.default_rng(0)
    found = []
    for recording in recordings:
        before, rest = np.split(recording.read()[0], [round(SPOILT_FROM_HOP * HOP_S * RATE_HZ)])
        chest, room = spoil(rest, rng)
        if room is not None:
            room = np.pad(room, (len(before), 0)) + 0.01 * rng.normal(size=len(before) + len(room))
        found += verdicts(np.concatenate((before, chest)), room)[SPOILT_FROM_HOP:]
    return [name, *shares(found), ""]


def microseconds_a_hop() -> float:
    raw = np.random.default_rng(0).normal(size=4000).astype(np.float32)
    judge, began = QualityJudge(12_500), time.process_time()
    for hop in range(2000):
        judge.judge(raw, raw[:1000] * (1 + hop % 5), None)
    return (time.process_time() - began) / 2000 * 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every N-th recording")
    corpus = load_corpus(data_folder() / "lung")
    held_out = [r for r in corpus if r.fold in REPORTED_FOLDS][:: parser.parse_args().every]
    sprsound = [r for r in held_out if r.set == "sprsound"]
    rows = [
        real_row("SPRSound, labelled poor", [r for r in sprsound if r.label == "poor"]),
        real_row("SPRSound, the rest", [r for r in sprsound if r.label != "poor"]),
        real_row("ICBHI", [r for r in held_out if r.set == "icbhi"]),
        real_row("heart sounds alone", [r for r in corpus if r.set == "noise-heart"]),
    ]
    long_normal = [r for r in sprsound if r.label == "normal" and r.duration_s > 15][:40]
    voices = [r for r in corpus if r.set in ("noise-speech", "noise-cry")]
    rows += [spoilt_row(name, spoil, long_normal) for name, spoil in spoilers(voices)]
    print_table(["% of time", *get_args(Quality), "CAS intervals lost"], rows)
    print(f"\n{microseconds_a_hop():.0f} µs a hop on {cpu_name()}")


if __name__ == "__main__":
    main()
