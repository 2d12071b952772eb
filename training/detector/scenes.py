"""Draws endless examples of what a microphone may hear: on a chest, with sounds mixed in, and off it.

Everything in one example comes from one fold, so that leaving a fold out leaves all of its subjects out.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy import signal

from training.detector import sounds
from training.detector.examples import (
    LENGTH,
    STEPS,
    Example,
    Source,
    at_speed,
    balanced_odds,
    breaths_of,
    widened,
    within,
)
from training.detector.mixing import (
    coloured_like,
    hiss,
    low_passed,
    mix,
    rms,
    through_another_device,
    through_the_chest,
    typical_rms,
)
from training.detector.sounds import log_uniform
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.listening.networks.sentry import (
    BODY,
    BREATH,
    COUGH,
    CRACKLES,
    MURMUR,
    RUBBING,
    SNORE,
    STEP,
    TONE,
    VOICE,
)
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

_COUGH_ONSET_S, _COUGH_SPACING_S = 0.2, 0.3
_NEAR_COUGH_DB = 28.0
_OFF_WEIGHT = 2.5  # far fewer examples are off a body than on one


def _levels_db(sound: Floats, block: int = STEP) -> Floats:
    return 10 * np.log10(np.square(sound[: len(sound) // block * block]).reshape(-1, block).mean(1) + 1e-20)


def _sounding(sound: Floats, under: Floats) -> Flags:
    """The steps in which `sound` is well under way, and not lost in what lies `under` it."""
    levels_db = _levels_db(sound)
    return (levels_db > np.percentile(levels_db, 95) - 16) & (levels_db > _levels_db(under) - 3)


def cough_onsets_s(sound: Floats) -> list[float]:
    """Where a loud burst begins after a lull. The recordings of coughs are not labelled in time."""
    block = 50
    levels_db = _levels_db(sound, block)
    onsets_s: list[float] = []
    for at in np.flatnonzero(levels_db > levels_db.max() - 14):
        lull_db, at_s = (
            levels_db[max(at - 5, 0) : at].min(initial=np.inf if at else -np.inf),
            at * block / RATE_HZ,
        )
        if not onsets_s or (levels_db[at] > lull_db + 15 and at_s > onsets_s[-1] + _COUGH_SPACING_S):
            onsets_s.append(at_s)
    return onsets_s


def holds_near_cough(sound: Floats) -> bool:
    """Many recordings of coughs hold only a distant one, or none. The patient's own bursts out of a lull."""
    levels_db = _levels_db(sound, 50)
    before = sliding_window_view(np.r_[np.full(6, levels_db[:3].min()), levels_db], 6)[:-1].min(1)
    return bool((levels_db - before)[levels_db > levels_db.max() - 8].max() >= _NEAR_COUGH_DB)


def _power_near(sound: Floats, pitch_hz: float) -> float:
    """What a tone at this pitch has to stand out from: the power in about 20 Hz around it."""
    power = np.abs(np.fft.rfft(sound * signal.windows.tukey(len(sound), 0.3))) ** 2 * 2 / len(sound) ** 2
    near = np.abs(np.fft.rfftfreq(len(sound), 1 / RATE_HZ) - max(pitch_hz, 105)) < 30
    return float(power[near].sum()) / 3


