"""The time that has been heard since a bed's last stored minute, as its vitals tell it."""

from collections import defaultdict

from wheezewatch.stream.findings import Minute, Tally, Vitals
from wheezewatch.stream.store.records import RUNNING, RUNNING_PREFIX, Memo, Period

_LONGEST_STEP_S = 2.0  # vitals come each second, so more is a gap
_MOST_MINUTES = 5
_HEARD_BREATHS, _HEARTBEATS = ("heard_breaths", "heard_breathing_s"), ("heartbeats", "heart_s")


class Running:
    """With it, the account of a span reaches to the running second, in any process that reads the store."""

    def __init__(self) -> None:
        self._time = 0.0
        self._minutes: dict[float, tuple[float, dict[str, float], dict[str, float]]] = {}

    def follow(self, finding: Vitals | Minute) -> None:
        if isinstance(finding, Minute):
            self._minutes = {start: each for start, each in self._minutes.items() if start > finding.time}
            return
        step_s, self._time = finding.time - self._time, finding.time
        if not 0 < step_s <= _LONGEST_STEP_S:
            return
        began = finding.time - step_s
        _, sums, usable_s = self._minutes.setdefault(began // 60 * 60, (began, defaultdict(float), {}))
        if len(self._minutes) > _MOST_MINUTES:
            del self._minutes[next(iter(self._minutes))]
        good = {each.channel: each.quality == "good" for each in finding.channels}
        shares: dict[str, float] = {"monitored_s": 1, "sounds_s": any(good.values())}
        breaths = ("breaths", "breathing_s") if finding.breathing_source == "flow" else _HEARD_BREATHS
        rates = {breaths: finding.breathing_rate_per_min, _HEARTBEATS: finding.heart_rate_per_min}
        for (counted, timed), per_min in rates.items():
            shares |= {} if per_min is None else {counted: per_min / 60, timed: 1}
        for totals, parts in ((sums, shares), (usable_s, good)):
            totals.update({name: totals.get(name, 0) + share * step_s for name, share in parts.items()})

    def memo(self, period: Period) -> Memo:
        minutes = []
        for began, sums, usable_s in self._minutes.values():
            whole: dict[str, float] = {"breaths": round(sums["breaths"])}
            if whole["breaths"]:  # they are counted whole, so their time follows, and the rate stays true
                whole["breathing_s"] = sums["breathing_s"] * whole["breaths"] / sums["breaths"]
            tallies = {name: Tally(usable_s=round(heard_s, 3)) for name, heard_s in usable_s.items()}
            fields = {name: round(value, 3) for name, value in (dict(sums) | whole).items()}
            total = Tally(usable_s=fields["sounds_s"])
            named = {"id": "running", "bed": period.bed, "time": began, "total": total, "channels": tallies}
            minutes.append(Minute.model_validate(fields | named))
        return Memo(RUNNING_PREFIX + period.id, RUNNING.dump_json(minutes, exclude_defaults=True).decode())
