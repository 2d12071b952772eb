"""The beds, and the watchdog that notices when one of them is no longer monitored."""

from typing import TYPE_CHECKING

from wheezewatch.devices.frame import Frame, StreamKind
from wheezewatch.stream.findings import BedStatus, Gap, Refusal, stable_id
from wheezewatch.stream.service.bed import Bed, Watch
from wheezewatch.stream.store.records import Memo, Period

if TYPE_CHECKING:
    from wheezewatch.stream.service.service import Service

UNANALYSED_S = 12.0
_MEMO_PREFIX, _RUN = "bed/", "service/run"


class Roster:
    def __init__(self, service: "Service") -> None:
        self._service = service
        saved = map(Bed.model_validate_json, service.store.memos(_MEMO_PREFIX).values())
        self.beds = {bed.name: bed for bed in saved}
        self.run = int(service.store.memos(_RUN).get(_RUN, -1))

    def next_run(self) -> None:
        """Monitors made from now on give their events other ids than any before."""
        self.run += 1
        self._service.recorder.add(Memo(_RUN, str(self.run)))

    def resume(self, stopped_time: float | None) -> None:
        """Take up the beds of the last run, which was last alive at `stopped_time`."""
        service, now = self._service, self._service.clock.time()
        self.next_run()
        for name, bed in self.beds.items():
            if bed.remote is not None:
                bed.remote = bed.remote.model_copy(update={"online": False})
                continue
            service.board.set_standby(name, bed.standby_until is not None, now)
            if bed.configured != service.settings.beds.get(name, service.settings.monitor).thresholds:
                bed.thresholds = None
            if stopped_time is not None:
                since = min(max(stopped_time, bed.period.time), now)
                gap_id, duration_s = stable_id(name, "downtime", now), round(now - since, 3)
                service.recorder.add(
                    Gap(id=gap_id, bed=name, time=since, duration_s=duration_s, cause="downtime")
                )

    def admit(self, name: str, *, remote: bool = False) -> Bed | None:
        """The bed of that name, which is added if there is room. A bed is monitored here or elsewhere."""
        service = self._service
        if (bed := self.beds.get(name)) is None:
            if len(self.beds) >= (limit := service.settings.max_beds):
                service.refuse("too-many-beds", f"bed {name!r} is beyond the limit of {limit} beds")
                return None
            status = BedStatus(bed=name, time=service.clock.time()) if remote else None
            bed = self.beds[name] = Bed(period=self.open_period(name, None), remote=status)
            self.save(bed)
        if (bed.remote is not None) != remote:
            service.refuse("clash", f"bed {name!r} is monitored both here and elsewhere")
            return None
        return bed

    def relay(self, status: BedStatus) -> None:
        """Take the status of a bed that another service monitors, and follow its changes of patient."""
        if status.discharged:
            if (known := self.beds.get(status.bed)) is not None and known.remote is not None:
                self._service.actions.end_period(known, None)
                self.remove(known)
        elif (bed := self.admit(status.bed, remote=True)) is not None and bed.remote is not None:
            status = status.model_copy(
                update={"period": status.period or bed.remote.period, "time": bed.remote.time}
            )
            if bed.remote.period not in (None, status.period):
                self._service.actions.change_period(bed, None, None)
            if status != bed.remote:
                bed.remote = status
                self.save(bed)

    def open_period(self, name: str, patient: str | None) -> Period:
        clock = self._service.clock
        period = Period(id=stable_id(name, clock.steady_s()), bed=name, time=clock.time(), patient=patient)
        self._service.recorder.add(period)
        return period

    def save(self, bed: Bed) -> BedStatus:
        """Store a bed that has changed, and say so."""
        status = bed.status(self._service.clock.time())
        if status.simulated and not bed.period.simulated:
            bed.period = bed.period.model_copy(update={"simulated": True})
            self._service.recorder.add(bed.period)
        self._service.recorder.add(Memo(_MEMO_PREFIX + bed.name, bed.model_dump_json()), status)
        return status

    def remove(self, bed: Bed) -> None:
        del self.beds[bed.name]
        status = BedStatus(bed=bed.name, time=self._service.clock.time(), discharged=True)
        self._service.recorder.add(Memo(_MEMO_PREFIX + bed.name, None), status)

    def expect(self, name: str, stream: str, kind: StreamKind, *, simulated: bool) -> None:
        if (bed := self.admit(name)) is not None:
            watch = bed.streams.setdefault(stream, Watch(kind=kind))
            watch.announced = watch.confirmed = True
            bed.simulated = simulated
            self.save(bed)

    def hear(self, bed: Bed, frame: Frame) -> Refusal | None:
        watch = bed.streams.get(frame.stream)
        if watch is not None and watch.live and (watch.kind, watch.channels) == (frame.kind, frame.channels):
            watch.hear(frame)
            return None
        if (refusal := bed.objection(frame)) is not None:
            return refusal
        for replaced in bed.rivals(frame):
            self._drop_stream(bed, replaced)
        bed.streams.setdefault(frame.stream, Watch(kind=frame.kind)).hear(frame)
        self._service.set_condition("sensor-silent", None, bed=bed.name, subject=frame.stream)
        self.save(bed)
        return None

    def tick(self, elapsed_s: float) -> None:
        now = self._service.clock.time()
        for bed in self.beds.values():
            if bed.audio_paused_until is not None and now >= bed.audio_paused_until:
                bed.audio_paused_until = None
                self.save(bed)
            if bed.standby_until is not None and now >= bed.standby_until:
                bed.standby_until = None
                self._service.audit(bed.name, "standby-ended")
                self._service.board.set_standby(bed.name, False, now)
                self.save(bed)
            if bed.remote is None:
                self._watch(bed, elapsed_s)

    def shift_timers(self, jump_s: float) -> None:
        """A pause or a standby lasts as long as was asked for, whatever the wall clock does."""
        for bed in self.beds.values():
            if bed.standby_until or bed.audio_paused_until:
                bed.standby_until = bed.standby_until and bed.standby_until + jump_s
                bed.audio_paused_until = bed.audio_paused_until and bed.audio_paused_until + jump_s
                self.save(bed)

    def _watch(self, bed: Bed, elapsed_s: float) -> None:
        for name, watch in list(bed.streams.items()):
            watch.quiet_s += elapsed_s
            if watch.quiet_s >= watch.patience_s and not watch.silent:
                self._fall_silent(bed, name, watch)
        bed.unanalysed_s = bed.unanalysed_s + elapsed_s if bed.online else 0.0
        text = "Frames arrive, but nothing is being analysed" if bed.unanalysed_s >= UNANALYSED_S else None
        self._service.set_condition("unanalysed", text, bed=bed.name)

    def _fall_silent(self, bed: Bed, name: str, watch: Watch) -> None:
        watch.live, watch.silent = False, True
        if watch.announced and not watch.confirmed:
            # Its source was in the last run's configuration, and is not in this one.
            self._drop_stream(bed, name)
        else:
            source = "" if name == watch.kind else f" from {name}"
            text = f"No {watch.kind} arrives{source}: check the sensor and its connection"
            self._service.set_condition("sensor-silent", text, bed=bed.name, subject=name)
        if self._service.analysis is not None:
            self._service.analysis.end_stream(bed.name, name)
        self.save(bed)

    def _drop_stream(self, bed: Bed, name: str) -> None:
        del bed.streams[name]
        self._service.set_condition("sensor-silent", None, bed=bed.name, subject=name)
