"""What the sound channels of a take are called."""

import re
from collections.abc import Sequence

from wheezewatch.devices.files.channels.choice import (
    ChannelChoice,
)
from wheezewatch.devices.files.channels.picking import Pick
from wheezewatch.devices.files.container import Container
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.limits import MAX_NAME_LENGTH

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


def name_channels(picks: Sequence[Pick], choice: ChannelChoice) -> list[str]:
    if choice.names:
        if len(choice.names) != len(picks):
            raise SourceError(
                f"--name is needed once for each sound channel: {len(picks)} in all, not {len(choice.names)}"
            )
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
