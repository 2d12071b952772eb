"""Which of a file's tracks are sound and which is flow: as asked, or else by labels and units."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from wheezewatch.devices.files.container import Container, Track
from wheezewatch.devices.flow_units import check_flow_unit, litres_per_second
from wheezewatch.devices.frame import SourceError, StreamKind
from wheezewatch.devices.limits import RATES_HZ, check_channels

_FLOW_LABEL = re.compile(r"flow|fluss|debit|flu[xj]o|flusso|caudal|pneumota|tsd1[01]7")
_MICROPHONE_LABEL = re.compile(
    r"\bmic(?!rov|ros)|sound|audio|steth|phono|acoust|tsd108|\b(son|sonido|ton|schall)\b"
)
_SITE_LABEL = re.compile(r"trach|lung|left|right|ambient|\b(room|neck|back|base)\b")
# Belts are named for the chest too, but not for a place on it.
_BELT_LABEL = re.compile(r"\b(rsp|resp|thor|abd|ribcage|(rip|pzt)\b)")
_OTHER_LABEL = re.compile(
    r"\b(e[cekmo]g|eda|ppg|spo2|effort|belt)|(?<!sound )press|pleth|temp\b|volume|trigger|status"
)
_NOT_BREATH_LABEL = re.compile(
    r"leak|limit|peak|\bmax|mean|minute|vent\b|\bmv\b|target|\bset\b|o2|oxygen|blood"
)
_MOST_LISTED = 40


@dataclass(frozen=True, kw_only=True)
class ChannelChoice:
    """What a person says about a recording. Channels are chosen by label, or by number from 1.

    `flow_file` holds the flow that goes with the sound. `rate_hz` is for a table without times, and `names`
    renames the sound channels in order.
    """

    sound_channels: tuple[str, ...] = ()
    flow_channel: str | None = None
    flow_file: Path | None = None
    flow_unit: str | None = None
    invert_flow: bool = False
    rate_hz: float | None = None
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # A program may well give a number as a number, or one name without a tuple.
        for field in ("sound_channels", "names"):
            given = getattr(self, field)
            several = isinstance(given, Iterable) and not isinstance(given, str)
            given = given if several else () if given in (None, "") else [given]
            object.__setattr__(self, field, tuple(map(str, given)))
        if self.flow_channel is not None:
            object.__setattr__(self, "flow_channel", str(self.flow_channel))
        if self.flow_unit is not None:
            check_flow_unit(self.flow_unit, "the flow unit")
        if self.rate_hz is not None and not 0 < self.rate_hz <= 1e6:
            raise ValueError(f"the rate is {self.rate_hz:g} Hz; it must be above 0 and at most 1000000")
        if self.names:
            check_channels(self.names)


def _folded(label: str) -> str:
    letters = unicodedata.normalize("NFKD", label.casefold().replace("_", " "))
    return " ".join("".join(sign for sign in letters if not unicodedata.combining(sign)).split())


def unclear(container: Container, problem: str, remedy: str) -> SourceError:
    listed = ", ".join(map(str, container.tracks[:_MOST_LISTED]))
    more = f" and {len(container.tracks) - _MOST_LISTED} more" if len(container.tracks) > _MOST_LISTED else ""
    # The list rests on what was guessed or left out, and a file that is refused gives no warnings.
    notes = "".join(f" (it{warning.removeprefix(container.path.name)})" for warning in container.warnings)
    return container.fault(f"{problem}: its channels are {listed}{more}{notes}; {remedy}")


def matching_tracks(container: Container, wanted: str) -> list[Track]:
    """By number, by whole label, or by a part of one, whichever finds any first."""
    text, tracks = _folded(wanted), container.tracks
    if text.isdecimal():
        return [track for track in tracks if str(track.number) == text.lstrip("0")]
    return [
        track for track in tracks if text in (_folded(track.label), _folded(f"{track.label} ({track.unit})"))
    ] or [track for track in tracks if text and text in _folded(track.label)]


def find_track(container: Container, wanted: str, option: str) -> Track:
    found = matching_tracks(container, wanted)
    if len(found) != 1:
        problem = f"has {'several channels that match' if found else 'no channel'} {wanted!r}"
        raise unclear(container, problem, f"give {option} one of these names or numbers")
    return found[0]


def fits(track: Track, kind: StreamKind) -> bool:
    return RATES_HZ[kind][0] <= track.rate_hz <= RATES_HZ[kind][1]


def check_fit(container: Container, track: Track, kind: StreamKind) -> Track:
    if not fits(track, kind):
        lowest, highest = RATES_HZ[kind]
        raise container.fault(
            f"is sampled at {track.rate_hz:g} Hz, and {kind} needs {lowest} to {highest} Hz"
        )
    return track


def is_labelled_flow(track: Track) -> bool:
    label = _folded(track.label)
    return bool(_FLOW_LABEL.search(label)) and not _NOT_BREATH_LABEL.search(label)


def is_labelled_sound(track: Track) -> bool:
    label = _folded(track.label)
    named = _MICROPHONE_LABEL.search(label) or _SITE_LABEL.search(label)
    return bool(named or ("chest" in label and not _BELT_LABEL.search(label))) and not _is_other(track)


def _is_other(track: Track) -> bool:
    return bool(litres_per_second(track.unit) or _OTHER_LABEL.search(_folded(track.label)))


def says_what_it_is(track: Track) -> bool:
    is_belt = bool(_BELT_LABEL.search(_folded(track.label)))
    return is_belt or is_labelled_sound(track) or is_labelled_flow(track) or _is_other(track)


def _only_signal(container: Container) -> list[Track]:
    """The file's one track, or its one beside marks that come now and then; or else none."""
    signals = [
        track for track in container.tracks if track.rate_hz >= RATES_HZ["flow"][0]
    ] or container.tracks
    return signals if len(signals) == 1 else []


def recognise_flow(container: Container, *, expected: bool) -> Track | None:
    """With `expected`, the file is known to hold flow, so its only track needs no label."""
    with_unit = [
        track
        for track in container.tracks
        if litres_per_second(track.unit) and not _NOT_BREATH_LABEL.search(_folded(track.label))
    ]
    labelled = [track for track in container.tracks if is_labelled_flow(track)]
    found = [track for track in with_unit if track in labelled] or with_unit or labelled
    if len(found) > 1:
        raise unclear(container, "has several channels of flow", "choose one with --flow-channel")
    if not found and expected:
        found = _only_signal(container)
    return found[0] if found else None


def recognise_sound(container: Container, flow: Track | None) -> list[Track]:
    others = [track for track in container.tracks if track != flow]
    if container.is_audio:
        return others
    possible = [track for track in others if fits(track, "sound") and not _is_other(track)]
    found = [track for track in possible if is_labelled_sound(track)]
    found = found or [
        each for each in _only_signal(container) if each in possible and not says_what_it_is(each)
    ]
    doubtful = [each for each in others if each in possible or _MICROPHONE_LABEL.search(_folded(each.label))]
    if (found or flow) and (unknown := [str(track) for track in doubtful if track not in found]):
        container.warn(f"may also hold sound in {', '.join(unknown)}; if so, choose it with --sound-channel")
    return found
