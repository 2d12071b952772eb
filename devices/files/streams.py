"""Gathers the chosen tracks of one take into streams, and names their channels."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wheezewatch.devices.files.choice import (
    ChannelChoice,
    check_fit,
    find_track,
    is_labelled_flow,
    matching_tracks,
    recognise_flow,
    recognise_sound,
    unclear,
)
from wheezewatch.devices.files.container import Container, Track
from wheezewatch.devices.flow_units import FLOW_UNITS, check_flow_unit, litres_per_second
from wheezewatch.devices.frame import SourceError, StreamKind
from wheezewatch.devices.limits import MAX_CHANNELS, MAX_NAME_LENGTH

# The codes in the file names of the ICBHI 2017 database.
_SITE_CODES = {
    "Tc": "trachea",
    "Al": "left-front",
    "Ar": "right-front",
    "Ll": "left-side",
    "Lr": "right-side",
    "Pl": "left-back",
    "Pr": "right-back",
}
_Pick = tuple[Container, Track]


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
    flow = _pick_flow(takes, flow_file, choice)
    sound = _pick_sound(takes, flow, choice)
    if flow and sound and not (choice.flow or choice.flow_unit or flow_file) and _has_other_unit(flow[1]):
        flow[0].warn(f"has flow in {flow[1].unit!r}, which is left out; give its unit with --flow-unit")
        flow = None
    for container in takes:
        if not (flow_file or any(container is used for used, _ in [*sound, *filter(None, [flow])])):
            problem = "has no channel that is known to be breath sound or airflow"
            raise unclear(container, problem, "choose one with --sound-channel or --flow-channel")
    if len(sound) > MAX_CHANNELS:
        problem = f"brings the sound to {len(sound)} channels, and a bed has at most {MAX_CHANNELS}"
        raise unclear(sound[-1][0], problem, "choose among them with --sound-channel")
    return _sound_streams(sound, _name_channels(sound, choice)) + (
        [_flow_stream(*flow, choice)] if flow else []
    )


def _pick_flow(
    takes: Sequence[Container], flow_file: Container | None, choice: ChannelChoice
) -> _Pick | None:
    searched = [flow_file] if flow_file else takes
    if choice.flow is not None:
        container = next((each for each in searched if matching_tracks(each, choice.flow)), searched[0])
        return container, find_track(container, choice.flow, "--flow-channel")
    expected = flow_file is not None or (choice.flow_unit is not None and not choice.sound)
    found = [
        (container, track)
        for container in searched
        if (
            track := recognise_flow(
                container, expected=expected and (bool(flow_file) or not container.is_audio)
            )
        )
    ]
    if len(found) > 1:
        raise SourceError(
            f"{found[0][0].path.name} and {found[1][0].path.name} both hold flow; a bed has one"
        )
    if flow_file and not found:
        raise unclear(
            flow_file, "has no channel that is known to be airflow", "choose one with --flow-channel"
        )
    return found[0] if found else None


def _pick_sound(takes: Sequence[Container], flow: _Pick | None, choice: ChannelChoice) -> list[_Pick]:
    picks: list[_Pick] = []
    for container in takes:
        own_flow = flow[1] if flow and flow[0] is container else None
        if choice.sound and container.tracks != [own_flow]:
            tracks = [find_track(container, wanted, "--sound-channel") for wanted in choice.sound]
        else:
            tracks = recognise_sound(container, own_flow)
        if not tracks and choice.flow_file:
            problem = "has no channel that is known to be breath sound"
            raise unclear(container, problem, "choose one with --sound-channel")
        picks += [(container, check_fit(container, track, "sound")) for track in dict.fromkeys(tracks)]
    return picks


def _has_other_unit(track: Track) -> bool:
    return bool(track.unit) and litres_per_second(track.unit) is None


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


def _peak(container: Container, tracks: Sequence[Track], quantile: float = 1.0) -> float:
    sizes = (np.abs(samples[np.isfinite(samples)]) for _, samples in container.blocks(tracks))
    return max((float(np.quantile(size, quantile)) for size in sizes if len(size)), default=0.0)


def _guess_flow_unit(container: Container, track: Track) -> str:
    """Only sizes hang on this guess; the times of the breaths do not."""
    peak = _peak(container, [track], 0.9)
    return "L/s" if peak < 3 else "L/min" if peak < 150 else "mL/s"


def _sound_streams(picks: Sequence[_Pick], names: Sequence[str]) -> list[Stream]:
    """Tracks of one rate and length share a stream."""
    groups: dict[tuple[float, float], dict[Container, dict[Track, str]]] = {}
    for (container, track), name in zip(picks, names, strict=True):
        groups.setdefault((track.rate_hz, container.duration_s), {}).setdefault(container, {})[track] = name
    streams = []
    for number, ((rate_hz, _), group) in enumerate(groups.items(), 1):
        parts = tuple((container, tuple(named)) for container, named in group.items())
        channels = tuple(name for named in group.values() for name in named.values())
        gain = 1 / max(_full_scale(*part) for part in parts)
        streams.append(
            Stream("chest" if number == 1 else f"chest-{number}", "sound", rate_hz, channels, parts, gain)
        )
    return streams


def _full_scale(container: Container, tracks: Sequence[Track]) -> float:
    """Where the format has none, one that leaves the sound neither looking clipped nor looking flat."""
    if stated := [track.full_scale for track in tracks if track.full_scale]:
        return max(stated)
    peak = _peak(container, tracks)
    return 1.0 if peak == 0 or 0.01 < peak <= 1 else 2.0 ** min(1000, math.ceil(math.log2(peak)) + 1)


def _name_channels(picks: Sequence[_Pick], choice: ChannelChoice) -> list[str]:
    if choice.names:
        if len(choice.names) != len(picks):
            raise SourceError(f"--name is given {len(choice.names)} times, for {len(picks)} sound channels")
        return list(choice.names)
    sites = _sites(list(dict.fromkeys(container for container, _ in picks)))
    names: list[str] = []
    for container, track in picks:
        site = sites[container]
        name = track.label or (site if len(container.tracks) == 1 else f"{site}-{track.number}")
        name = "".join(filter(str.isprintable, name)).strip()[: MAX_NAME_LENGTH - 4] or "chest"
        while name in names:
            name = f"{name}-{len(names) + 1}"
        names.append(name)
    return names


def _sites(containers: Sequence[Container]) -> dict[Container, str]:
    """Files of one take are told apart by the words in which their names differ."""
    words = {container: re.split(r"[\s_.]+", container.path.stem) for container in containers}
    shared = {
        word for own in words.values() for word in own if all(word in other for other in words.values())
    }
    return {
        container: "-".join(_SITE_CODES.get(word, word) for word in own if word not in shared) or "chest"
        for container, own in words.items()
    }
