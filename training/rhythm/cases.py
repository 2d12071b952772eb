"""The recordings that the rates are scored on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from training.corpus import Recording
from training.detector.sounds import colour, log_uniform
from training.rhythm.clips import Labelled
from training.rhythm.rooms import room
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.tracker import Rates
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

_MINUTE = 60 * ANALYSIS_RATE_HZ
_SPEEDS = {"icbhi": 2.5, "heart-cinc": 2.0}  # which bring an adult's rates to an infant's
_FASTEST = Rates(90, 200)
_JOINED_SETS = ("noise-room", "voice", "cry", "cough", "events")
_JOINED, _MADE_UP = 4, 16  # minutes for each fold: of each of those sets, and of clocks, fans and music


@dataclass(frozen=True)
class Case:
    group: str
    subject: str
    fold: int
    sound: Floats
    rate_hz: int
    truth: Rates = field(default_factory=Rates)
    speed: float = 1.0

    @property
    def on_body(self) -> bool:
        return self.truth != Rates()


def _chest(recording: Recording, rate_per_min: float) -> Iterator[Case]:
    rhythm = "heart_per_min" if recording.set == "heart-cinc" else "breathing_per_min"
    case = Case(
        recording.set, recording.subject, recording.fold, *recording.read(), Rates(**{rhythm: rate_per_min})
    )
    yield case
    speed = _SPEEDS.get(recording.set)
    if speed and speed * rate_per_min <= getattr(_FASTEST, rhythm):
        # Joined to itself, so that it lasts as long as it did.
        yield replace(
            case,
            group=f"{case.group}, {speed:g} times as fast",
            sound=_repeated(case.sound, case.rate_hz * 60 / rate_per_min, speed),
            rate_hz=round(speed * case.rate_hz),
            truth=Rates(**{rhythm: speed * rate_per_min}),
            speed=speed,
        )


def _repeated(sound: Floats, period: float, times: float) -> Floats:
    return np.resize(sound[: int(len(sound) // period * period)], int(times * len(sound)))


def _room(group: str, subject: str, fold: int, sound: Floats, rng: np.random.Generator) -> Case:
    """A minute of it over a faint hiss, and one time in two as if under bedclothes."""
    sound = np.resize(sound, _MINUTE)
    if rng.random() < 0.5:
        sound = colour(rng, sound, 3, log_uniform(rng, 150, 600))
    sound = sound / sound.std() + log_uniform(rng, 0.001, 0.05) * rng.standard_normal(_MINUTE)
    return Case(group, subject, fold, (0.02 * sound).astype(np.float32), ANALYSIS_RATE_HZ)


def gather_cases(corpus: Sequence[Labelled]) -> Iterator[Case]:
    """Each fold's cases are the same whichever other folds are given."""
    folds = defaultdict(list)
    for each in corpus:
        folds[each.recording.fold].append(each.recording)
        if each.rate_per_min is not None:
            yield from _chest(each.recording, each.rate_per_min)
    for fold, recordings in folds.items():
        rng = np.random.default_rng([fold, 1])
        for recording in recordings:
            if recording.set == "noise-room":
                yield _room("room, looped", recording.subject, fold, recording.sound(), rng)
        for name in _JOINED_SETS:
            pieces = [recording for recording in recordings if recording.set == name]
            for _ in range(_JOINED if pieces else 0):
                sound = np.concatenate([pieces[at].sound() for at in rng.integers(len(pieces), size=40)])
                yield _room("room, joined", f"{name}{fold}", fold, sound, rng)
        for number in range(_MADE_UP):
            yield _room("room, made up", f"{fold}-{number}", fold, room(rng, _MINUTE), rng)
