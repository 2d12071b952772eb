"""What a night's report is drawn from, gathered from the store."""

import time
from dataclasses import dataclass

from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.account.account import STORING_S, Account, account_of
from wheezewatch.stream.account.minutes import Minutes
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Sound
from wheezewatch.stream.store.records import Note

# Up to this length single events and breaths are drawn, since there are too few minutes for a trend.
CLOSE_UP_S = 600
_STEPS_S = (60, 120, 300, 600, 1800, 3600, 4 * 3600, 86_400)
_MOST_STEPS = 200
_DAY_S = 86_400


@dataclass(frozen=True)
class Night:
    """`events`, `sounds` and `breaths` are filled only for a close-up.

    `stopped` is when monitoring broke off, if it had not resumed by the end of the time that was asked for.
    """

    selection: Selection
    account: Account
    events: list[CasEvent]
    sounds: list[Sound]
    breaths: list[Breath]
    stopped: float | None

    @property
    def length_s(self) -> float:
        return self.account.until - self.account.since

    @property
    def close_up(self) -> bool:
        return self.length_s <= CLOSE_UP_S

    def clock(self, time: float) -> str:
        """A moment, as briefly as the report's length allows."""
        if self.selection.recording is not None:
            minutes, seconds = divmod(round(time), 60)
            return f"{minutes}:{seconds:02}" if self.close_up else f"{minutes // 60}:{minutes % 60:02}"
        if self.length_s > _DAY_S or time < self.account.until - _DAY_S:
            return f"{local_time(time):%d %b %H:%M}"
        return f"{local_time(time):{'%H:%M:%S' if self.close_up else '%H:%M'}}"


def gather(selection: Selection) -> Night:
    history, period, span = selection.history, selection.period, selection.span
    minutes = Minutes(history, span)
    asked = account_of(history, period, span.since, span.until, _DAY_S)
    until = max(_end(selection, minutes.end) or asked.until, asked.since + 1)
    step_s = next((step for step in _STEPS_S if until - asked.since <= _MOST_STEPS * step), _STEPS_S[-1])
    close_up = until - asked.since <= CLOSE_UP_S
    events = history.each(CasEvent, span) if close_up else []
    summed = minutes.end or asked.until
    after = asked.part(summed, asked.until)
    stopped = selection.recording is None and after.until - after.since - after.off_s > STORING_S
    return Night(
        selection,
        account_of(history, period, span.since, until, step_s),
        [event for event in events if minutes.marks.of(event) != "wrong"],
        list(history.each(Sound, span)) if close_up else [],
        list(history.each(Breath, span)) if close_up else [],
        summed if stopped else None,
    )


def _end(selection: Selection, summed: float | None) -> float | None:
    """Time that was not monitored stays in, but the weeks since a monitor was last used are no night."""
    if selection.recording is not None:
        return summed
    history, span, until = selection.history, selection.span, selection.period.end_time or time.time()
    if summed is None or span.since is not None or span.until is not None or until - summed < _DAY_S:
        return None
    ends = [alert.ended_time or until for alert in history.each(Alert, span) if alert.category == "technical"]
    pages = (history.page(model, span, limit=1) for model in (Alert, Note))
    return max([summed, *ends, *(each.time + 1 for page in pages for each in page.items)])
