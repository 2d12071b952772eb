"""What changes by itself: pauses and standbys end, schedules switch, and acknowledged alerts come back."""

from wheezewatch.stream.findings import Schedule
from wheezewatch.stream.service.alerts.board import AlertBoard
from wheezewatch.stream.service.alerts.conditions import clock_doubt
from wheezewatch.stream.service.beds.bed import Bed
from wheezewatch.stream.service.beds.feed import Feed
from wheezewatch.stream.service.beds.hours import stretch_at
from wheezewatch.stream.service.beds.roster import Roster
from wheezewatch.stream.service.journal import Journal

GATEWAY_GRACE_S = 60.0  # a gateway reminds of its own alerts, unless it is old or missed the acknowledgement


class Timers:
    def __init__(self, roster: Roster, board: AlertBoard, journal: Journal, feed: Feed) -> None:
        self._roster, self._board, self._journal, self._feed = roster, board, journal, feed
        self._jumps_s: dict[tuple[str, float | None], float] = {}  # of the clock, since each acknowledgement

    def tick(self) -> None:
        now = self._journal.clock.time()
        for bed in self._roster.beds.values():
            if bed.audio_paused_until is not None and now >= bed.audio_paused_until:
                bed.audio_paused_until = None
                self._roster.save(bed)
            if bed.standby_until is not None and now >= bed.standby_until:
                bed.standby_until = None
                self._journal.audit(bed.name, "standby-ended")
                self._board.set_standby(bed.name, False, now)
                self._roster.save(bed)
            self._follow_schedule(bed, now)
        for alert in self._board.unclosed():
            if alert.acknowledged_time is not None:
                relayed = self._roster.is_relayed(alert)
                jump_s = self._jumps_s.get((alert.id, alert.acknowledged_time), 0.0)
                self._board.remind(alert, now, jump_s + GATEWAY_GRACE_S * relayed, relayed=relayed)

    def shift(self, jump_s: float) -> None:
        """Pauses, standbys and acknowledgements keep their length, whatever the wall clock does."""
        answers = [(alert.id, alert.acknowledged_time) for alert in self._board.unclosed()]
        self._jumps_s = {answer: self._jumps_s.get(answer, 0.0) + jump_s for answer in answers}
        for bed in self._roster.beds.values():
            if bed.standby_until or bed.audio_paused_until:
                bed.standby_until = bed.standby_until and bed.standby_until + jump_s
                bed.audio_paused_until = bed.audio_paused_until and bed.audio_paused_until + jump_s
                self._roster.save(bed)

    def start_behind(self, behind_s: float) -> None:
        """Nobody knows for how long the monitor was down, so it may be any hour of a schedule."""
        self.shift(-behind_s)
        for bed in self._roster.beds.values():
            if bed.schedule is not None:
                bed.followed = None
                self.switch(bed, True, None)
                self._roster.save(bed)

    def set_schedule(self, bed: Bed, schedule: Schedule | None, actor: str) -> None:
        if schedule is None and bed.followed is not None and not bed.followed.on:
            self.switch(bed, True, actor)
        bed.schedule, bed.followed = schedule, None
        self._follow_schedule(bed, self._journal.clock.time())

    def switch(self, bed: Bed, on: bool, actor: str | None) -> None:
        """Whoever switches a bed off answers for its alerts. Those that a schedule ends stay in sight."""
        if on == (bed.off_since is None):
            return
        now = self._journal.clock.time()
        if on:
            self._roster.account_for_time_off(bed, now)
            self._roster.restart_analysis(bed)
            bed.off_since = None
        else:
            if actor is not None:
                self._board.close_all(bed.name, actor, now)
            for alert in self._board.ongoing(bed.name):
                self._board.end(alert, now)
            for stream in bed.streams:
                self._feed.end_stream(bed.name, stream)
            bed.stop_listening()
            bed.off_since = now
        self._journal.audit(bed.name, "switched-on" if on else "switched-off", actor)

    def _follow_schedule(self, bed: Bed, now: float) -> None:
        """It acts once in each stretch, so a switch by hand holds until the next."""
        if bed.schedule is None or (bed.followed and bed.followed.since <= now < bed.followed.until):
            return
        stretch = stretch_at(bed.schedule, now)
        if stretch.on or not (self._is_unwell(bed) or clock_doubt(self._board)):
            bed.followed = stretch
            self.switch(bed, stretch.on, None)
            self._roster.save(bed)

    def _is_unwell(self, bed: Bed) -> bool:
        """Breath sounds that fade after wheeze are the worst sign, so the watch for them counts too."""
        watch_s = 0.0 if bed.memory is None or bed.off_since is not None else bed.memory.watch_s
        if self._journal.clock.steady_s() < bed.remembered_s + watch_s:
            return True
        return any(alert.category == "physiological" for alert in self._board.unclosed(bed.name))
