"""Keeps account of usable time and of time with CAS, for the vitals and the minutes."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Iterator

from wheezewatch.dsp.listening.rhythm.tracker import Rates
from wheezewatch.stream.findings import CasEvent, Minute, Sound, Tally
from wheezewatch.stream.monitor.flow import Breathing
from wheezewatch.stream.monitor.labels import Labels
from wheezewatch.stream.monitor.sound import Heard

WINDOW_S, HOUR_S = 60.0, 3600.0
SAME_CRACKLES_S = 0.3  # apart, at two sites
LOUD_SHARE = 0.8  # of the hops are quieter than the level of the breaths, since pauses are among them
LEAST_HOPS = 6
SETTLING_S = 10.0  # the longest CAS, and the time it takes to be reported


class Spans:
    """A set of times, as the sorted edges of its separate spans."""

    def __init__(self) -> None:
        self._edges: list[float] = []

    def add(self, start_s: float, end_s: float) -> None:
        first, last = bisect_left(self._edges, start_s - 1e-6), bisect_right(self._edges, end_s + 1e-6)
        self._edges[first:last] = [start_s] * (1 - first % 2) + [end_s] * (1 - last % 2)

    def within(self, start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
        edges = self._edges
        for index in range(bisect_right(edges, start_s) // 2 * 2, bisect_left(edges, end_s), 2):
            yield max(edges[index], start_s), min(edges[index + 1], end_s)

    def seconds(self, start_s: float, end_s: float) -> float:
        return sum(last - first for first, last in self.within(start_s, end_s))

    def forget(self, before_s: float) -> None:
        del self._edges[: bisect_left(self._edges, before_s) // 2 * 2]


def _count(times_s: Iterable[float], start_s: float, end_s: float) -> int:
    return sum(start_s <= at_s < end_s for at_s in times_s)


class _Rate:
    """A rate that is known at some times, and how many cycles that makes."""

    def __init__(self) -> None:
        self._known: deque[tuple[float, float, float]] = deque()

    def add(self, start_s: float, end_s: float, per_min: float | None) -> None:
        if per_min is not None:
            self._known.append((start_s, end_s, per_min))

    def take(self, until_s: float) -> tuple[float, float]:
        """The cycles and the seconds that have not been taken yet."""
        cycles = seconds = 0.0
        while self._known and self._known[0][1] <= until_s:
            start_s, end_s, per_min = self._known.popleft()
            cycles, seconds = cycles + per_min / 60 * (end_s - start_s), seconds + end_s - start_s
        return round(cycles, 4), round(seconds, 3)


class Account:
    """One channel, or the bed as a whole."""

    def __init__(self) -> None:
        self.usable, self.cas = Spans(), Spans()
        self._phases = {"inspiration": Spans(), "expiration": Spans()}
        self._pitches: list[tuple[float, float]] = []
        self.crackles_s: list[float] = []
        self.levels: deque[tuple[float, float, float]] = deque()

    def add(self, event: CasEvent) -> None:
        self.cas.add(event.start_s, event.end_s)
        self._pitches.append((event.start_s, event.mean_hz))
        if event.phase is not None:
            self._phases[event.phase].add(event.start_s, event.end_s)

    def wheeze_rate(self, start_s: float, end_s: float) -> float | None:
        usable_s = self.usable.seconds(start_s, end_s)
        return round(self._usable_part(self.cas, start_s, end_s) / usable_s, 4) if usable_s > 1e-3 else None

    def tally(self, start_s: float, end_s: float) -> Tally:
        pitches = [hz for at_s, hz in self._pitches if start_s <= at_s < end_s]
        return Tally(
            usable_s=round(self.usable.seconds(start_s, end_s), 3),
            cas_s=round(self._usable_part(self.cas, start_s, end_s), 3),
            inspiratory_cas_s=round(self._usable_part(self._phases["inspiration"], start_s, end_s), 3),
            expiratory_cas_s=round(self._usable_part(self._phases["expiration"], start_s, end_s), 3),
            events=len(pitches),
            pitch_sum_hz=round(sum(pitches), 1),
            crackles=_count(self.crackles_s, start_s, end_s),
        )

    def take_loudness(self, until_s: float, cas: Spans) -> tuple[float, float]:
        """The breaths' level times its seconds, and those. Wheeze is left out: its end would seem a fall."""
        hops = []
        while self.levels and self.levels[0][0] < until_s:
            start_s, end_s, level_db = self.levels.popleft()
            if not cas.seconds(start_s - 0.1, end_s + 0.1):
                hops.append((level_db, end_s - start_s))
        if len(hops) < LEAST_HOPS:
            return 0.0, 0.0
        seconds = sum(length_s for _, length_s in hops)
        return sorted(hops)[int(LOUD_SHARE * len(hops))][0] * seconds, seconds

    def forget(self, before_s: float) -> None:
        for spans in (self.usable, self.cas, *self._phases.values()):
            spans.forget(before_s)
        self._pitches = [pitch for pitch in self._pitches if pitch[0] >= before_s]
        self.crackles_s = [at_s for at_s in self.crackles_s if at_s >= before_s]

    def _usable_part(self, spans: Spans, start_s: float, end_s: float) -> float:
        return sum(spans.seconds(*usable) for usable in self.usable.within(start_s, end_s))


