"""The simulated patient as frames, as fast as they are asked for."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wheezewatch.devices.frame import Frame, StreamKind
from wheezewatch.devices.pacing import LIVE_FRAME_S
from wheezewatch.devices.simulator.breathing import Cue, breathe, breathe_on_cue
from wheezewatch.devices.simulator.chest import Chest
from wheezewatch.devices.simulator.settings import FLOW_RATE_HZ, SITES, PatientSettings
from wheezewatch.devices.simulator.wheezes import Wheeze, Wheezer
from wheezewatch.dsp.arrays import Floats

STREAMS: dict[str, StreamKind] = {"flow": "flow", "chest": "sound"}
_FLOW_NOISE_L_S = 0.003
# Made up, to be plain in a comparison. A dose acts at once, and wears off between these two times.
_DOSE_RELIEF, _DOSE_GAIN_DB, _DOSE_WEARS_OFF_S = 0.9, 3.0, (600, 900)


@dataclass(frozen=True, eq=False)
class SimulatedBreath:
    """One breath or breath hold, with the truth about it. Both arrays are samples x channels."""

    start_s: float
    flow_l_s: Floats
    sound: Floats
    wheezes: tuple[Wheeze, ...]


class SimulatedPatient:
    """The same settings always give the same samples, however they are cut into frames, until a `cue`."""

    def __init__(self, settings: PatientSettings | None = None) -> None:
        self._settings = settings or PatientSettings()
        self._cues: deque[Cue | Literal["dose"]] = deque(maxlen=16)

    def cue(self, cue: Cue | Literal["dose"]) -> None:
        """Takes effect with the next breath. Any thread may call."""
        self._cues.append(cue)

    def breaths(self) -> Iterator[SimulatedBreath]:
        settings = self._settings
        # Apart, so that less wheeze leaves the breathing as it was.
        flow_rng, chest_rng, wheeze_rng = np.random.default_rng(settings.seed).spawn(3)
        chest, wheezer = Chest(settings, chest_rng), Wheezer(settings, wheeze_rng)
        index, dosed_s, usual = 0, -math.inf, breathe(settings, flow_rng)
        cued: Iterator[Floats] = iter(())
        while True:
            while self._cues:
                if (cue := self._cues.popleft()) == "dose":
                    dosed_s = index / FLOW_RATE_HZ
                else:
                    cued = breathe_on_cue(cue, settings, flow_rng)
            forced = next(cued, None)
            flow = next(usual) if forced is None else forced
            dose = float(np.interp(index / FLOW_RATE_HZ - dosed_s, _DOSE_WEARS_OFF_S, (1, 0)))
            flow_s = (index + np.arange(len(flow))) / FLOW_RATE_HZ
            first, end = (round(at * settings.rate_hz / FLOW_RATE_HZ) for at in (index, index + len(flow)))
            times_s = np.arange(first, end) / settings.rate_hz
            loudness = np.array([np.interp(times_s, flow_s, site) for site in chest.loudness(flow)])
            loudness *= 10 ** (dose * _DOSE_GAIN_DB / 20)
            sound = chest.sound(times_s, loudness)
            wheezes = tuple(
                wheezer.add(
                    sound, times_s, flow, loudness, forced=forced is not None, relief=dose * _DOSE_RELIEF
                )
            )
            measured = flow + flow_rng.normal(0, _FLOW_NOISE_L_S, len(flow))
            yield SimulatedBreath(
                index / FLOW_RATE_HZ,
                measured[:, None].astype(np.float32),
                sound.T.clip(-1, 1).astype(np.float32, order="C"),
                wheezes,
            )
            index += len(flow)

    def frames(self, duration_s: float | None = None, frame_s: float = LIVE_FRAME_S) -> Iterator[Frame]:
        """A frame of flow and one of sound for each `frame_s`, without end unless `duration_s` is given."""
        settings, breaths = self._settings, self.breaths()
        rates_hz, channels = (FLOW_RATE_HZ, settings.rate_hz), (("flow",), SITES)
        held: list[Floats] = [np.empty((0, len(names)), np.float32) for names in channels]
        indexes = [0, 0]
        last_s = math.inf if duration_s is None else duration_s
        for number in itertools.count(1):
            end_s = min(number * frame_s, last_s)
            for at, (stream, kind) in enumerate(STREAMS.items()):
                length = round(end_s * rates_hz[at]) - indexes[at]
                while len(held[at]) < length:
                    breath = next(breaths)
                    held = [
                        np.concatenate(pair)
                        for pair in zip(held, (breath.flow_l_s, breath.sound), strict=True)
                    ]
                if length:
                    yield Frame(
                        settings.bed, stream, kind, rates_hz[at], channels[at], indexes[at], held[at][:length]
                    )
                held[at], indexes[at] = held[at][length:], indexes[at] + length
            if end_s == last_s:
                return
