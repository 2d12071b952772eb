"""Gathers the picked tracks of one take into streams, in the units of frames."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from wheezewatch.devices.files.channels.choice import (
    ChannelChoice,
    check_fit,
    is_labelled_flow,
)
from wheezewatch.devices.files.channels.names import name_channels
from wheezewatch.devices.files.channels.picking import Pick, pick_tracks
from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.flow_units import FLOW_UNITS, check_flow_unit, litres_per_second
from wheezewatch.devices.frame import StreamKind

_LONG_S = 600
_OPENING_BLOCKS = 100


@dataclass(frozen=True)
class Stream:
    """`parts` holds each file's share of the channels. `gain` takes their values to a frame's."""

    name: str
    kind: StreamKind
    rate_hz: float
    channels: tuple[str, ...]
    parts: tuple[tuple[Container, tuple[Track, ...]], ...]
    gain: float


def plan_streams(
    takes: Sequence[Container], flow_file: Container | None, choice: ChannelChoice
) -> list[Stream]:
    sound, flow = pick_tracks(takes, flow_file, choice)
    streams = _sound_streams(sound, name_channels(sound, choice))
    return [*streams, _flow_stream(*flow, choice)] if flow else streams


def _flow_stream(container: Container, track: Track, choice: ChannelChoice) -> Stream:
    check_fit(container, track, "flow")
    unit = choice.flow_unit or track.unit
    if not unit and is_labelled_flow(track):
        unit = _guess_flow_unit(container, track)
        container.warn(f"gives no unit for its flow, which looks like {unit}; if not, give --flow-unit")
    if litres_per_second(unit) is None:
        raise container.fault(f"has flow in channel {track}, but not in {FLOW_UNITS}; give --flow-unit")
    gain = check_flow_unit(unit, "the flow unit") * (-1 if choice.invert_flow else 1)
    return Stream("flow", "flow", track.rate_hz, ("flow",), ((container, (track,)),), gain)


def _peak(blocks: Iterable[Block], quantile: float = 1.0) -> float:
    sizes = (np.abs(samples[np.isfinite(samples)]) for _, samples in blocks)
    return max((float(np.quantile(size, quantile)) for size in sizes if len(size)), default=0.0)


def _guess_flow_unit(container: Container, track: Track) -> str:
    """Only sizes hang on this guess; the times of the breaths do not."""
    peak = _peak(container.blocks([track]), 0.9)
    return "L/s" if peak < 3 else "L/min" if peak < 150 else "mL/s"


def _sound_streams(picks: Sequence[Pick], names: Sequence[str]) -> list[Stream]:
    """Tracks of one rate and length share a stream."""
    groups: dict[tuple[float, float], dict[Container, dict[Track, str]]] = {}
    for (container, track), name in zip(picks, names, strict=True):
        groups.setdefault((track.rate_hz, container.duration_s), {}).setdefault(container, {})[track] = name
    streams = []
    for number, ((rate_hz, _), group) in enumerate(groups.items(), 1):
        parts = tuple((container, tuple(named)) for container, named in group.items())
        channels = tuple(name for named in group.values() for name in named.values())
        gain = 1 / max(_full_scale(*part) for part in parts)
        stream_name = "chest" if number == 1 else f"chest-{number}"
        streams.append(Stream(stream_name, "sound", rate_hz, channels, parts, gain))
    return streams


def _full_scale(container: Container, tracks: Sequence[Track]) -> float:
    """Where the format has none, one that leaves the sound neither looking clipped nor looking flat."""
    if stated := [track.full_scale for track in tracks if track.full_scale]:
        return max(stated)
    # Usual sound shows itself at once, and a long file need not be read through before it opens.
    if (
        container.duration_s > _LONG_S
        and 0.01 < _peak(islice(container.blocks(tracks), _OPENING_BLOCKS)) <= 1
    ):
        return 1.0
    peak = _peak(container.blocks(tracks))
    return 1.0 if peak == 0 or 0.01 < peak <= 1 else 2.0 ** min(1000, math.ceil(math.log2(peak)) + 1)
