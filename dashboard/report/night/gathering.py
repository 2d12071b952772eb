"""What a night's report is drawn from, gathered from the store."""

from dataclasses import dataclass, replace

from wheezewatch.dashboard.report.stretch import (
    STORING_S,
    Stretch,
    asked_until,
    first_stored,
    last_news,
    last_summed,
    read_stretch,
)
from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Sound

# Up to this length single events and breaths are drawn, since there are too few minutes for a trend.
CLOSE_UP_S = 600
_STEPS_S = (60, 120, 300, 600, 1800, 3600, 4 * 3600, 86_400)
_MOST_STEPS = 200
_DAY_S = 86_400


@dataclass(frozen=True)
class Night:
    """`events`, `sounds` and `breaths` are filled only for a close-up.

    `uncounted` is the first wheeze after the last stored minute, which no sum holds yet. `stopped` is when
    monitoring broke off, if it had not resumed by the end of the time that was asked for.
    """

    selection: Selection
    stretch: Stretch
    events: list[CasEvent]
    sounds: list[Sound]
    breaths: list[Breath]
    uncounted: CasEvent | None
    stopped: float | None

    @property
    def length_s(self) -> float:
        return self.stretch.until - self.stretch.since

    @property
    def close_up(self) -> bool:
        return self.length_s <= CLOSE_UP_S

    def clock(self, time: float) -> str:
        """A moment, as briefly as the report's length allows."""
        if self.selection.recording is not None:
            minutes, seconds = divmod(round(time), 60)
            return f"{minutes}:{seconds:02}" if self.close_up else f"{minutes // 60}:{minutes % 60:02}"
        if self.length_s > _DAY_S or time < self.stretch.until - _DAY_S:
            return f"{local_time(time):%d %b %H:%M}"
        return f"{local_time(time):{'%H:%M:%S' if self.close_up else '%H:%M'}}"


def gather(selection: Selection) -> Night:
    history, span = selection.history, selection.span
    began, summed = first_stored(selection), last_summed(selection)
    since = max(selection.since or began, began)
    until = max(_end(selection, summed), since + 1)
    step_s = next((step for step in _STEPS_S if until - since <= _MOST_STEPS * step), _STEPS_S[-1])
    close_up = until - since <= CLOSE_UP_S
    stretch = read_stretch(selection, since, until, step_s)
    later = history.each(CasEvent, replace(span, since=max(summed or since, since)))
    return Night(
        selection,
        stretch,
        list(history.each(CasEvent, span)) if close_up else [],
        list(history.each(Sound, span)) if close_up else [],
        list(history.each(Breath, span)) if close_up else [],
        next((event for event in later if not event.isolated), None),
        _stopped(selection, summed),
    )


def _end(selection: Selection, summed: float | None) -> float:
    """Time that was asked for and not monitored stays in, so that a sensor that died shows."""
    until = asked_until(selection)
    if summed is None or selection.since is not None or selection.until is not None:
        return until
    history, span = selection.history, selection.span
    if selection.recording is not None:
        return summed
    if STORING_S < until - summed < _DAY_S:
        return until
    # The minute that is still running is no gap, and the weeks since a monitor was last used are no night.
    ends = [alert.ended_time or until for alert in history.each(Alert, span) if alert.category == "technical"]
    return max([last_news(selection, summed), *ends])


def _stopped(selection: Selection, summed: float | None) -> float | None:
    if selection.recording is not None or summed is None:
        return None
    until = asked_until(selection)
    last = max(
        [summed, *(event.time for event in selection.history.page(CasEvent, selection.span, limit=1).items)]
    )
    return last if last < until and read_stretch(selection, last, until, _DAY_S).on_s > STORING_S else None
