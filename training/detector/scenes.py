"""Draws endless examples of what a microphone may hear: on a chest, with sounds mixed in, and off it.

Everything in one example comes from one fold, so that leaving a fold out leaves all of its subjects out.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from training.detector import sounds, wheezes
from training.detector.examples import WHEEZE, Example, at_speed, widened
from training.detector.mixing import (
    block_levels_db,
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
from training.detector.stage import Stage, cough_onsets_s
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.listening.networks.sentry import (
    AIRWAY,
    BODY,
    BREATH,
    COUGH,
    CRACKLES,
    CRY,
    MURMUR,
    ROOM,
    RUBBING,
    SNORE,
    STEP,
    TONE,
    VOICE,
)
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ as RATE_HZ

_COUGH_ONSET_S = 0.2
_OFF_WEIGHT = 2.5  # far fewer examples are off a body than on one
_CRY_IS_NO_COUGH_WEIGHT = 2.0


def _sounding(sound: Floats, under: Floats) -> Flags:
    """The steps in which `sound` is well under way, and not lost in what lies `under` it."""
    levels_db = block_levels_db(sound, STEP)
    return (levels_db > np.percentile(levels_db, 95) - 16) & (levels_db > block_levels_db(under, STEP) - 3)


def _voiced(example: Example, content: str, heard: Flags) -> Example:
    example.weight[:, [VOICE, CRY]] *= 0.3  # between words, and under the breathing
    example.mark(heard, VOICE)
    example.weight[heard, CRY] = 1
    if content == "cry":
        example.mark(heard, CRY)
        example.weight[widened(heard), COUGH] = _CRY_IS_NO_COUGH_WEIGHT
    return example


class Director:
    """Its examples have `length` samples."""

    def __init__(self, stage: Stage, rng: Generator, length: int) -> None:
        self._stage, self._rng, self._length = stage, rng, length

    def example(self) -> Example:
        scenes: dict[str, tuple[float, Callable[[], Example]]] = {
            "cas": (0.12, lambda: self._perhaps_covered(self._chest("cas"))),
            "lifted cas": (0.06, self._lifted_cas),
            "moved cas": (0.04, self._moved_cas),
            "made-up cas": (0.13, self._made_up_cas),
            "simulated": (0.01, self._simulated),
            "crackles": (0.07, lambda: self._chest("crackles")),
            "normal": (0.125, self._host),
            "speech": (0.05, lambda: self._talking(self._host(), "speech")),
            "cry": (0.05, self._cry),
            "distant voice": (
                0.055,
                lambda: self._overhearing(self._host(), self._rng.choice(["speech", "cry", "cry"])),
            ),
            "heart": (0.035, self._heart),
            "cough": (0.05, self._cough),
            "snore": (0.03, self._snore),
            "disturbed": (0.05, self._disturbed),
            "off": (0.125, self._off),
        }
        scene = str(self._rng.choice(list(scenes), p=[share for share, _ in scenes.values()]))
        example = scenes[scene][1]()
        example.scene, example.sound = scene, through_another_device(self._rng, example.sound)
        if self._rng.random() < (0.1 if example.truth[0, BODY] else 0.4):  # a recorder that starts muted
            steps = self._rng.integers(1, 10)
            example.sound[: steps * STEP] = 0
            example.weight[:steps] *= ~example.truth[:steps]
        return example

    def _chest(self, content: str = "normal") -> Example:
        rng, stage = self._rng, self._stage
        example = stage.breaths(rng, content, self._length) or stage.breaths(rng, "normal", self._length)
        assert example is not None, "the recipe checks that there are normal recordings"
        if rng.random() < 0.15 and (other := stage.breaths(rng, "normal", self._length, example.fold)):
            example.sound = mix(example.sound, other.sound, rng.uniform(-18, -6))
            example.sources |= other.sources
        return example

    def _host(self) -> Example:
        """A chest without wheeze. Many devices and many patients give little but a heart, or noise."""
        rng = self._rng
        example = self._heart() if rng.random() < 0.2 else self._chest()
        return self._poorly_heard(example) if rng.random() < 0.4 else example

    def _poorly_heard(self, example: Example) -> Example:
        rng, level_db = self._rng, self._rng.uniform(-14, 1)
        noise = hiss(rng, self._length)
        if rng.random() < 0.6:
            noise = coloured_like(noise, example.sound, whiten=False)
        example.sound = mix(example.sound, noise, level_db)
        if rng.random() < 0.35:
            example.sound = mix(example.sound, sounds.rubbing(rng, self._length), rng.uniform(-15, 3))
            example.weight[:, RUBBING] = 0
        example.weight[:, CRACKLES] = example.bags[:, CRACKLES] = 0
        example.weight[:, BREATH] *= level_db < -6
        return example

    def _lifted_cas(self) -> Example:
        """A real wheeze, as if it were worse."""
        rng, example = self._rng, self._chest("cas")
        if example.ridges.any() and rng.random() < 0.3:
            self._poorly_heard(example).bags[:] = 0
        return self._wheezing(example, example.ridges * 10 ** (rng.uniform(5, 28) / 20))

    def _moved_cas(self) -> Example:
        """The ridges of one or two real wheezes, over the breathing of someone else."""
        rng, example = self._rng, self._host()
        ridges = np.zeros(self._length)
        for _ in range(rng.choice([1, 1, 2])):
            if wheezy := self._stage.breaths(rng, "cas", self._length, example.fold):
                ridges += wheezy.ridges / rms(wheezy.ridges)
                example.sources |= wheezy.sources
        return self._wheezing(example, wheezes.at_level(rng, ridges, example.sound))

    def _wheezing(self, example: Example, ridges: Floats) -> Example:
        example.sound, levels_db = example.sound + ridges, block_levels_db(ridges, STEP)
        if ridges.any():
            for kind in WHEEZE:
                example.weight[levels_db > levels_db.max() - 60, kind] = 0
            example.mark(levels_db > levels_db.max() - 15, *WHEEZE)
        return self._perhaps_covered(example)

    def _made_up_cas(self) -> Example:
        rng = self._rng
        example = self._chest("crackles") if rng.random() < 0.15 else self._host()
        if rng.random() < 0.1:
            example = Example(example.fold, set(), sounds.breathing(rng, self._length))
            example.truth[:, [BODY, BREATH]] = True
        sound, spans = wheezes.attack(rng, example.sound)
        example.sound = example.sound + sound
        example.mark(example.within(spans), *WHEEZE)
        example.weight[example.within(spans), CRACKLES] = 0
        example.weight[np.flatnonzero(example.within(spans))[:, None], [VOICE, CRY, SNORE, ROOM]] = 1
        return self._perhaps_covered(example)

    def _perhaps_covered(self, example: Example) -> Example:
        """Wheeze must still be found between words, and beside a murmur."""
        rng = self._rng
        if rng.random() < 0.12:
            return self._talking(example, rng.choice(["speech", "speech", "cry"]), pause_s=8.0)
        if example.truth[:, AIRWAY].any() and rng.random() < 0.2:  # the kinds are those of the foremost tone
            behind = np.flatnonzero(example.truth[:, TONE])[:, None], [VOICE, CRY, ROOM]
            self._overhearing(example, "speech", loudest_db=-16)
            example.truth[behind], example.weight[behind] = False, 1
            example.bags[:] = 0  # or a word might pass for a bag's best moment
        if rng.random() < 0.2:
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
        breaths, site = SimulatedPatient(settings).breaths(), rng.integers(len(SITES))
        heard = [next(breaths)]
        while sum(len(breath.sound) for breath in heard) < self._length:
            heard.append(next(breaths))
        sound = np.concatenate([breath.sound[:, site] for breath in heard])[: self._length]
        example = Example(self._chest().fold, set(), sound)
        example.truth[:, [BODY, BREATH]] = True
        for wheeze in (wheeze for breath in heard for wheeze in breath.wheezes):
            example.add_bag((wheeze.start_s, wheeze.end_s), *WHEEZE)
        return example

    def _in_a_row(self, content: str, host: Example, pause_s: float) -> tuple[Floats, list[float]]:
        """Clips from the host's fold, or one of them over and over, and the onsets of any coughs."""
        rng, sound, onsets_s = self._rng, np.zeros(self._length), []
        at, looped, source = -int(rng.uniform(-min(pause_s, 2), 1) * RATE_HZ), rng.random() < 0.4, None
        if rng.random() < 0.3:  # as in a file that holds nothing else
            at = int(rng.uniform(0, 0.2) * RATE_HZ)
        while at < self._length:
            source = source if looped and source else self._stage.draw(rng, content, host.fold)
            if source is None:
                return sounds.music(rng, self._length) * (content == "room"), []
            clip = at_speed(rng, source.sound, 1.6 if content == "room" else 1.3)[0]
            if content == "cough":
                single = source.recording.set == "cough-single"
                onsets_s += [at / RATE_HZ + at_s for at_s in cough_onsets_s(clip)[: 1 if single else None]]
            host.sources.add(source.recording.source)
            part = clip[max(-at, 0) : self._length - at]
            sound[max(at, 0) : max(at, 0) + len(part)] = part / rms(clip) * rng.lognormal(0, 0.3)
            at += len(clip) + int(rng.uniform(0, pause_s) * RATE_HZ)
        return sound, onsets_s

    def _lay_on(self, example: Example, sound: Floats, level_db: float, *, tonal: bool = True) -> Flags:
        """Add a sound, `level_db` above the breathing while it lasts, and say when it is heard.

        One that may be `tonal` is no wheeze, but neither is it an example of what is not a tone.
        """
        under = example.sound
        loud = float(10 ** (np.percentile(block_levels_db(sound, STEP), 90) / 20))
        sound = sound * typical_rms(under) / max(loud, 0.1 * rms(sound)) * 10 ** (level_db / 20)
        example.sound, heard = under + sound, _sounding(sound, under)
        example.cover(widened(heard))
        if tonal:
            example.weight[widened(_sounding(sound, 0.01 * under)) & ~example.truth[:, TONE], TONE] = 0
        example.weight[:, [BODY, BREATH]] *= level_db < 10 or heard.mean() < 0.4
        return heard

    def _talking(self, example: Example, content: str, pause_s: float = 1.5) -> Example:
        rng = self._rng
        voice, level_db = (
            through_the_chest(rng, self._in_a_row(content, example, pause_s)[0]),
            rng.uniform(2, 30),
        )
        heard, levels_db = self._lay_on(example, voice, level_db), block_levels_db(voice, STEP)
        vowels = heard & (levels_db > np.percentile(levels_db, 95) - 8) & (level_db > 10)
        example.truth[vowels, TONE], example.weight[vowels, TONE] = True, 0.5
        return _voiced(example, content, heard)

    def _overhearing(self, example: Example, content: str, loudest_db: float = 5.0) -> Example:
        """Someone else talks or cries in the room."""
        rng = self._rng
        voice = self._in_a_row(content, example, 2.0)[0]
        voice = self._through_air(sounds.reverberant(rng, voice) if rng.random() < 0.75 else voice)
        self._lay_on(example, voice, rng.uniform(-30, loudest_db))
        example.mark(heard := _sounding(voice, 0 * voice), ROOM)
        return _voiced(example, content, heard)

    def _cry(self) -> Example:
        host = self._host()
        if self._rng.random() < 0.75:
            return self._talking(host, "cry")
        example, heard = self._on_chest_or_in_air(self._in_a_row("cry", host, 0.5)[0], host, 0.0)
        return _voiced(example, "cry", heard)

    def _through_air(self, sound: Floats) -> Floats:
        rng = self._rng
        return (
            low_passed(sound, log_uniform(rng, 250, 1200), int(rng.integers(1, 5)))
            if rng.random() < 0.6
            else sound
        )

    def _heartbeats(self, host: Example) -> Floats:
        rng = self._rng
        source = self._stage.draw(rng, rng.choice(["heart", "murmur"]), host.fold)
        if source is None or rng.random() < 0.15:
            return sounds.heart(rng, self._length)
        host.sources.add(source.recording.source)
        sound = at_speed(rng, source.sound, 1.3)[0]
        return np.resize(np.roll(sound, rng.integers(len(sound))), self._length)

    def _heart(self) -> Example:
        rng, example = self._rng, self._chest()
        if rng.random() < 0.65:
            example = Example(example.fold, set(), np.zeros(self._length))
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
        example = Example(host.fold, host.sources, hiss(rng, self._length))
        example.weight[:, [BODY, BREATH, ROOM]] = 0
        return example, self._lay_on(example, sound, rng.uniform(15, 60))

    def _cough(self) -> Example:
        host = self._chest()
        coughs, onsets_s = self._in_a_row("cough", host, 2.5)
        example, heard = self._on_chest_or_in_air(coughs, host, 0.55)
        example.weight[widened(heard), COUGH] = 0.3
        example.mark(
            example.within((at_s, at_s + _COUGH_ONSET_S) for at_s in onsets_s) & widened(heard), COUGH
        )
        return example

    def _snore(self) -> Example:
        example, heard = self._on_chest_or_in_air(sounds.snore(self._rng, self._length), self._host(), 0.75)
        example.mark(heard, SNORE)
        return example

    def _room(self, host: Example) -> Floats:
        rng = self._rng
        if rng.random() < 0.68:
            room = self._in_a_row("room", host, rng.choice([0, 0, 1.5]))[0]
            return room[::-1] if rng.random() < 0.15 else room
        return (sounds.music, sounds.music, sounds.clock, sounds.fan)[rng.integers(4)](rng, self._length)

    def _disturbed(self) -> Example:
        """Some CAS labels lie on loud, rough breaths, which must not teach that loudness is enough."""
        rng, example = self._rng, self._host()
        if rng.random() < 0.7:
            room = sounds.music(rng, self._length) if rng.random() < 0.5 else self._room(example)
            self._lay_on(example, room := self._through_air(room), rng.uniform(-15, 22))
            example.mark(_sounding(room, 0 * room), ROOM)
        else:
            noise = (sounds.rubbing if rng.random() < 0.6 else sounds.bursts)(rng, self._length)
            example.mark(self._lay_on(example, noise, rng.uniform(3, 25), tonal=False), RUBBING)
        return example

    def _off(self) -> Example:
        """A room, as it is, dulled by bedclothes, or as the device of a chest recording might pass it on."""
        rng, chest = self._rng, self._chest()
        example = Example(chest.fold, set(), hiss(rng, self._length))
        content = rng.choice(["room", "speech", "cry"], p=[0.68, 0.25, 0.07])
        room = self._room(example) if content == "room" else self._in_a_row(content, example, 1.0)[0]
        if rng.random() < 0.25:
            room = sounds.reverberant(rng, room)
        heard = self._lay_on(example, room, rng.uniform(0, 55))
        example.weight[:, BODY], example.weight[:, BREATH] = _OFF_WEIGHT, 1
        example.mark(heard, ROOM)
        if content != "room":
            _voiced(example, content, heard)
        if rng.random() < 0.45:
            example.sound = coloured_like(example.sound, chest.sound, whiten=rng.random() < 0.5)
            example.sources |= chest.sources
        else:
            example.sound = self._through_air(example.sound)
        return example
