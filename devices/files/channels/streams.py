"""Gathers the picked tracks of one take into streams, in the units of frames."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import TypeVar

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
_AMBIENT = "ambient"

_Item = TypeVar("_Item")
_Key = TypeVar("_Key")
_Part = tuple[Container, tuple[Track, ...]]


@dataclass(frozen=True)
class Stream:
    """`parts` holds each file's share of the channels. `gain` takes their values to a frame's."""

    name: str
    kind: StreamKind
    rate_hz: float
    channels: tuple[str, ...]
    parts: tuple[_Part, ...]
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
    """Tracks of one rate and length have one gain, so that their levels can be compared."""
    name_of, streams = dict(zip(picks, names, strict=True)), list[Stream]()
    for (rate_hz, _), alike in _grouped(picks, lambda pick: (pick[1].rate_hz, pick[0].duration_s)).items():
        groups = _by_gaps(alike)
        files = _grouped([part for group in groups for part in _parts(group)], itemgetter(0))
        gain = 1 / max(_full_scale(file, [tracks for _, tracks in parts]) for file, parts in files.items())
        for group in groups:
            name = f"chest-{len(streams) + 1}" if streams else "chest"
            streams.append(
                Stream(name, "sound", rate_hz, tuple(map(name_of.__getitem__, group)), _parts(group), gain)
            )
    for stream in streams:
        if _AMBIENT in stream.channels and len(streams) > 1:
            stream.parts[0][0].warn(
                f"has {_AMBIENT!r}, which serves only the microphones with its own rate, length and gaps; "
                "the others may take the room's sounds for the chest's"
            )
    return streams


def _grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _parts(picks: Sequence[Pick]) -> tuple[_Part, ...]:
    files = _grouped(picks, itemgetter(0))
    return tuple((file, tuple(track for _, track in own)) for file, own in files.items())


def _by_gaps(picks: list[Pick]) -> list[list[Pick]]:
    """A frame has all of its stream's channels or none, so only tracks with the same gaps share a stream."""
    if len(picks) == 1:
        return [picks]
    gaps = {
        (file, track): mark
        for file, tracks in _parts(picks)
        for track, mark in zip(tracks, file.gaps_of(tracks), strict=True)
    }
    return list(_grouped(picks, gaps.__getitem__).values())


def _full_scale(container: Container, groups: Sequence[Sequence[Track]]) -> float:
    """Where the format has none, one that leaves the sound neither looking clipped nor looking flat."""
    if stated := [track.full_scale for tracks in groups for track in tracks if track.full_scale]:
        return max(stated)

    def peak_of(blocks: int | None) -> float:
        return max(_peak(islice(container.blocks(tracks), blocks)) for tracks in groups)

    # Usual sound shows itself at once, and a long file need not be read through before it opens.
    if container.duration_s > _LONG_S and 0.01 < peak_of(_OPENING_BLOCKS) <= 1:
        return 1.0
    peak = peak_of(None)
    return 1.0 if peak == 0 or 0.01 < peak <= 1 else 2.0 ** min(1000, math.ceil(math.log2(peak)) + 1)
