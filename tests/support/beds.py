"""Frames for a bed, and a service to give them to."""

import functools
import itertools
from contextlib import asynccontextmanager

import numpy as np

from support.sinks import joined
from wheezewatch.devices.frame import Frame
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.service.clock import Clock
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.store import Store

SOUND_HZ, FLOW_HZ = 4000, 100


@functools.cache
def wheezing(duration_s=16):
    """One site's sound, and the flow, of a patient who wheezes throughout."""
    frames = list(SimulatedPatient(PatientSettings(rate_hz=SOUND_HZ, episodes=False)).frames(duration_s, 4))
    return joined(frames, "sound")[:, 4], joined(frames, "flow")[:, 0]


def steady_flow(duration_s, per_min=15):
    return 0.5 * np.sin(2 * np.pi * per_min / 60 * np.arange(round(duration_s * FLOW_HZ)) / FLOW_HZ)


def cut(samples, kind, frame_s=0.1, *, first_index=0, time=None, **changes):
    """Frames of one stream. `time` is that of the first sample."""
    rate_hz, name = (SOUND_HZ, "chest") if kind == "sound" else (FLOW_HZ, "flow")
    fields = {"bed": "bed", "stream": name, "kind": kind, "rate_hz": rate_hz, "channels": (name,)} | changes
    samples = np.asarray(samples, np.float32).reshape(len(samples), -1)
    length = max(1, round(frame_s * fields["rate_hz"]))
    return [
        Frame(
            **fields,
            index=first_index + at,
            samples=samples[at : at + length],
            time=None if time is None else time + at / fields["rate_hz"],
        )
        for at in range(0, len(samples), length)
    ]


def interleaved(*streams):
    frames = [frame for stream in streams for frame in stream]
    return sorted(frames, key=lambda frame: frame.end_index / frame.rate_hz)


def only(findings, model):
    return [finding for finding in findings if isinstance(finding, model)]


class MovableClock(Clock):
    """`skip` lets time pass; `wall_s` moves the wall clock alone."""

    def __init__(self):
        super().__init__()
        self.skipped_s = self.wall_s = 0.0
        self._ticks_s = None

    def stop(self):
        """From now on hardly any time passes by itself, so a busy machine causes no overload or silence."""
        self._ticks_s = itertools.count(super().steady_s(), 1e-6)

    def skip(self, seconds):
        self.skipped_s += seconds

    def time(self):
        return round(self.steady_s(), 3) + self.wall_s

    def steady_s(self):
        return (next(self._ticks_s) if self._ticks_s else super().steady_s()) + self.skipped_s


@asynccontextmanager
async def serving(folder, analysis=None, clock=None, **settings):
    """A service with a movable clock, and the list of all that it has published."""
    seen = []
    with Store(folder) as store:
        service = Service(
            store, ServiceSettings(**{"min_free_mb": 0} | settings), analysis, clock or MovableClock()
        )
        service.subscribe(seen.append)
        async with service:
            yield service, seen


def cas_event(start_s, length_s=0.5, score=0.995, mean_hz=400, channel="chest"):
    name = f"{channel} {start_s} {mean_hz}"
    times = {"time": start_s, "start_s": start_s, "end_s": start_s + length_s}
    sound = {"mean_hz": mean_hz, "intensity_db": 5, "kind": "wheeze", "score": score}
    return CasEvent(id=name, group=name, bed="bed", channel=channel, **times, **sound)
