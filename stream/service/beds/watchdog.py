"""Follows what each bed sends and what comes of it, and says so when a bed is not being monitored."""

from dataclasses import dataclass

from wheezewatch.devices.frame import Frame, StreamKind
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.findings import URGENCY, Priority, Refusal
from wheezewatch.stream.service.alerts.conditions import Conditions
from wheezewatch.stream.service.beds.bed import Bed, Watch
from wheezewatch.stream.service.beds.feed import Feed
from wheezewatch.stream.service.beds.roster import Roster
from wheezewatch.stream.service.beds.senders import is_repeat
from wheezewatch.stream.service.journal import Journal

UNANALYSED_S = 12.0
HUNG_S = 14.0
FAILURE_ALERT_S = 30.0
REFUSED_FOR_S = 4.0  # a sender that restarts under a new name is refused for less
REFUSED_UNTIL_S = 15.0  # longer than the longest frame
FORGET_EMPTY_S = 600.0

_REFUSED = {
    "clash": "Two senders use this bed's name, and one is ignored: what is shown may be another patient's",
    "too-many-channels": "Some of this bed's microphones are ignored, since it has too many",
}


@dataclass
class _Refusals:
    for_s: float = 0.0
    quiet_s: float = 0.0


class Watchdog:
    def __init__(self, roster: Roster, conditions: Conditions, journal: Journal, feed: Feed) -> None:
        self._roster, self._conditions, self._journal, self._feed = roster, conditions, journal, feed
        self._refusals: dict[tuple[str, str], _Refusals] = {}

    @property
    def hung(self) -> bool:
        """Whether some bed's frames get no answer at all from the analysis."""
        return any(bed.unanswered_s >= HUNG_S for bed in self._roster.beds.values())

    def expect(self, name: str, stream: str, kind: StreamKind, *, simulated: bool, replayed: bool) -> None:
        if (bed := self._roster.empty.get(name) or self._roster.admit(name)) is not None:
            watch = bed.streams.setdefault(stream, Watch(kind=kind))
            watch.announced = watch.confirmed = True
            watch.replayed = replayed
            if watch.simulated != simulated:
                watch.simulated, watch.live = simulated, False  # so that its next frame is looked at closely
            if simulated and not bed.empty:
                self._roster.set_simulated(bed, True)
            self._roster.save(bed)

    def hear(self, frame: Frame) -> Bed | None:
        """The frame's bed, if the frame is to be analysed."""
        if (bed := self._roster.empty.get(frame.bed) or self._roster.admit(frame.bed)) is None:
            return None
        if bed.empty or bed.off_since is not None:
            bed.unheard_s = 0.0
            if frame.stream in bed.streams:
                bed.streams[frame.stream].last = frame
        elif (refusal := self._take(bed, frame)) is None:
            return bed
        else:
            self._journal.refuse(refusal.cause, refusal.detail)
            if refusal.cause in _REFUSED:
                self._note_refusal(bed.name, refusal.cause, _REFUSED[refusal.cause])
        return None

    def set_pace(self, name: str, effort: Effort, text: str | None, priority: Priority) -> None:
        """`text` says how the bed's analysis is behind, if it is."""
        if (bed := self._roster.beds[name]).effort != effort:
            bed.effort = effort
            self._roster.save(bed)
        if (behind := None if text is None else (priority, text)) != bed.behind:
            bed.behind = behind
            self._judge_pace()

    def note_failure(self, name: str, text: str) -> None:
        if (bed := self._roster.beds[name]).off_since is None:
            bed.failed_s = self._journal.clock.steady_s()
            self._conditions.set("analysis-failed", text, bed=name)

    def tick(self, elapsed_s: float) -> None:
        for bed in self._roster.beds.values():
            if bed.remote is None and bed.off_since is None:
                self._watch(bed, elapsed_s)
        for bed in list(self._roster.empty.values()):
            bed.unheard_s += elapsed_s
            if bed.unheard_s >= FORGET_EMPTY_S and not bed.wired:
                self._roster.forget(bed)
        while self._roster.turned_away:
            cause, detail = self._roster.turned_away.popitem()
            self._note_refusal("", cause, f"A patient may be unmonitored: {detail}")
        for (name, cause), refusals in list(self._refusals.items()):
            refusals.quiet_s += elapsed_s
            if refusals.quiet_s >= REFUSED_UNTIL_S:
                del self._refusals[name, cause]
                self._conditions.set("unanalysed", None, bed=name, subject=cause)
        self._judge_pace()

    def _take(self, bed: Bed, frame: Frame) -> Refusal | None:
        watch = bed.streams.get(frame.stream)
        # A new monitor would take a stuck sender's frame for the new patient's, so it is stopped here.
        repeated = watch is not None and is_repeat(frame, watch.last)
        if watch is not None and not repeated and watch.senders.intrudes(frame):
            return Refusal("clash", f"stream {frame.stream!r} of bed {frame.bed!r} has a second sender")
        if watch is not None and watch.live and (watch.kind, watch.channels) == (frame.kind, frame.channels):
            watch.hear(frame)
        elif (refusal := bed.objection(frame)) is not None:
            return refusal
        else:
            self._take_up(bed, frame)
        if repeated:
            return Refusal(
                "repeated", f"stream {frame.stream!r} of bed {frame.bed!r} repeats index {frame.index}"
            )
        return None

    def _take_up(self, bed: Bed, frame: Frame) -> None:
        for replaced in bed.rivals(frame):
            self._drop_stream(bed, replaced)
        bed.streams.setdefault(frame.stream, Watch(kind=frame.kind)).hear(frame)
        self._conditions.set("sensor-silent", None, bed=bed.name, subject=frame.stream)
        self._roster.set_simulated(
            bed, any(each.simulated and not each.silent for each in bed.streams.values())
        )
        bed.unused = False
        self._roster.save(bed)

    def _note_refusal(self, name: str, cause: str, text: str) -> None:
        refusals = self._refusals.setdefault((name, cause), _Refusals())
        refusals.for_s, refusals.quiet_s = refusals.for_s + refusals.quiet_s, 0.0
        if refusals.for_s >= REFUSED_FOR_S:
            self._conditions.set("unanalysed", text, bed=name, subject=cause)

    def _watch(self, bed: Bed, elapsed_s: float) -> None:
        for name, watch in list(bed.streams.items()):
            watch.age(elapsed_s)
            if watch.quiet_s >= watch.patience_s and not watch.silent:
                self._fall_silent(bed, name, watch)
        bed.unanalysed_s = bed.unanalysed_s + elapsed_s if bed.online else 0.0
        bed.unanswered_s = bed.unanswered_s + elapsed_s if bed.flowing else 0.0
        waited_s = max([bed.unanalysed_s, *(watch.stuck_s for watch in bed.streams.values())])
        text = "Frames arrive, but nothing is being analysed" if waited_s >= UNANALYSED_S else None
        self._conditions.set("unanalysed", text, bed=bed.name)
        if bed.failed_s is not None and self._journal.clock.steady_s() >= bed.failed_s + FAILURE_ALERT_S:
            bed.failed_s = None
            self._conditions.set("analysis-failed", None, bed=bed.name)

    def _judge_pace(self) -> None:
        """An overloaded computer is one fault, however many beds it has."""
        behind = [bed.behind for bed in self._roster.beds.values() if bed.behind and bed.flowing]
        worst = max(behind, key=lambda each: URGENCY[each[0]], default=None)
        priority, text = worst or ("low", None)
        self._conditions.set("analysis-behind", text, priority=priority)

    def _fall_silent(self, bed: Bed, name: str, watch: Watch) -> None:
        watch.live, watch.silent = False, True
        if watch.announced and not watch.confirmed:
            # Its source was in the last run's configuration, and is not in this one.
            self._drop_stream(bed, name)
        else:
            source = "" if name == watch.kind else f" from {name}"
            text = f"No {watch.kind} arrives{source}: check the sensor and its connection"
            self._conditions.set("sensor-silent", text, bed=bed.name, subject=name)
        self._feed.end_stream(bed.name, name)
        self._roster.save(bed)

    def _drop_stream(self, bed: Bed, name: str) -> None:
        del bed.streams[name]
        self._conditions.set("sensor-silent", None, bed=bed.name, subject=name)
