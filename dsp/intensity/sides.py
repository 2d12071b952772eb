"""Which microphones face each other across the chest."""

import re
from collections.abc import Iterable

# Lozano's thesis, chapters 2 and 6: healthy subjects differed by up to 4.6 dB, and patients by 9.9 or more.
CUT_OFF_DB = 7.0

_SIDE = re.compile(r"left|right|(?<![a-z])[lr](?![a-z])|(?<=(?<![a-z])[apl])[lr](?![a-z])")
_ASPECTS = {"a": "anterior", "p": "posterior", "l": "lateral"}


def pair_sides(channels: Iterable[str]) -> dict[str, tuple[str, str]]:
    """The channels whose names differ only in the side, as (left, right), under the name that they share.

    >>> pair_sides(["trachea", "right-base", "left-base", "Al", "Ar"])
    {'base': ('left-base', 'right-base'), 'anterior': ('Al', 'Ar')}
    """
    places: dict[str, dict[str, str]] = {}
    for channel in channels:
        if side := _SIDE.search(name := channel.lower()):
            place = " ".join(re.findall(r"[^\W_]+", f"{name[: side.start()]} {name[side.end() :]}"))
            places.setdefault(_ASPECTS.get(place, place or "chest"), {}).setdefault(side[0][0], channel)
    return {place: (sides["l"], sides["r"]) for place, sides in places.items() if len(sides) == 2}