class Summary:
    def __init__(self, labels: Labels) -> None:
        self.total = Account()
        self.channels: dict[str, Account] = {}
        self._labels = labels
        self._listened, self._monitored, self._breathing = Spans(), Spans(), Spans()
        self._breath_ends: list[float] = []
        self._coughs_s: deque[float] = deque()
        self._lasting = {"voice": Spans(), "snore": Spans()}
        self._heard_breaths, self._heartbeats = _Rate(), _Rate()
        self._summed_s = self._paced_s = -math.inf
        self._next_minute_s = math.inf

    def hear(self, heard: Heard) -> None:
        account = self.channels.get(heard.channel) or self.channels.setdefault(heard.channel, Account())
        self._monitor(heard.start_s, heard.end_s)
        self._listened.add(heard.start_s, heard.end_s)
        if heard.quality == "good":
            account.usable.add(heard.start_s, heard.end_s)
            account.levels.append((heard.start_s, heard.end_s, heard.level_db))
            self.total.usable.add(heard.start_s, heard.end_s)

    def breathe(self, breathing: Breathing) -> None:
        self._monitor(breathing.start_s, breathing.end_s)
        if breathing.step.quality == "good":
            self._breathing.add(breathing.start_s, breathing.end_s)
        self._breath_ends += [breath.end_s + breathing.offset_s for breath in breathing.step.breaths]

    def add(self, event: CasEvent) -> None:
        self.total.add(event)
        self.channels.setdefault(event.channel, Account()).add(event)

    def overhear(self, sound: Sound) -> None:
        if sound.kind == "cough":
            self._coughs_s.append(sound.start_s)
        elif sound.kind == "crackles":
            self.channels[sound.channel].crackles_s.append(sound.start_s)
            if not _count(
                self.total.crackles_s, sound.start_s - SAME_CRACKLES_S, sound.end_s + SAME_CRACKLES_S
            ):
                self.total.crackles_s.append(sound.start_s)
        else:
            self._lasting[sound.kind].add(sound.start_s, sound.end_s)

    def pace(self, now_s: float, rates: Rates) -> None:
        """The rates that sound has given since the last call."""
        start_s, self._paced_s = max(self._paced_s, now_s - 2), now_s
        self._heard_breaths.add(start_s, now_s, rates.breathing_per_min)
        self._heartbeats.add(start_s, now_s, rates.heart_per_min)

    def coughs_last_hour(self, now_s: float) -> int:
        return _count(self._coughs_s, now_s - HOUR_S, math.inf)

    def usable_share(self, start_s: float, end_s: float) -> float | None:
        listened_s = self._listened.seconds(start_s, end_s)
        return round(self.total.usable.seconds(start_s, end_s) / listened_s, 4) if listened_s > 1e-3 else None

    def close_minutes(self, until_s: float, *, partial: bool = False) -> list[Minute]:
        """The minutes of the clock that have ended by `until_s`; with `partial`, the rest too."""
        minutes = []
        while self._next_minute_s < until_s:
            start_s = self._next_minute_s
            end_s = start_s + 60 - round(self._labels.time(start_s) % 60, 3)
            if end_s > until_s and not partial:
                break
            self._summed_s = min(end_s, until_s)
            minutes.append(self._minute(start_s, self._summed_s))
            later = self._monitored.within(self._summed_s, math.inf)
            self._next_minute_s = next((first for first, last in later if last - first > 1e-3), math.inf)
            self._forget(self._summed_s - WINDOW_S)
        return minutes

    def _monitor(self, start_s: float, end_s: float) -> None:
        self._monitored.add(start_s, end_s)
        if end_s > self._summed_s:
            self._next_minute_s = min(self._next_minute_s, max(start_s, self._summed_s))

    def _minute(self, start_s: float, end_s: float) -> Minute:
        (heard_breaths, heard_s), (heartbeats, heart_s) = (
            self._heard_breaths.take(end_s),
            self._heartbeats.take(end_s),
        )
        levels = [account.take_loudness(end_s, self.total.cas) for account in self.channels.values()]
        return Minute(
            id=self._labels.id(start_s, "minute"),
            bed=self._labels.bed,
            time=self._labels.time(start_s),
            monitored_s=round(self._monitored.seconds(start_s, end_s), 3),
            total=self.total.tally(start_s, end_s),
            channels={name: account.tally(start_s, end_s) for name, account in self.channels.items()},
            breaths=_count(self._breath_ends, start_s, end_s),
            breathing_s=round(self._breathing.seconds(start_s, end_s), 3),
            heard_breaths=heard_breaths,
            heard_breathing_s=heard_s,
            heartbeats=heartbeats,
            heart_s=heart_s,
            sounds_s=round(self.total.usable.seconds(start_s, end_s), 3),
            coughs=_count(self._coughs_s, start_s, end_s),
            voice_s=round(self._lasting["voice"].seconds(start_s, end_s), 3),
            snore_s=round(self._lasting["snore"].seconds(start_s, end_s), 3),
            loudness_sum_db_s=round(sum(sum_db_s / len(levels) for sum_db_s, _ in levels), 1),
            loudness_s=round(sum(seconds / len(levels) for _, seconds in levels), 3),
        )

    def _forget(self, before_s: float) -> None:
        for account in (self.total, *self.channels.values()):
            account.forget(before_s)
        for spans in (self._listened, self._monitored, self._breathing, *self._lasting.values()):
            spans.forget(before_s)
        while self._coughs_s and self._coughs_s[0] < before_s - HOUR_S:
            self._coughs_s.popleft()
        self._breath_ends = [at_s for at_s in self._breath_ends if at_s >= before_s]
