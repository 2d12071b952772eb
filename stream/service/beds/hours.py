"""When a schedule switches, in Unix time."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from wheezewatch.stream.findings import Schedule


@dataclass(frozen=True)
class Stretch:
    """From one switch of a schedule up to the next."""

    since: float
    until: float
    on: bool


def stretch_at(schedule: Schedule, now: float) -> Stretch:
    zone = find_zone(schedule.zone)
    today = datetime.fromtimestamp(now, zone).date()
    switches = sorted(
        (datetime.combine(today + timedelta(days), time.fromisoformat(at), zone), on)
        for days in range(-2, 3)
        for at, on in ((schedule.on, True), (schedule.off, False))
    )
    # A switch in the hour that summer time skips must not overtake the one after it.
    times = list(accumulate((moment.timestamp() for moment, _ in switches), max))
    following = bisect_right(times, now)
    return Stretch(times[following - 1], times[following], switches[following - 1][1])


def find_zone(name: str | None) -> ZoneInfo | None:
    """None, which stands for this computer's own zone, if there is none of that name."""
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
