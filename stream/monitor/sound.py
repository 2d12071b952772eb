"""One gapless stretch of a sound stream: its microphones' analyzers, tiles and excerpts."""

import io
import math
import wave
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import soxr

from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum
from wheezewatch.dsp.intensity.power import BandMeter, Powers
from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
from wheezewatch.dsp.listening.cas.results import Cas
from wheezewatch.dsp.listening.results import Effort, Hop, Noticed, Quality
from wheezewatch.stream.findings import Excerpt, PassedOver
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.tiles import Tile, quantize

CLIP_LEAD_IN_S = 2.0
CLIP_RATE_HZ = 8000  # the lowest rate that every browser plays
MAX_CLIP_S = 8.0
UNSCREENED_S = 0.2  # the end of a hop, which has not yet been listened to for a voice


class Work(NamedTuple):
    effort: Effort
    watched: bool


Task = tuple[ChannelAnalyzer, Floats, Floats | None, Work]
Done = tuple[ChannelAnalyzer, list[Hop]]
Spread = Callable[[Callable[[Task], Done], Sequence[Task]], Iterable[Done]]


@dataclass(frozen=True)
class Heard:
    """A hop on the bed's time line. No later CAS will start before `settled_s`."""

    channel: str
    start_s: float
    end_s: float
    quality: Quality
    level_db: float
    settled_s: float = math.inf
    powers: Powers = field(default_factory=Powers)
    noticed: tuple[Noticed, ...] = ()
    breathing: float = 1.0
    envelopes: Floats | None = None
    noisy: bool = False


@dataclass(frozen=True)
class Found:
    """A CAS that became known at `end_s` on the bed's time line. Its own times lack `offset_s`."""

    channel: str
    end_s: float
    offset_s: float
    group: str
    cas: Cas


Placed = Heard | Found | Tile | Excerpt | PassedOver


