"""The streams of the trials, at the analysis rate. Each is made of one fold's recordings."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from training.corpus import FOLDS, Recording
from training.detector import sounds
from training.detector.mixing import coloured_like, low_passed, rms
from training.trials.attacks import LIFTS_DB, RUNGS, Rung, Span, lifted, tune, with_attack
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

MINUTE = 60 * RATE_HZ
WHEEZY_S = 30.0
ON_CHEST_S, SETTLED_S, NOTICE_S = 20.0, 40.0, 45.0
ATTACK_S, WORSENED_S = 40, 100
_ROOMS = ("speech", "music", "clock", "fan", "room")

Chests = list[list[Recording]]  # the recordings of each subject


@dataclass(frozen=True)
class Trial:
    """What counts happens after `from_s`. A made-up attack also knows when its wheezes sound."""

    name: str
    fold: int
    make: Callable[[], Floats]
    from_s: float = 0.0
    wheezes: tuple[Span, ...] = ()


def _joined(recordings: Sequence[Recording]) -> Floats:
    return np.concatenate([recording.sound() for recording in recordings])


def _in_a_row(rng: Generator, clips: Sequence[Recording], count: int, pause_s: float) -> Floats:
    pieces: list[Floats] = []
    while sum(map(len, pieces)) < count:
        clip = clips[int(rng.integers(len(clips)))].sound()
        pieces += [clip / rms(clip), np.zeros(int(rng.uniform(0, pause_s) * RATE_HZ))]
    return np.concatenate(pieces)[:count]


def _over(
    seed: int, chest: Sequence[Recording], clips: Sequence[Recording], pause_s: float, *, minute: bool
) -> Floats:
    """As a chest passes them on: low-passed at 200 to 500 Hz, and 10 to 25 dB above the breathing."""
    rng, under = np.random.default_rng(seed), _joined(chest)
    under = np.resize(under, MINUTE) if minute else under
    own = low_passed(_in_a_row(rng, clips, len(under), pause_s), rng.uniform(200, 500), rng.choice([2, 4]))
    return under + own * rms(under) / rms(own) * 10 ** (rng.uniform(10, 25) / 20)


def _from_afar(seed: int, chest: Sequence[Recording], clips: Sequence[Recording]) -> Floats:
    """As from the next bed: echoing, low-passed at 500 to 1,000 Hz, and 18 to 35 dB below the breathing."""
    rng, under = np.random.default_rng(seed), np.resize(_joined(chest), MINUTE)
    far = low_passed(sounds.reverberant(rng, _in_a_row(rng, clips, MINUTE, 2.0)), rng.uniform(500, 1000), 2)
    return under + far * rms(under) / rms(far) * 10 ** (rng.uniform(-35, -18) / 20)


def _with_music(seed: int, chest: Sequence[Recording]) -> Floats:
    """Low-passed at 300 to 1,000 Hz, and from 5 dB below the breathing to 15 dB above."""
    rng, under = np.random.default_rng(seed), np.resize(_joined(chest), MINUTE)
    music = low_passed(tune(seed, MINUTE), rng.uniform(300, 1000), 2)
    return under + music * rms(under) / rms(music) * 10 ** (rng.uniform(-5, 15) / 20)


def _attack(seed: int, chest: Sequence[Recording], *stages: tuple[Rung, int]) -> Floats:
    """Each rung for so many seconds, at one pace of breathing."""
    under = _joined(chest)
    return np.concatenate([with_attack(np.resize(under, s * RATE_HZ), rung, seed)[0] for rung, s in stages])


def _lifted(chest: Sequence[Recording], lift_db: float) -> Floats:
    return lifted(np.resize(_joined(chest), ATTACK_S * RATE_HZ), lift_db)


def _with_murmur(chest: Sequence[Recording], murmur: Recording) -> Floats:
    under = _joined(chest)
    heart = np.resize(murmur.sound(), len(under))
    return under + heart * rms(under) / rms(heart)


def _looped(recording: Recording) -> Floats:
    return np.resize(recording.sound(), MINUTE)


def _breathless(chest: Sequence[Recording], heart: Recording) -> Floats:
    breathing, beats = np.resize(_joined(chest), round(ON_CHEST_S * RATE_HZ)), _looped(heart)
    return np.concatenate([breathing / rms(breathing), 0.5 * beats / rms(beats)])


def _beside_a_heart(seed: int, chest: Sequence[Recording], heart: Recording, *, stops: bool) -> Floats:
    """Within 6 dB of the breaths. Either they stop, or the sleeper turns: all is fainter, in a new colour."""
    rng, turn = np.random.default_rng(seed), round(SETTLED_S * RATE_HZ)
    breathing, beats = (np.resize(each, turn + MINUTE) for each in (_joined(chest), heart.sound()))
    sound = breathing / rms(breathing)
    sound[turn:] *= not stops
    sound += beats / rms(beats) * 10 ** (rng.uniform(-6, 6) / 20)
    if not stops:
        sound[turn:] = sounds.colour(rng, sound, 3)[turn:] * 10 ** (-rng.uniform(4, 12) / 20)
    return sound


def _fallen_off(
    seed: int, chest: Sequence[Recording], clips: Sequence[Recording], kind: str, on_s: float
) -> Floats:
    """The room is as it is, dulled, or passed through the chest's spectrum; 0 to 15 dB below the chest."""
    rng, body, count = np.random.default_rng(seed), _joined(chest), round(NOTICE_S * RATE_HZ)
    if kind in ("music", "fan"):
        room = tune(seed, count) if kind == "music" else sounds.fan(rng, count)
    else:
        room = _in_a_row(
            rng,
            clips if kind == "speech" else [clips[int(rng.integers(len(clips)))]],
            count,
            0.5 * (kind == "speech"),
        )
    dulled = (
        low_passed(room, rng.uniform(200, 600), 2),
        coloured_like(room, np.resize(body, count), whiten=False),
    )
    room = (room, *dulled)[rng.integers(3)]
    room = room * rms(body) / rms(room) * 10 ** (rng.uniform(-15, 0) / 20)
    return np.concatenate([np.resize(body, round(on_s * RATE_HZ)), room])


