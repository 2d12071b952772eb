"""Whether there is more wheeze or less: than ten minutes ago, or than before a dose."""

import math
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

from wheezewatch.stream.account.account import ALERT_LAG_S, Account, account_of
from wheezewatch.stream.account.figures import figures_of
from wheezewatch.stream.account.marks import minute_of
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Note, Period, Span

WINDOW_S = 300
FOLLOWED_S = 1200  # a reliever has done most of what it will do by then
LEAST_HEARD_S = 30
LEAST_CHANGE, LEAST_SHARE = 0.02, 0.3  # in the wheeze rate: outright, and of the larger
QUIETER_DB = 3.0
_NO_TRUE_LEVEL = {"cannot-hear", "sensor-detached", "sensor-silent", "noisy-breathing"}  # kinds of alert

# Wheeze needs moving air, so less of it is good news only if the breathing is known to be as loud.
Verdict = Literal["more", "same", "none", "less", "less-and-quieter", "less-loudness-unknown", "noisy"]


@dataclass(frozen=True)
class Change:
    before: Account
    after: Account

    @property
    def verdict(self) -> Verdict | None:
        """None if either side was heard too little."""
        if min(self.before.heard_s, self.after.heard_s) < LEAST_HEARD_S:
            return None
        before, after = (side.figures["wheeze_rate"] or 0 for side in (self.before, self.after))
        if after <= before and _is_noisy(self.after):
            return "noisy"
        if not (before or after):
            return "none"
        if abs(after - before) < max(LEAST_CHANGE, LEAST_SHARE * max(before, after)):
            return "same"
        if after > before:
            return "more"
        # The last minute counts by itself too, or a fall would hide in the mean.
        levels_db = (figures_of(each)["loudness_db"] for each in (self.after.sums, *self.after.points))
        known_db = [level_db for level_db in levels_db if level_db is not None]
        level_db = min(known_db[0], known_db[-1]) if known_db else None
        if (quieter := is_quieter(self.after, level_db, self.before.figures["loudness_db"])) is None:
            return "less-loudness-unknown"
        return "less-and-quieter" if quieter else "less"


def _is_noisy(account: Account) -> bool:
    """Severe wheeze can pass for a voice or a snore. It is then in no figure, but keeps an alert going."""
    quiet = list(takewhile(lambda point: not point.total.cas_s, reversed(account.points)))
    ends = [alert.ended_time or math.inf for alert in account.alerts if alert.kind == "wheeze"]
    alerting_s = sum(point.total.usable_s for point in quiet if point.time + 60 <= max(ends, default=0))
    return alerting_s > ALERT_LAG_S or any(alert.kind == "noisy-breathing" for alert in account.alerts)


def is_quieter(account: Account, level_db: float | None, was_db: float | None) -> bool | None:
    """A chest that has become too quiet to hear gives no level, so its alerts count as well."""
    kinds = {alert.kind for alert in account.alerts}
    known = level_db is not None and was_db is not None
    if "silent-chest" in kinds or (known and (level_db or 0) <= (was_db or 0) - QUIETER_DB):
        return True
    return False if known and not kinds & _NO_TRUE_LEVEL else None


def since_ten_minutes(history: History, period: Period, now: float) -> Change:
    """The running minute and the two before it, against the same ten minutes earlier."""
    end = minute_of(now) + 60
    recent = account_of(history, period, end - 780, end, 60)
    return Change(recent.part(end - 780, end - 600), recent.part(end - 180, end))


def around_dose(history: History, period: Period, dose: Note) -> Change:
    """The five minutes up to the dose, against the latest five of the twenty after it, or up to the next.

    Minutes before the wheeze began are left out, since they would make any that is left look like more.
    """
    given = minute_of(dose.time) + 60
    later = history.each(Note, Span(period.bed, given + WINDOW_S, given + FOLLOWED_S, period.id), kind="dose")
    until = min([given + FOLLOWED_S, *(minute_of(each.time) + 60 for each in later)])
    whole = account_of(history, period, given - WINDOW_S, until, 60)
    end = -minute_of(-whole.until)
    began = next((point.time for point in whole.points if point.total.cas_s and point.time < given), 0)
    before = whole.part(min(began, given - 120), given)
    return Change(before, whole.part(max(given, end - WINDOW_S), end))
