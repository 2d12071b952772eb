"""Picks the sound and the flow from the files of one take."""

from collections.abc import Sequence

from wheezewatch.devices.files.channels.choice import (
    ChannelChoice,
    check_fit,
    find_track,
    matching_tracks,
    recognise_flow,
    recognise_sound,
    unclear,
)
from wheezewatch.devices.files.container import Container, Track
from wheezewatch.devices.flow_units import litres_per_second
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.limits import MAX_CHANNELS

Pick = tuple[Container, Track]


def pick_tracks(
    takes: Sequence[Container], flow_file: Container | None, choice: ChannelChoice
) -> tuple[list[Pick], Pick | None]:
    """The tracks of sound, and the one of flow. Every file must give something."""
    flow = _pick_flow(takes, flow_file, choice)
    sound = _pick_sound(takes, flow, choice)
    flow_was_asked_for = choice.flow_channel or choice.flow_unit or flow_file
    if flow and sound and not flow_was_asked_for and _has_other_unit(flow[1]):
        flow[0].warn(f"has flow in {flow[1].unit!r}, which is left out; give its unit with --flow-unit")
        flow = None
    used = {container for container, _ in ([*sound, flow] if flow else sound)}
    if unused := [container for container in takes if container not in used]:
        problem = "has no channel that is known to be breath sound or airflow"
        raise unclear(unused[0], problem, "choose one with --sound-channel or --flow-channel")
    if len(sound) > MAX_CHANNELS:
        problem = f"brings the sound to {len(sound)} channels, and a bed has at most {MAX_CHANNELS}"
        raise unclear(sound[-1][0], problem, "choose among them with --sound-channel")
    return sound, flow


def _pick_flow(takes: Sequence[Container], flow_file: Container | None, choice: ChannelChoice) -> Pick | None:
    searched = [flow_file] if flow_file else takes
    if choice.flow_channel is not None:
        container = next(
            (each for each in searched if matching_tracks(each, choice.flow_channel)), searched[0]
        )
        return container, find_track(container, choice.flow_channel, "--flow-channel")
    found = []
    for container in searched:
        expected = bool(
            flow_file or (choice.flow_unit and not choice.sound_channels and not container.is_audio)
        )
        if track := recognise_flow(container, expected=expected):
            found.append((container, track))
    if len(found) > 1:
        names = " and ".join(container.path.name for container, _ in found)
        raise SourceError(f"{names} each hold flow, and a bed has one flow")
    if flow_file and not found:
        problem = "has no channel that is known to be airflow"
        raise unclear(flow_file, problem, "choose one with --flow-channel")
    return found[0] if found else None


def _pick_sound(takes: Sequence[Container], flow: Pick | None, choice: ChannelChoice) -> list[Pick]:
    picks: list[Pick] = []
    for container in takes:
        own_flow = flow[1] if flow and flow[0] is container else None
        if choice.sound_channels and container.tracks != [own_flow]:
            tracks = [find_track(container, wanted, "--sound-channel") for wanted in choice.sound_channels]
        else:
            tracks = recognise_sound(container, own_flow)
        picks += [(container, check_fit(container, track, "sound")) for track in dict.fromkeys(tracks)]
    return picks


def _has_other_unit(track: Track) -> bool:
    return bool(track.unit) and litres_per_second(track.unit) is None
