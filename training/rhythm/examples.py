"""Training examples, spliced, sped up and mixed as band powers, which costs far less than as sound."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from training.corpus import Recording
from training.detector.sounds import heart, log_uniform
from training.rhythm.clips import HEART_SETS, ROOM_SETS, Labelled, envelopes_of
from training.rhythm.rooms import room
from wheezewatch.dsp.arrays import Floats, Integers
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAME_S, FRAMES, contrasts
from wheezewatch.dsp.listening.rhythm.rhythms import BREATHING, HEART, Rhythm
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

_MADE_UP_ROOMS, _MADE_UP_HEARTS = 400, 120
_PER_MIN = 60 / FRAME_S
_PLAIN_BEAT = 0.2  # a low band's autocorrelation, above which a lung recording may hold a heart
_ALONG_BANDS = np.linspace(-1, 1, BANDS, dtype=np.float32)[:, None]


@dataclass(frozen=True)
class Clip:
    """`power` is BANDS x frames, with a mean of 1 in each band. `starts` are its cycles', in frames."""

    kind: str
    subject: str
    fold: int | None
    power: Floats
    starts: Floats | None = None


def _power(levels_db: Floats) -> Floats:
    power = 10 ** ((levels_db - levels_db.max(axis=1, keepdims=True)).clip(-80) / 10)
    return power / power.mean(axis=1, keepdims=True)


def _may_hold_a_heart(levels_db: Floats) -> bool:
    low = np.convolve(levels_db[:3].mean(axis=0), np.repeat([-1, 4, -1], [6, 3, 6]), "valid")
    return max(low[lag:] @ low[:-lag] for lag in range(15, 75)) > _PLAIN_BEAT * (low @ low)


def _joined_cycles(cycles: Sequence[Recording]) -> Iterator[Clip]:
    """Single breaths, named `SOURCE_cNUMBER`, put back in their order."""
    sources = defaultdict(list)
    for cycle in sorted(cycles, key=lambda cycle: int(cycle.path.stem.rpartition("_c")[2])):
        sources[cycle.path.stem.rpartition("_c")[0]].append(cycle)
    for source in sources.values():
        if len(whole := source[1:-1]) >= 3:
            sounds, rates_hz = zip(*(cycle.read() for cycle in whole), strict=True)
            starts = np.cumsum([0, *map(len, sounds)]) / rates_hz[0] / FRAME_S
            power = _power(envelopes_of(np.concatenate(sounds), rates_hz[0]))
            yield Clip(whole[0].set, whole[0].subject, whole[0].fold, power, starts)


def gather_clips(corpus: Sequence[Labelled], rng: Generator) -> list[Clip]:
    clips = []
    for each in corpus:
        recording = each.recording
        if each.starts_s is None and recording.set not in HEART_SETS + ROOM_SETS:
            continue
        levels_db = envelopes_of(*recording.read())
        if levels_db.shape[1] < (FRAMES if recording.set in ROOM_SETS else 10 * FRAMES):
            continue
        starts = None if each.starts_s is None else each.starts_s / FRAME_S
        starts = None if starts is None else starts[starts < levels_db.shape[1]]
        clip = (recording.subject, recording.fold, _power(levels_db), starts)
        clips.append(Clip(recording.set, *clip))
        if recording.set not in HEART_SETS + ROOM_SETS and not _may_hold_a_heart(levels_db):
            clips.append(Clip("heartless", *clip))
    clips += _joined_cycles([each.recording for each in corpus if each.recording.set == "icbhi-cycles"])
    for kind, make, count, seconds in (
        ("made-up room", room, _MADE_UP_ROOMS, 32),
        ("made-up heart", heart, _MADE_UP_HEARTS, 16),
        ("hiss", Generator.standard_normal, 1, 600),
    ):
        for number in range(count):
            levels_db = envelopes_of(make(rng, seconds * RATE_HZ), RATE_HZ)
            clips.append(Clip(kind, str(number), None, _power(levels_db)))
    return clips