def _add_wheezes(rng: Generator, example: Example) -> None:
    breath, pitch_hz = example.sound.copy(), log_uniform(rng, 85, 1000)
    # On a chest, a faint high tone is a distant voice far more often than a wheeze.
    prominence_db = rng.uniform(9, 24) + np.interp(pitch_hz, (450, 800), (0, 6))
    loud, at = rng.random() < 0.25, int(rng.uniform(0, 2) * RATE_HZ)
    while at + (count := int(log_uniform(rng, 0.16, 1.6) * RATE_HZ)) < LENGTH:
        for voice in range(rng.choice([1, 1, 1, 2, 2, 3])):
            hz = np.clip(pitch_hz * np.exp(rng.normal(0, 0.5 if voice else 0.12)), 78, 1150)
            lead, tail = rng.integers(0, count // 4, 2) if voice else (0, 0)
            where = slice(at + lead, at + count - tail)
            tone = sounds.wheeze(rng, count - lead - tail, hz)
            power = _power_near(breath[where], hz) * 10 ** ((prominence_db + rng.uniform(-2, 4)) / 10)
            if loud:  # than the whole breath
                power = max(power, rms(breath[where]) ** 2 * log_uniform(rng, 0.15, 25))
            example.sound[where] += tone * np.sqrt(power) / rms(tone)
        example.mark(TONE, within([(at / RATE_HZ, (at + count) / RATE_HZ)]))
        at += count + int(rng.uniform(0.5, 3.5) * RATE_HZ)


class Stage:
    """The recordings by what they hold. A scene that lacks its recordings makes do with made-up sound."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._cast: dict[tuple[str, int | None], list[Source]] = defaultdict(list)
        self._takes: dict[tuple[str, str, str], list[Source]] = defaultdict(list)
        for source in sources:
            recording = source.recording
            if recording.content == "cough" and not holds_near_cough(source.sound):
                continue
            for fold in (recording.fold, None):
                self._cast[recording.content, fold].append(source)
            self._takes[recording.set, recording.subject, recording.label].append(source)
        self._odds = {key: self._odds_of(cast) for key, cast in self._cast.items()}

    @staticmethod
    def _odds_of(cast: Sequence[Source]) -> Floats:
        recordings = [source.recording for source in cast]
        weights = [sum(i.cas or i.crackles for i in r.intervals) or r.duration_s / 10 for r in recordings]
        return balanced_odds(recordings, np.sqrt(weights))

    def draw(self, rng: Generator, content: str, fold: int | None = None) -> Source | None:
        cast = self._cast.get((content, fold))
        return cast[rng.choice(len(cast), p=self._odds[content, fold])] if cast else None

    def breaths(self, rng: Generator, content: str, fold: int | None = None) -> Example | None:
        if (source := self.draw(rng, content, fold)) is None:
            return None
        recording = source.recording
        others = self._takes[recording.set, recording.subject, recording.label]
        telling = [i for i in recording.intervals if (i.cas if content == "cas" else i.crackles)]
        sources = [source, *(others[n] for n in rng.permutation(len(others))[:8])]
        return breaths_of(rng, sources, telling[rng.integers(len(telling))] if telling else None)


class Director:
    def __init__(self, stage: Stage, rng: Generator) -> None:
        self._stage, self._rng = stage, rng

    def example(self) -> Example:
        scenes: dict[str, tuple[float, Callable[[], Example]]] = {
            "cas": (0.2, self._cas),
            "crackles": (0.09, lambda: self._chest("crackles")),
            "normal": (0.19, self._chest),
            "made-up cas": (0.05, self._made_up_cas),
            "simulated": (0.01, self._simulated),
            "voice": (0.11, lambda: self._talking(self._chest())),
            "heart": (0.07, self._heart),
            "cough": (0.05, self._cough),
            "snore": (0.04, self._snore),
            "disturbed": (0.035, self._disturbed),
            "off": (0.155, self._off),
        }
        scene = str(self._rng.choice(list(scenes), p=[share for share, _ in scenes.values()]))
        example = scenes[scene][1]()
        example.scene, example.sound = scene, through_another_device(self._rng, example.sound)
        return example

    def _chest(self, content: str = "normal") -> Example:
        rng, stage = self._rng, self._stage
        example = stage.breaths(rng, content) or stage.breaths(rng, "normal")
        assert example is not None, "the recipe checks that there are normal recordings"
        if rng.random() < 0.15 and (other := stage.breaths(rng, "normal", example.fold)):
            example.sound = mix(example.sound, other.sound, rng.uniform(-18, -6))
            example.sets |= other.sets
        return example

    def _cas(self) -> Example:
        return self._perhaps_covered(self._chest("cas"))

    def _made_up_cas(self) -> Example:
        example = self._chest()
        if self._rng.random() < 0.2:
            example = Example(example.fold, set(), sounds.breathing(self._rng, LENGTH))
            example.weight[:, [BODY, BREATH]] = 0
        _add_wheezes(self._rng, example)
        return self._perhaps_covered(example)

    def _perhaps_covered(self, example: Example) -> Example:
        """Wheeze must still be found between words, and beside a murmur."""
        rng = self._rng
        if rng.random() < 0.12:
            return self._talking(example, pause_s=4.0)
        if rng.random() < 0.12:
            example.sound = mix(example.sound, self._heartbeats(example), rng.uniform(-8, 6))
            example.weight[:, MURMUR] = 0
        return example

    def _simulated(self) -> Example:
        rng = self._rng
        settings = PatientSettings(
            seed=int(rng.integers(2**31)) + 1000,
            rate_hz=RATE_HZ,
            breaths_per_min=log_uniform(rng, 9, 60),
            peak_flow_l_s=log_uniform(rng, 0.15, 1.5),
            wheeze_amount=rng.uniform(0.3, 1) * (rng.random() < 0.5),
            wheeze_hz=log_uniform(rng, 200, 600),
            episodes=False,
        )
        breaths, site, heard = SimulatedPatient(settings).breaths(), rng.integers(len(SITES)), []
        while sum(len(breath.sound) for breath in heard) < LENGTH:
            heard.append(next(breaths))
        sound = np.concatenate([breath.sound[:, site] for breath in heard])[:LENGTH]
        example = Example(self._chest().fold, set(), sound)
        example.truth[:, [BODY, BREATH]] = True
        for wheeze in (wheeze for breath in heard for wheeze in breath.wheezes):
            example.add_bag(TONE, (wheeze.start_s, wheeze.end_s))
        return example

    def _in_a_row(self, content: str, host: Example, pause_s: float) -> tuple[Floats, list[float]]:
        """Clips from the host's fold, or one of them over and over, and the onsets of any coughs."""
        rng, sound, onsets_s = self._rng, np.zeros(LENGTH), []
        at, looped, source = -int(rng.uniform(-min(pause_s, 2), 1) * RATE_HZ), rng.random() < 0.4, None
        if rng.random() < 0.3:  # as in a file that holds nothing else
            at = int(rng.uniform(0, 0.2) * RATE_HZ)
        while at < LENGTH:
            source = source if looped and source else self._stage.draw(rng, content, host.fold)
            if source is None:
                return sounds.music(rng, LENGTH) * (content == "room"), []
            clip = at_speed(rng, source.sound, 1.6 if content == "room" else 1.3)[0]
            if content == "cough":
                single = source.recording.set == "cough-single"
                onsets_s += [at / RATE_HZ + at_s for at_s in cough_onsets_s(clip)[: 1 if single else None]]
            host.sets.add(source.recording.set)
            part = clip[max(-at, 0) : LENGTH - at]
            sound[max(at, 0) : max(at, 0) + len(part)] = part / rms(clip) * rng.lognormal(0, 0.3)
            at += len(clip) + int(rng.uniform(0, pause_s) * RATE_HZ)
        return sound, onsets_s

    def _lay_on(self, example: Example, sound: Floats, level_db: float) -> Flags:
        """Add a sound, `level_db` above the breathing while it lasts, and say when it is heard."""
        under = example.sound
        loud = 10 ** (np.percentile(_levels_db(sound), 90) / 20)
        sound = sound * typical_rms(under) / max(loud, 0.1 * rms(sound)) * 10 ** (level_db / 20)
        example.sound, heard = under + sound, _sounding(sound, under)
        example.cover(widened(heard))
        example.weight[:, [BODY, BREATH]] *= level_db < 10 or heard.mean() < 0.4
        return heard

    def _talking(self, example: Example, pause_s: float = 1.5) -> Example:
        rng = self._rng
        voice = self._in_a_row(rng.choice(["speech", "cry"]), example, pause_s)[0]
        if rng.random() < 0.8:
            heard = self._lay_on(example, through_the_chest(rng, voice), rng.uniform(2, 30))
        else:
            heard = self._lay_on(example, self._through_air(voice), rng.uniform(-8, 14))
        example.weight[:, VOICE] *= 0.3  # between words, and under the breathing
        example.mark(VOICE, heard)
        return example

    def _through_air(self, sound: Floats) -> Floats:
        rng = self._rng
        return (
            low_passed(sound, log_uniform(rng, 250, 1200), rng.integers(1, 5))
            if rng.random() < 0.6
            else sound
        )

    def _heartbeats(self, host: Example) -> Floats:
        rng = self._rng
        source = self._stage.draw(rng, rng.choice(["heart", "murmur"]), host.fold)
        if source is None or rng.random() < 0.15:
            return sounds.heart(rng, LENGTH)
        host.sets.add(source.recording.set)
        sound = at_speed(rng, source.sound, 1.3)[0]
        return np.resize(np.roll(sound, rng.integers(len(sound))), LENGTH)

    def _heart(self) -> Example:
        rng, example = self._rng, self._chest()
        if rng.random() < 0.65:
            example = Example(example.fold, set(), np.zeros(LENGTH))
            example.sound, example.truth[:, BODY] = self._heartbeats(example), True
            example.weight[:, [VOICE, CRACKLES, BREATH]] = 0.3  # some of these patients are heard to breathe
        else:
            example.sound = mix(example.sound, self._heartbeats(example), rng.uniform(0, 20))
            example.weight[:, BREATH] = 0.3
        example.truth[:, MURMUR] = True
        return example

    def _on_chest_or_in_air(
        self, sound: Floats, host: Example, share_on_chest: float
    ) -> tuple[Example, Flags]:
        rng = self._rng
        if rng.random() < share_on_chest:
            sound = through_the_chest(rng, sound) if rng.random() < 0.75 else sound
            return host, self._lay_on(host, sound, rng.uniform(4, 30))
        example = Example(host.fold, host.sets, hiss(rng, LENGTH))
        example.weight[:, [BODY, BREATH]] = 0
        return example, self._lay_on(example, sound, rng.uniform(15, 60))

    def _cough(self) -> Example:
        host = self._chest()
        coughs, onsets_s = self._in_a_row("cough", host, 2.5)
        example, heard = self._on_chest_or_in_air(coughs, host, 0.55)
        example.weight[widened(heard), COUGH] = 0.3
        example.mark(COUGH, within((at_s, at_s + _COUGH_ONSET_S) for at_s in onsets_s) & widened(heard))
        return example

    def _snore(self) -> Example:
        example, heard = self._on_chest_or_in_air(sounds.snore(self._rng, LENGTH), self._chest(), 0.75)
        example.mark(SNORE, heard)
        return example

    def _room(self, host: Example) -> Floats:
        rng = self._rng
        if rng.random() < 0.68:
            room = self._in_a_row("room", host, rng.choice([0, 0, 1.5]))[0]
            return room[::-1] if rng.random() < 0.15 else room
        return (sounds.music, sounds.music, sounds.clock, sounds.fan)[rng.integers(4)](rng, LENGTH)

    def _disturbed(self) -> Example:
        """Some CAS labels lie on loud, rough breaths, which must not teach that loudness is enough."""
        rng, example = self._rng, self._chest()
        if rng.random() < 0.55:
            self._lay_on(example, self._through_air(self._room(example)), rng.uniform(-15, 14))
        else:
            noise = (sounds.rubbing if rng.random() < 0.6 else sounds.bursts)(rng, LENGTH)
            example.mark(RUBBING, self._lay_on(example, noise, rng.uniform(3, 25)))
        return example

    def _off(self) -> Example:
        """A room, as it is, dulled by bedclothes, or as the device of a chest recording might pass it on."""
        rng, chest = self._rng, self._chest()
        example = Example(chest.fold, set(), hiss(rng, LENGTH))
        content = rng.choice(["room", "speech", "cry"], p=[0.68, 0.25, 0.07])
        room = self._room(example) if content == "room" else self._in_a_row(content, example, 1.0)[0]
        if rng.random() < 0.25:
            room = sounds.reverberant(rng, room)
        heard = self._lay_on(example, room, rng.uniform(0, 55))
        example.weight[:, BODY], example.weight[:, BREATH] = _OFF_WEIGHT, 1
        if content != "room":
            example.weight[:, VOICE] = np.full(STEPS, 0.3)
            example.mark(VOICE, heard)
        if rng.random() < 0.45:
            example.sound = coloured_like(example.sound, chest.sound, whiten=rng.random() < 0.5)
            example.sets |= chest.sets
        else:
            example.sound = self._through_air(example.sound)
        return example