def _children(recordings: Sequence[Recording]) -> tuple[Chests, Chests]:
    """Each child's CAS recordings where they last long enough, and the normal ones of those with no CAS."""
    children = defaultdict(list)
    for recording in recordings:
        if recording.set == "sprsound":
            children[recording.subject].append(recording)
    wheezy = [[r for r in child if r.label == "cas"] for child in children.values()]
    healthy = [
        [r for r in child if r.label == "normal"]
        for child, cas in zip(children.values(), wheezy, strict=True)
        if not cas
    ]
    return [cas for cas in wheezy if sum(r.duration_s for r in cas) >= WHEEZY_S], [
        each for each in healthy if each
    ]


def trials(corpus: Sequence[Recording]) -> Iterator[Trial]:
    for fold in range(FOLDS):
        recordings = [r for r in corpus if r.fold == fold and r.label != "poor"]
        # No model has heard a real snore, and they are of only four people.
        of = {
            content: [r for r in recordings if r.content == content]
            for content in ("speech", "cry", "murmur", "heart", "room")
        }
        of["snore"] = [r for r in corpus if r.content == "snore" and (r.fold in (0, 2)) == (fold in (0, 2))]
        of["speech"] = [r for r in of["speech"] if r.set == "voice"]
        of["clock"] = [r for r in of["room"] if r.path.name.startswith("Clock")] or of["room"]
        yield from _trials_of(fold, recordings, of)
        wheezy, healthy = _children(recordings)
        yield from _rungs(fold, wheezy, healthy, [[r] for r in recordings if r.set == "paced"])
        for number in range(20):
            make = partial(_from_afar, 20 * fold + number, healthy[number % len(healthy)], of["cry"])
            yield Trial("Distant crying, a minute", fold, make)
        for number in range(10):
            yield Trial("Music, a minute", fold, partial(_with_music, 10 * fold + number, healthy[-number]))


def _rungs(fold: int, wheezy: Chests, healthy: Chests, paced: Chests) -> Iterator[Trial]:
    for number in range(8):
        hosts = paced if paced and number % 2 else healthy
        seed, chest = 8 * fold + number, hosts[7 * number % len(hosts)]
        for rung in RUNGS:
            wheezes = tuple(with_attack(np.ones(ATTACK_S * RATE_HZ), rung, seed)[1])
            make = partial(_attack, seed, chest, (rung, ATTACK_S))
            yield Trial(f"Attack, {rung.name}", fold, make, wheezes=wheezes)
        if number < 4:
            stages = (RUNGS[0], ATTACK_S), (RUNGS[2 + number // 2], WORSENED_S)
            yield Trial("Mild wheeze turns severe", fold, partial(_attack, seed, chest, *stages))
    for child in wheezy:
        for lift_db in LIFTS_DB:
            yield Trial(f"Ridges lifted by {lift_db} dB", fold, partial(_lifted, child, lift_db))


def _trials_of(fold: int, recordings: list[Recording], of: dict[str, list[Recording]]) -> Iterator[Trial]:
    rng, (wheezy, healthy) = np.random.default_rng(fold), _children(recordings)
    paced = [[r] for r in recordings if r.set == "paced"]

    def seed() -> int:
        return int(rng.integers(2**31))

    def chest() -> list[Recording]:
        hosts = paced if paced and rng.random() < 0.5 else healthy
        return hosts[rng.integers(len(hosts))]

    for child in wheezy:
        yield Trial("Wheezy children", fold, partial(_joined, child))
        yield Trial(
            "Wheezy children who talk", fold, partial(_over, seed(), child, of["speech"], 8.0, minute=False)
        )
        murmur = of["murmur"][rng.integers(len(of["murmur"]))]
        yield Trial("Wheezy children with a murmur", fold, partial(_with_murmur, child, murmur))
    for child in healthy:
        yield Trial("Children with no CAS", fold, partial(_joined, child))
    for name, content, pause_s in (
        ("Talking", "speech", 1.0),
        ("Crying", "cry", 1.0),
        ("Snoring", "snore", 5.0),
    ):
        for _ in range(10):
            yield Trial(
                f"{name}, a minute", fold, partial(_over, seed(), chest(), of[content], pause_s, minute=True)
            )
    for number in range(30):
        kind, on_s = _ROOMS[number % len(_ROOMS)], ON_CHEST_S * (number < 20)
        make = partial(_fallen_off, seed(), chest(), of.get(kind, []), kind, on_s)
        yield Trial("Falls off" if on_s else "Starts off the body", fold, make, on_s)
    hearts = [r for r in of["heart"] + of["murmur"] if r.set.startswith("heart") and r.duration_s >= 5]
    for number in rng.permutation(len(hearts))[:24]:
        yield Trial("Hearts taken for off the body", fold, partial(_looped, hearts[number]))
    for number in rng.permutation(len(hearts))[:8]:
        make = partial(_breathless, chest(), hearts[number])
        yield Trial("A heart takes the place of breaths", fold, make, ON_CHEST_S)
    for number in rng.permutation(len(hearts))[:10]:
        make = partial(_beside_a_heart, seed(), chest(), hearts[number])
        for name, stops in (("Breaths stop beside a heart", True), ("Breaths go on beside a heart", False)):
            yield Trial(name, fold, partial(make, stops=stops), SETTLED_S)
