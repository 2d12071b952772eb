"""The beds, and whose period each is in."""

from typing import cast

from wheezewatch.stream.findings import AgeGroup, Alert, BedStatus, Gap, Memory
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.service.alerts.board import AlertBoard
from wheezewatch.stream.service.beds.bed import Bed, Care
from wheezewatch.stream.service.beds.feed import Feed
from wheezewatch.stream.service.beds.running import Running
from wheezewatch.stream.service.journal import Journal
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Memo, Period

_MEMO_PREFIX, _AGE_PREFIX, _RUN = "bed/", "forgotten/", "service/run"
_BY_AGE = {"preset", "apnoea_s", "min_rate_per_min", "max_rate_per_min"}


class Roster:
    """`empty` are the beds whose patient was discharged. What they send is ignored until the next comes.

    `turned_away` has the latest bed that was not admitted for each cause, until the watchdog takes it.
    """

    def __init__(
        self, history: History, settings: ServiceSettings, journal: Journal, board: AlertBoard, feed: Feed
    ) -> None:
        self._settings, self._journal, self._board, self._feed = settings, journal, board, feed
        self._clock, self._recorder = journal.clock, journal.recorder
        saved = [Bed.model_validate_json(memo) for memo in history.memos(_MEMO_PREFIX).values()]
        self.beds = {bed.name: bed for bed in saved if not bed.empty}
        self.empty = {bed.name: bed for bed in saved if bed.empty}
        self.turned_away: dict[str, str] = {}
        self._forgotten = history.memos(_AGE_PREFIX)
        self.run = int(history.memos(_RUN).get(_RUN, -1))

    @property
    def full(self) -> bool:
        return len(self.beds) >= self._settings.max_beds

    def next_run(self) -> None:
        """Monitors made from now on give their events other ids than any before."""
        self.run += 1
        self._recorder.add(Memo(_RUN, str(self.run)))

    def resume(self, stopped_time: float | None) -> None:
        """Take up the beds of the last run, which was last alive at `stopped_time`."""
        now = self._clock.time()
        self.next_run()
        for name, bed in self.beds.items():
            if bed.remote is not None:
                bed.remote = bed.remote.model_copy(update={"online": False})
                continue
            self._board.set_standby(name, bed.standby_until is not None, now)
            self._follow_configuration(bed)
            self.set_clips(bed, self.keeps_clips(bed))
            bed.remembered_s = self._clock.steady_s()
            if stopped_time is not None:
                since = min(max(stopped_time, bed.period.time), now)
                self.account_for_time_off(bed, since)
                self._add_gap(bed, since, now)
            self.save(bed)

    def admit(self, name: str, *, remote: bool = False) -> Bed | None:
        """The bed of that name, which is added if there is room. A bed is monitored here or elsewhere."""
        if (bed := self.beds.get(name)) is None:
            if name in self.empty and not remote:
                return None
            if name in self.empty:
                self._turn_away("clash", f"bed {name!r} is monitored both here and elsewhere")
                return None
            if self.full:
                limit = self._settings.max_beds
                self._turn_away("too-many-beds", f"bed {name!r} is beyond the limit of {limit} beds")
                return None
            status = BedStatus(bed=name, time=self._clock.time()) if remote else None
            bed = self.beds[name] = Bed(period=self._open_period(name, None), remote=status, unused=True)
            if not remote and (age := self._forgotten.pop(_AGE_PREFIX + name, None)) is not None:
                self._set_age(bed, cast(AgeGroup, age))
                self._recorder.add(Memo(_AGE_PREFIX + name, None))
                self._journal.audit(name, "period-started", None, age)
            self.save(bed)
        if (bed.remote is not None) != remote:
            self._turn_away("clash", f"bed {name!r} is monitored both here and elsewhere")
            return None
        return bed

    def relay(self, status: BedStatus) -> None:
        """Take the status of a bed that another service monitors, and follow its changes of patient."""
        if status.discharged:
            if (known := self.beds.get(status.bed)) is not None and known.remote is not None:
                self.discharge(known, None)
        elif (bed := self.admit(status.bed, remote=True)) is not None and bed.remote is not None:
            status = status.model_copy(
                update={"period": status.period or bed.remote.period, "time": bed.remote.time}
            )
            if bed.remote.period not in (None, status.period):
                self.change_period(bed, None, None)
            if status != bed.remote:
                bed.remote = status
                self.save(bed)

    def is_relayed(self, alert: Alert) -> bool:
        """Whether another service raised it, and numbers its revisions."""
        bed = self.beds.get(alert.bed)
        return bed is not None and bed.remote is not None and not alert.kind.startswith("gateway-")

    def thresholds(self, bed: Bed) -> Thresholds:
        return bed.thresholds or self._settings.monitor_of(bed.name).thresholds

    def set_thresholds(self, bed: Bed, thresholds: Thresholds) -> None:
        bed.thresholds, bed.configured = thresholds, self._settings.monitor_of(bed.name).thresholds
        self._feed.set_thresholds(bed.name, thresholds)

    def keeps_clips(self, bed: Bed) -> bool:
        return self._settings.monitor_of(bed.name).clips if bed.clips is None else bed.clips

    def set_clips(self, bed: Bed, kept: bool) -> None:
        bed.clips = None if kept == self._settings.monitor_of(bed.name).clips else kept

    def status(self, bed: Bed) -> BedStatus:
        return bed.status(self._clock.time(), self.thresholds(bed).preset)

    def save(self, bed: Bed) -> BedStatus:
        """Store a bed that has changed, and say so."""
        status, period = self.status(bed), bed.period
        marks = {"simulated": period.simulated or status.simulated, "off_since": status.off_since}
        if not bed.empty and (marked := period.model_copy(update=marks)) != period:
            bed.period = marked
            self._recorder.add(marked)
        self._recorder.add(Memo(_MEMO_PREFIX + bed.name, bed.model_dump_json()), status)
        return status

    def remember(self, bed: Bed, memory: Memory) -> None:
        bed.memory, bed.remembered_s = memory, self._clock.steady_s()
        self._recorder.add(Memo(_MEMO_PREFIX + bed.name, bed.model_dump_json()))

    def change_period(
        self, bed: Bed, patient: str | None, actor: str | None, age: AgeGroup | None = None
    ) -> None:
        """The bed keeps its age group unless given another, and its switch and schedule."""
        if bed.empty:
            self.beds[bed.name] = self.empty.pop(bed.name)
        else:
            self._end_period(bed, actor)
        bed.period, bed.running = self._open_period(bed.name, patient), Running()
        bed.vitals = bed.standby_until = bed.audio_paused_until = None
        bed.plan, bed.clips = "", None
        self._set_age(bed, age or self.thresholds(bed).preset)
        for watch in bed.streams.values():
            watch.silent = False  # a sensor that is still silent is announced anew

    def set_simulated(self, bed: Bed, simulated: bool) -> None:
        """A replay or a simulation has a period of its own, after which the patient's care goes on."""
        if simulated == bed.simulated:
            return
        bed.simulated = simulated
        if bed.unused:
            bed.period = bed.period.model_copy(update={"simulated": simulated})
            self._recorder.add(bed.period)
        elif simulated:
            bed.set_aside = Care(**{name: getattr(bed, name) for name in Care.model_fields})
            self.change_period(bed, None, None)
            bed.schedule = bed.off_since = None
        else:
            care, bed.set_aside = bed.set_aside, None
            self.change_period(bed, care.period.patient if care else None, None)
            if care is not None:
                bed.thresholds, bed.configured, bed.schedule = care.thresholds, care.configured, care.schedule
                bed.plan, bed.clips = care.plan, care.clips
                bed.off_since = bed.followed = None
                self._follow_configuration(bed)

    def discharge(self, bed: Bed, actor: str | None) -> None:
        self._end_period(bed, actor)
        del self.beds[bed.name]
        if bed.remote is None:
            self.empty[bed.name] = bed
            bed.period = bed.period.model_copy(update={"patient": None})
            bed.set_aside, bed.unheard_s, bed.plan = None, 0.0, ""
            bed.stop_listening()
            self.save(bed)
        else:
            self.forget(bed)

    def forget(self, bed: Bed) -> None:
        """Of a bed without a patient. It is added anew if it sends again, with the age group that it had."""
        if self.empty.pop(bed.name, None) is not None:
            key = _AGE_PREFIX + bed.name
            self._forgotten[key] = self.thresholds(bed).preset
            self._recorder.add(Memo(key, self._forgotten[key]))
        status = BedStatus(bed=bed.name, time=self._clock.time(), discharged=True)
        self._recorder.add(Memo(_MEMO_PREFIX + bed.name, None), status)

    def restart_analysis(self, bed: Bed) -> None:
        """With nothing known of the patient, who may be another, or have had the sensors put on anew."""
        bed.memory = None
        self._feed.reset(bed.name)
        self.next_run()

    def account_for_time_off(self, bed: Bed, until: float) -> None:
        """Store the time for which a bed has been off so far."""
        if bed.off_since is not None:
            if until > bed.off_since:
                self._add_gap(bed, bed.off_since, until, switched_off=True)
            bed.off_since = self._clock.time()

    def _turn_away(self, cause: str, detail: str) -> None:
        self._journal.refuse(cause, detail)
        self.turned_away[cause] = detail

    def _add_gap(self, bed: Bed, since: float, until: float, *, switched_off: bool = False) -> None:
        gap = Gap(
            id=self._journal.new_id(bed.name),
            bed=bed.name,
            time=since,
            duration_s=round(until - since, 3),
            cause="downtime",
            switched_off=switched_off,
        )
        self._recorder.add(gap)

    def _open_period(self, name: str, patient: str | None) -> Period:
        period = Period(id=self._journal.new_id(name), bed=name, time=self._clock.time(), patient=patient)
        self._recorder.add(period)
        return period

    def _end_period(self, bed: Bed, actor: str | None) -> None:
        now = self._clock.time()
        if bed.remote is None or actor is not None:  # otherwise its own service says how they were closed
            self._board.close_all(bed.name, actor, now)
        self._board.set_standby(bed.name, False, now)
        self.account_for_time_off(bed, now)
        self._journal.audit(bed.name, "period-ended", actor)
        bed.period = bed.period.model_copy(update={"end_time": now, "off_since": None})
        self._recorder.add(bed.period)
        bed.end_taps()
        if bed.remote is None:
            self.restart_analysis(bed)

    def _follow_configuration(self, bed: Bed) -> None:
        """New thresholds in the configuration replace an operator's. So does its age group, if it is new."""
        configured = self._settings.monitor_of(bed.name).thresholds
        if bed.configured is not None and bed.configured != configured:
            same_age = bed.configured.preset == configured.preset
            self._set_age(bed, self.thresholds(bed).preset if same_age else configured.preset)

    def _set_age(self, bed: Bed, age: AgeGroup) -> None:
        bed.thresholds, bed.configured = None, self._settings.monitor_of(bed.name).thresholds
        if age != bed.configured.preset:
            bed.thresholds = Thresholds(preset=age, **bed.configured.model_dump(exclude=_BY_AGE))