class SoundStretch:
    def __init__(self, frame: Frame, settings: MonitorSettings, labels: Labels) -> None:
        self._labels, self._explains = labels, settings.explain
        self._rate_hz = frame.rate_hz
        self._names = frame.channels
        ambient = settings.ambient_channel
        self._ambient = frame.channels.index(ambient) if ambient in frame.channels else None
        self._analyzers = {
            column: ChannelAnalyzer(frame.rate_hz, frame.index, settings.cas)
            for column in range(len(frame.channels))
            if column != self._ambient
        }
        self._meters = {
            column: BandMeter(frame.rate_hz, frame.index, settings.intensity_band_hz)
            for column in self._analyzers
        }
        self._recent: deque[Frame] | None = deque() if settings.clips else None

    @property
    def channels(self) -> list[str]:
        return [self._names[column] for column in self._analyzers]

    def feed(self, frame: Frame, offset_s: float, work: Work, spread: Spread) -> list[Placed]:
        ambient = None if self._ambient is None else frame.samples[:, self._ambient]
        if self._recent is not None:
            self._recent.append(frame)
            while frame.index - self._recent[0].end_index > (MAX_CLIP_S + 1) * self._rate_hz:
                self._recent.popleft()

        for column, meter in self._meters.items():
            meter.add(frame.samples[:, column])
        tasks = [
            (analyzer, frame.samples[:, column], ambient, work)
            for column, analyzer in self._analyzers.items()
        ]
        analyzers, hops = zip(*spread(_advance, tasks), strict=True)
        self._analyzers = dict(zip(self._analyzers, analyzers, strict=True))
        return self._place(hops, offset_s)

    def finish(self, offset_s: float) -> list[Placed]:
        return self._place([analyzer.finish() for analyzer in self._analyzers.values()], offset_s)

    def _place(self, columns: Iterable[list[Hop]], offset_s: float) -> list[Placed]:
        placed: list[Placed] = []
        for column, hops in zip(self._analyzers, columns, strict=True):
            channel = self._names[column]
            for hop in hops:
                end_s = hop.end_s + offset_s
                placed.append(self._heard(column, hop, offset_s))
                if hop.spectrum is not None:
                    placed.append(self._tile(column, hop.start_s + offset_s, hop.quality, hop.spectrum))
                placed += [
                    PassedOver(channel, tone.start_s + offset_s, tone.end_s + offset_s, tone.score, tone.why)
                    for tone in hop.tones
                    if self._explains and tone.why
                ]
                for cas in hop.found:
                    first = cas.components[0]
                    group = self._labels.event_id(first.start_s + offset_s, channel, f"{first.mean_hz:.1f}")
                    found = Found(channel, end_s, offset_s, group, cas)
                    placed += [*self._excerpt(column, hop, found), found]
        return placed

    def _heard(self, column: int, hop: Hop, offset_s: float) -> Heard:
        start_s, end_s, settled_s = (at_s + offset_s for at_s in (hop.start_s, hop.end_s, hop.settled_s))
        powers = self._meters[column].take(hop.end_s)
        powers = Powers(powers.first_s + offset_s, powers.band_hz, powers.values)
        noticed = tuple(
            replace(each, start_s=each.start_s + offset_s, end_s=each.end_s + offset_s)
            for each in hop.noticed
        )
        channel, level_db = self._names[column], hop.level_db
        return Heard(
            channel,
            start_s,
            end_s,
            hop.quality,
            level_db,
            settled_s,
            powers,
            noticed,
            hop.breathing,
            hop.envelopes,
            hop.noisy,
        )

    def _tile(self, column: int, start_s: float, quality: Quality, spectrum: HilbertSpectrum) -> Tile:
        return Tile(
            bed=self._labels.bed,
            channel=self._names[column],
            start_s=start_s,
            time=self._labels.time(start_s),
            quality=quality,
            step_s=spectrum.step_s,
            step_hz=spectrum.step_hz,
            levels=quantize(spectrum),
        )

    def _excerpt(self, column: int, hop: Hop, found: Found) -> list[Excerpt]:
        start_s = found.cas.components[0].start_s + found.offset_s
        spectrum = wav = None
        if tiles := [
            self._tile(column, at_s + found.offset_s, hop.quality, each) for at_s, each in hop.behind
        ]:
            spectrum = replace(tiles[0], levels=np.concatenate([tile.levels for tile in tiles])).encode()
        clip_start_s = max(start_s - CLIP_LEAD_IN_S, found.end_s - MAX_CLIP_S)
        if self._recent and hop.voice_s + found.offset_s < clip_start_s:
            first = max(round((clip_start_s - found.offset_s) * self._rate_hz), self._recent[0].index)
            last = round((hop.end_s - UNSCREENED_S) * self._rate_hz)
            pieces = [
                frame.samples[max(first - frame.index, 0) : max(last - frame.index, 0), column]
                for frame in self._recent
            ]
            clip_start_s = first / self._rate_hz + found.offset_s
            wav = _encode_clip(np.concatenate(pieces), self._rate_hz)
        if spectrum is None and wav is None:
            return []
        labels = self._labels
        return [Excerpt(labels.bed, labels.time(start_s), found.group, round(clip_start_s, 3), spectrum, wav)]


def _advance(task: Task) -> Done:
    """The analyzer is given back, since in another process it is a copy that moves on."""
    analyzer, samples, ambient, work = task
    return analyzer, analyzer.feed(samples, ambient, effort=work.effort, watched=work.watched)


def _encode_clip(sound: Floats, rate_hz: float) -> bytes:
    """16-bit WAV, brought up to an audible level."""
    sound = soxr.resample(sound - sound.mean(), rate_hz, CLIP_RATE_HZ, quality="MQ")
    gain = 0.9 * 32767 / max(float(np.abs(sound).max(initial=0)), 1e-6)
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setnchannels(1)
        writer.setsampwidth(2)
        writer.setframerate(CLIP_RATE_HZ)
        writer.writeframes((gain * sound).astype(np.int16).tobytes())
    return file.getvalue()
