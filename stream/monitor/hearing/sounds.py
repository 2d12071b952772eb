"""Coughs, crackles, voice and snoring, as messages."""

from collections import deque

from wheezewatch.stream.findings import Sound
from wheezewatch.stream.monitor.flow import PhaseLog
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.sound import Heard

_REMEMBERED = 16


class SoundMaker:
    """Crackles belong to a site. The other sounds reach every microphone, and the first speaks for all."""

    def __init__(self, labels: Labels, phases: PhaseLog) -> None:
        self._labels, self._phases = labels, phases
        self._recent: deque[Sound] = deque(maxlen=_REMEMBERED)

    def make(self, heard: Heard) -> list[Sound]:
        sounds = []
        for each in heard.noticed:
            sound = Sound(
                id=self._labels.event_id(each.start_s, each.kind, heard.channel),
                bed=self._labels.bed,
                time=self._labels.time(each.start_s),
                channel=heard.channel,
                kind=each.kind,
                start_s=round(each.start_s, 3),
                end_s=round(each.end_s, 3),
                score=round(each.score, 3),
                phase=self._phases.phase_of(each.start_s, (each.start_s + each.end_s) / 2),
            )
            if sound.kind == "crackles":
                sounds.append(sound)
            elif not any(_same(sound, earlier) for earlier in self._recent):
                self._recent.append(sound)
                sounds.append(sound)
        return sounds


def _same(a: Sound, b: Sound) -> bool:
    return a.kind == b.kind and a.channel != b.channel and a.start_s <= b.end_s and b.start_s <= a.end_s
