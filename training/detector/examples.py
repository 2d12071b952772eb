"""Turns labelled recordings into training examples: as they are, altered, and with sounds mixed in.

Everything in one example comes from one fold, so that leaving a fold out leaves all of its subjects out.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import soxr
from numpy.random import Generator
from scipy import signal

from training.corpus import Recording
from training.detector import sounds
from training.detector.sounds import log_uniform
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ
from wheezewatch.dsp.resample import to_analysis_band

Span = tuple[float, float]
_LONGEST_S, _NOISE_S = 10, 5


@dataclass(frozen=True)
class Example:
    """`holds_cas` spans have a CAS somewhere, `is_cas` spans throughout, and `clear` spans nowhere.

    With `quiet`, the unlabelled rest is taken to have none either, with less confidence.
    """

    kind: str
    set: str
    subject: str
    fold: int
    sound: Floats
    holds_cas: tuple[Span, ...] = ()
    is_cas: tuple[Span, ...] = ()
    clear: tuple[Span, ...] = ()
    quiet: bool = False

    @property
    def duration_s(self) -> float:
        return len(self.sound) / RATE_HZ

    def mapped(self, sound: Floats, move: Callable[[float], float]) -> "Example":
        """With another sound, in which each moment has moved."""

        def moved(spans: tuple[Span, ...]) -> tuple[Span, ...]:
            return tuple((move(start_s), move(end_s)) for start_s, end_s in spans)

        return replace(self, sound=sound, holds_cas=moved(self.holds_cas), clear=moved(self.clear))


def as_recorded(recording: Recording) -> Example:
    holds_cas = tuple((i.start_s, i.end_s) for i in recording.intervals if i.cas)
    clear = tuple((i.start_s, i.end_s) for i in recording.intervals if not i.cas)
    kind = "cas" if holds_cas else "normal"
    if recording.label == "noise":
        kind, clear = "noise", ((0.0, recording.duration_s),)
    quiet = recording.label != "cas"
    return Example(
        kind, recording.set, recording.subject, recording.fold, recording.sound(), holds_cas, (), clear, quiet
    )


def _rms(sound: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(sound)))) + 1e-12


def _typical_rms(sound: Floats) -> float:
    """Of the breathing, whatever clicks there are."""
    blocks = sound[: len(sound) // 250 * 250].reshape(-1, 250)
    return float(np.percentile(np.sqrt(np.mean(np.square(blocks), 1)), 65)) + 1e-12


def _mix(sound: Floats, other: Floats, level_db: float) -> Floats:
    return sound + other * (_typical_rms(sound) / _rms(other) * 10 ** (level_db / 20))


def _at_speed(rng: Generator, example: Example, spread: float) -> Example:
    """Played faster or slower, and started at another point of the frame grid."""
    speed = log_uniform(rng, 1 / spread, spread)
    sound = soxr.resample(example.sound, RATE_HZ * speed, RATE_HZ)
    skip = int(rng.integers(max(len(sound) - _LONGEST_S * RATE_HZ, 100)))
    return example.mapped(sound[skip : skip + _LONGEST_S * RATE_HZ], lambda s: s / speed - skip / RATE_HZ)


def _through_another_device(rng: Generator, sound: Floats) -> Floats:
    sound = sounds.colour(rng, sound, 4)
    if rng.random() < 0.3:
        sound = _mix(sound, sounds.colour(rng, rng.standard_normal(len(sound)), 4), rng.uniform(-40, -12))
    if rng.random() < 0.08:  # few bits
        sound = sound + np.abs(sound).max() * log_uniform(rng, 1e-3, 5e-3) * rng.standard_normal(len(sound))
    if rng.random() < 0.12:
        sound = _mix(sound, sounds.hum(rng, len(sound)), rng.uniform(-25, 3))
    if rng.random() < 0.05:
        limit = np.percentile(np.abs(sound), rng.uniform(97, 99.9))
        sound = np.clip(sound, -limit, limit)
    return to_analysis_band(sound, RATE_HZ)


def _power_near(sound: Floats, pitch_hz: float) -> float:
    """What a tone at this pitch has to stand out from: the power in about 20 Hz around it."""
    power = np.abs(np.fft.rfft(sound * signal.windows.tukey(len(sound), 0.3))) ** 2 * 2 / len(sound) ** 2
    near = np.abs(np.fft.rfftfreq(len(sound), 1 / RATE_HZ) - max(pitch_hz, 105)) < 30
    return float(power[near].sum()) / 3


def _with_wheezes(rng: Generator, example: Example) -> Example:
    sound, spans = example.sound.copy(), []
    pitch_hz = log_uniform(rng, 78, 1000)
    # On a chest, a faint high tone is a distant voice far more often than a wheeze.
    prominence_db = rng.uniform(7, 24) + np.interp(pitch_hz, (450, 800), (0, 8))
    at = int(rng.uniform(0, 2) * RATE_HZ)
    while at + (count := int(log_uniform(rng, 0.14, 1.5) * RATE_HZ)) < len(sound):
        for voice in range(rng.choice([1, 1, 1, 2, 2, 3])):
            hz = np.clip(pitch_hz * np.exp(rng.normal(0, 0.5 if voice else 0.15)), 78, 1150)
            lead, tail = rng.integers(0, count // 4, 2) if voice else (0, 0)
            where = slice(at + lead, at + count - tail)
            tone = sounds.wheeze(rng, count - lead - tail, hz)
            power = _power_near(example.sound[where], hz) * 10 ** ((prominence_db + rng.uniform(-2, 4)) / 10)
            if rng.random() < 0.25:  # some are louder than the whole breath
                power = max(power, _rms(example.sound[where]) ** 2 * log_uniform(rng, 0.15, 20))
            sound[where] += tone * np.sqrt(power) / _rms(tone)
        spans.append((at / RATE_HZ, (at + count) / RATE_HZ))
        at += count + int(rng.uniform(0.5, 3.5) * RATE_HZ)
    return replace(example, kind="made-up cas", sound=sound, is_cas=tuple(spans))


class Mixer:
    """Draws endless altered examples from recorded ones."""

    def __init__(self, recorded: Sequence[Example], rng: Generator) -> None:
        self._rng = rng
        self._recorded = recorded
        self._odds = {kind: balanced_odds(recorded, kind) for kind in {e.kind for e in recorded}}

    def examples(self) -> Iterator[Example]:
        recipes = {
            self._cas: 0.28,
            self._normal: 0.17,
            self._made_up_cas: 0.13,
            self._room: 0.32,
            self._pitchless: 0.1,
        }
        while True:
            example = list(recipes)[self._rng.choice(len(recipes), p=list(recipes.values()))]()
            yield replace(example, sound=_through_another_device(self._rng, example.sound))

    def _draw(self, kind: str, like: Example | None = None) -> Example:
        odds = self._odds[kind]
        if like is not None:
            odds = odds * [e.fold == like.fold and e.set == like.set for e in self._recorded]
        if like is not None and not odds.any():
            return replace(like, sound=sounds.breathing(self._rng, len(like.sound)))
        return self._recorded[self._rng.choice(len(odds), p=odds / odds.sum())]

    def _breaths(self, kind: str) -> Example:
        example = _at_speed(self._rng, self._draw(kind), 1.25)
        if self._rng.random() < 0.3:
            other = self._rng.choice(len(example.sound))
            other = np.resize(np.roll(self._draw("normal", example).sound, other), len(example.sound))
            example = replace(example, sound=_mix(example.sound, other, self._rng.uniform(-15, -3)))
        return example

    def _cas(self) -> Example:
        return self._breaths("cas")

    def _normal(self) -> Example:
        return self._breaths("normal")

    def _made_up_cas(self) -> Example:
        host = self._breaths("normal")
        if self._rng.random() < 0.12:
            host = replace(host, sound=sounds.breathing(self._rng, len(host.sound)))
        return _with_wheezes(self._rng, host)

    def _pitchless(self) -> Example:
        """Some CAS labels lie on loud, rough breaths, which must not teach that loudness is enough."""
        rng, host = self._rng, self._breaths("normal")
        count = min(len(host.sound), _NOISE_S * RATE_HZ)
        floor = host.sound[:count]
        if rng.random() < 0.5:
            floor = sounds.colour(rng, rng.standard_normal(count), 3, log_uniform(rng, 60, 800))
        if rng.random() < 0.4:
            floor = _mix(floor, sounds.band_limited(rng, sounds.hum(rng, count)), rng.uniform(-15, 5))
        loud = (sounds.heart if rng.random() < 0.65 else sounds.bursts)(rng, count)
        return _as_noise(host, _mix(floor, loud, rng.uniform(0, 30)))

    def _room(self) -> Example:
        """A sound from the room: through air, muffled on top of breathing, or far off behind it."""
        rng, host = self._rng, self._breaths("normal")
        count = min(len(host.sound), _NOISE_S * RATE_HZ)
        clips = [e for e in self._recorded if e.kind == "noise" and e.fold == host.fold]
        if not clips or rng.random() < 0.28:
            if (
                rng.random() < 0.7
            ):  # heard on the chest, a snore is a rhonchus to any ear, so only through air
                return _as_noise(host, self._through_air(sounds.snore(rng, count)))
            room = sounds.music(rng, count)
        else:
            room = self._played_in_a_row(clips, count)
        way = rng.choice(["air", "muffled", "far"], p=[0.5, 0.25, 0.25])
        if way == "air":
            return _as_noise(host, self._through_air(room))
        if way == "muffled":
            room = sounds.colour(rng, room, 2, log_uniform(rng, 400, 1200))
        level_db = rng.uniform(-8, 14) if way == "muffled" else rng.uniform(-35, -8)
        return _as_noise(host, _mix(host.sound[:count], room, level_db))

    def _played_in_a_row(self, clips: list[Example], count: int) -> Floats:
        chosen = self._rng.choice(sorted({clip.set for clip in clips}))
        clips, sound = [clip for clip in clips if clip.set == chosen], np.zeros(0)
        while len(sound) < count:
            clip = _at_speed(self._rng, clips[self._rng.integers(len(clips))], 1.35).sound
            sound = np.r_[sound, clip / _rms(clip), np.zeros(int(self._rng.uniform(0, 0.6) * RATE_HZ))]
        return sound[:count]

    def _through_air(self, sound: Floats) -> Floats:
        hiss = sounds.colour(self._rng, self._rng.standard_normal(len(sound)), 3)
        return _mix(hiss, sound, self._rng.uniform(3, 40))


def _as_noise(host: Example, sound: Floats) -> Example:
    return replace(host, kind="noise", sound=sound, clear=((0.0, len(sound) / RATE_HZ),))


def balanced_odds(examples: Sequence[Example], kind: str) -> Floats:
    """Odds of drawing each example of a kind, such that no one subject or set dominates."""
    weights = np.array([(e.kind == kind) * np.sqrt(len(e.holds_cas) or e.duration_s / 10) for e in examples])
    for groups, damping in (([e.subject for e in examples], 0.5), ([e.set for e in examples], 0.4)):
        group = np.unique(groups, return_inverse=True)[1]
        weights /= np.maximum(np.bincount(group, weights)[group], 1e-9) ** damping
    return weights / weights.sum()