class Examples:
    """Draws a subject first, so that those with many recordings weigh no more than others."""

    def __init__(self, clips: Sequence[Clip], rhythm: Rhythm, rng: Generator) -> None:
        self._rhythm, self._rng = rhythm, rng
        subjects = defaultdict(list)
        for clip in clips:
            subjects[clip.kind, clip.subject].append(clip)
        self._kinds = defaultdict(list)
        for (kind, _), group in subjects.items():
            self._kinds[kind].append(group)

    def draw(self, frames: int) -> tuple[Floats, float]:
        """Contrasts, frames x BANDS, and the rate at their end: NaN if there is none."""
        rng, full = self._rng, self._rhythm.steps * self._rhythm.frames
        kind = rng.random()
        power, rate = self._absent(frames) if kind < 0.33 else self._present(frames)
        if kind > 0.8 and frames > 0.7 * full:
            # What came before must be forgotten: a third of the window after a stop, a half after a change.
            if kind > 0.9:
                power, rate = self._absent(frames)
            before = frames - int(rng.uniform(0.33 if kind > 0.9 else 0.5, 0.68) * full)
            earlier = self._absent(before)[0] if kind < 0.83 else self._present(before)[0]
            power[:, :before] = earlier * self._gains(rng.uniform(-5, 20 if kind > 0.9 else 5), 3)
        if rng.random() < 0.25:
            for _ in range(rng.integers(1, 4)):
                burst = self._clip("cough", "voice", "events", "cry").power[:, : frames // 6]
                at = rng.integers(frames - burst.shape[1])
                power[:, at : at + burst.shape[1]] += burst * self._gains(rng.uniform(-5, 20), 5)
        if self._rhythm is BREATHING and rng.random() < 0.15:  # a smaller chest sounds higher
            bands = rng.integers(1, 3)
            power = np.vstack((self._hiss(frames)[:bands], power[:-bands]))
        result = contrasts(10 * np.log10(power), np.zeros(BANDS), 0)
        if rng.random() < 0.15:
            result[np.repeat(rng.random(frames // FRAMES) < rng.uniform(0, 0.2), FRAMES)] = 0
        return result, rate

    def _present(self, frames: int) -> tuple[Floats, float]:
        rng = self._rng
        if self._rhythm is HEART:
            power, rate = self._beats(frames)
            other = self._breaths(frames, "heartless")[0] if rng.random() < 0.35 else None
            gain_db, tilt_db = rng.uniform(-8, 12), rng.uniform(5, 20)
        else:
            power, rate = self._breaths(
                frames, "paced", "paced", "paced", "icbhi", "icbhi", "icbhi-cycles", "sprsound", "sprsound"
            )
            other = self._heart(frames) if rng.random() < 0.2 else None
            gain_db, tilt_db = rng.uniform(-20, 0), rng.uniform(-20, -5)
        if other is not None:
            power += other * self._gains(gain_db, 2, tilt_db)
        if rng.random() < 0.12:
            power += self._room(frames) * self._gains(rng.uniform(-25, -8), 3)
        return self._over_hiss(power), rate

    def _absent(self, frames: int) -> tuple[Floats, float]:
        kind = self._rng.random()
        if kind < 0.05:
            power = self._hiss(frames)
        elif kind > (0.25 if self._rhythm is HEART else 0.35):
            power = self._room(frames)
        else:
            power = self._breaths(frames, "heartless")[0] if self._rhythm is HEART else self._heart(frames)
        return self._over_hiss(power), np.nan

    def _breaths(self, frames: int, *kinds: str) -> tuple[Floats, float]:
        rng = self._rng
        if rng.random() < 0.18:
            return self._made_up_breaths(frames)
        return self._cycles(self._clip(*kinds), frames, BREATHING, 0.45, 3.0)

    def _beats(self, frames: int) -> tuple[Floats, float]:
        if self._rng.random() < 0.1:
            return self._made_up_beats(frames, HEART.fastest_per_min)
        return self._cycles(self._clip("heart-cinc"), frames, HEART, 0.7, 2.6)

    def _heart(self, frames: int) -> Floats:
        kind = self._rng.random()
        if kind < 0.2:  # slow beats, whose murmurs could pass for fast breaths
            return self._made_up_beats(frames, 100)[0]
        if kind < 0.65:
            return self._cycles(self._clip("heart-cinc"), frames, HEART, 0.7, 1.3 if kind < 0.5 else 2.6)[0]
        return self._looped(self._clip("heart-pascal", "heart-pascal", "made-up heart").power, frames)

    def _room(self, frames: int) -> Floats:
        kind = self._rng.random()
        if kind < 0.4:
            return self._looped(self._clip("made-up room").power, frames)
        if kind < 0.7:
            return self._looped(self._clip(*ROOM_SETS, *["noise-room"] * 7).power, frames)
        kinds = self._rng.choice([*ROOM_SETS, "voice", "noise-room"], self._rng.integers(1, 3))
        pieces: list[Floats] = []
        while sum(piece.shape[1] for piece in pieces) < frames:
            pieces.append(self._clip(*kinds).power * self._gains(0, 3))
        return np.hstack(pieces)[:, :frames]

    def _cycles(
        self, clip: Clip, frames: int, rhythm: Rhythm, slowest: float, fastest: float
    ) -> tuple[Floats, float]:
        """The clip's cycles in turn, at another speed and less evenly, or as they are."""
        assert clip.starts is not None, "only clips with marked cycles are drawn for this"
        rng, lengths = self._rng, np.diff(clip.starts)
        own = _PER_MIN / lengths.mean()
        slowest = max(slowest, 1.08 * rhythm.slowest_per_min / own)
        fastest = min(fastest, 0.92 * rhythm.fastest_per_min / own)
        plain = rng.random() < 0.35 and slowest < 1 < fastest
        speed = 1.0 if plain else log_uniform(rng, slowest, max(slowest, fastest))
        order = (rng.integers(len(lengths)) + np.arange(int(1.5 * frames * speed / lengths.min()) + 4)) % len(
            lengths
        )
        spans = (
            lengths[order] / speed * rng.lognormal(0, 0 if plain else self._unevenness(rhythm), len(order))
        )
        cycle, along, rate = self._place(spans, frames)
        at = clip.starts[order][cycle] + along * lengths[order][cycle]
        if speed < 1:
            at += rng.uniform(-1, 1, frames) * (rhythm is BREATHING)  # or frames would come in equal pairs
        return clip.power.take(at.astype(int), axis=1, mode="clip"), rate

    def _unevenness(self, rhythm: Rhythm) -> float:
        return self._rng.random() ** 2 * (0.14 if rhythm is BREATHING else 0.06)

    def _place(self, spans: Floats, frames: int) -> tuple[Integers, Floats, float]:
        """For each frame, its cycle and how far along that it lies; and the mean rate."""
        edges = np.append(0, spans.cumsum()) - self._rng.uniform(0, spans[0])
        turns = np.interp(np.arange(frames), edges, np.arange(len(edges))).clip(max=len(spans) - 1e-6)
        cycle = turns.astype(int)
        return cycle, turns - cycle, _PER_MIN * (turns[-1] - turns[0]) / frames

    def _made_up_cycles(
        self, rhythm: Rhythm, frames: int, fastest_per_min: float
    ) -> tuple[Integers, Floats, float]:
        period = _PER_MIN / log_uniform(self._rng, 1.1 * rhythm.slowest_per_min, 0.9 * fastest_per_min)
        spans = period * self._rng.lognormal(0, self._unevenness(rhythm), int(1.5 * frames / period) + 4)
        return self._place(spans, frames)

    def _made_up_breaths(self, frames: int) -> tuple[Floats, float]:
        rng = self._rng
        cycle, along, rate = self._made_up_cycles(BREATHING, frames, BREATHING.fastest_per_min)
        turn, sharpness = rng.uniform(0.3, 0.47), rng.uniform(1, 4)
        end = rng.uniform(turn + 0.3, 1)
        inward = np.sin(np.pi * (along / turn).clip(0, 1) ** rng.uniform(0.7, 1.3))
        outward = np.sin(np.pi * ((along - turn) / (end - turn)).clip(0, 1) ** rng.uniform(0.5, 1))
        swell = inward**sharpness + outward**sharpness * self._gains(rng.uniform(-18, 3), 3)
        swell *= rng.lognormal(0, 0.5 * rng.random() ** 2, cycle[-1] + 1)[cycle]
        power = (swell + self._gains(rng.uniform(-35, -5), 6)) * self._hiss(frames)
        if rng.random() < 0.5:
            power += self._wheezes(cycle, along)
        return (3 * power).astype(np.float32), rate

    def _wheezes(self, cycle: Integers, along: Floats) -> Floats:
        """A tone at one place in some of the breaths."""
        rng, count = self._rng, cycle[-1] + 1
        loudness = (rng.random(count) < rng.uniform(0.3, 1.3)) * rng.lognormal(rng.uniform(-1, 3), 0.6, count)
        middle = rng.normal(rng.choice([0.2, 0.6, 0.7]), 0.03, count)
        swell = loudness[cycle] * np.exp(-(((along - middle[cycle]) / rng.uniform(0.04, 0.18)) ** 4))
        return swell * 10 ** (-1.5 * np.abs(np.arange(BANDS)[:, None] - rng.uniform(2, 7)))

    def _made_up_beats(self, frames: int, fastest_per_min: float) -> tuple[Floats, float]:
        rng = self._rng
        _, along, rate = self._made_up_cycles(HEART, frames, fastest_per_min)
        closing = 0.15 + rng.uniform(0.85, 1.1) * np.interp(
            rate, [40, 70, 120, 200], [0.25, 0.36, 0.44, 0.47]
        )
        first, second = (
            np.exp(-(((along - at) * 60 / rate / rng.uniform(0.012, 0.035)) ** 2)) for at in (0.15, closing)
        )
        swell = first + second * self._gains(rng.uniform(-10, 3), 2)
        floor = self._gains(rng.uniform(-25, 0), 2, rng.uniform(10, 25))
        power = swell * self._hiss(frames) ** rng.random() + floor * self._hiss(frames)
        if rng.random() < 0.5:
            middle = rng.uniform(0.4, 0.8)
            murmur = np.exp(-((((along - 0.15) / (closing - 0.15) - middle) / rng.uniform(0.15, 0.35)) ** 2))
            power += floor * murmur * self._gains(rng.uniform(5, 25), 4, 5) * self._hiss(frames)
        return (power / power.mean(axis=1, keepdims=True)).astype(np.float32), rate

    def _clip(self, *kinds: str) -> Clip:
        groups = self._kinds[kinds[self._rng.integers(len(kinds))]]
        group = groups[self._rng.integers(len(groups))]
        return group[self._rng.integers(len(group))]

    def _looped(self, power: Floats, frames: int) -> Floats:
        speed = 1.0 if self._rng.random() < 0.6 else log_uniform(self._rng, 0.8, 1.6)
        at = self._rng.integers(power.shape[1]) + (np.arange(frames) * speed).astype(int)
        return power.take(at % power.shape[1], axis=1)

    def _hiss(self, frames: int) -> Floats:
        power = self._clip("hiss").power
        at = self._rng.integers(power.shape[1] - frames)
        return power[:, at : at + frames].copy()

    def _gains(self, gain_db: float, spread_db: float, tilt_db: float = 0.0) -> Floats:
        tilt, bend = self._rng.normal(0, spread_db, 2)
        return (
            10 ** ((gain_db + (tilt_db + tilt) * _ALONG_BANDS + bend * (_ALONG_BANDS**2 - 0.4)) / 10)
        ).astype(np.float32)

    def _over_hiss(self, power: Floats) -> Floats:
        """As other devices hear it: some are noisy, some deaf to the highest bands or to the lowest."""
        rng = self._rng
        if rng.random() < 0.4:
            return power
        gains = self._gains(rng.uniform(-30, -3), 5)
        gains[rng.integers(6, BANDS + 5) :] = 100
        gains[: max(rng.integers(-8, 2), 0)] = 100
        return power + gains * self._hiss(power.shape[1])
