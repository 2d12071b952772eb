"""What people can do. Each action is in the audit trail, and on disk, when it returns."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Protocol, get_args

from wheezewatch.stream.findings import AgeGroup, Alert, BedStatus, Schedule
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.service.alerts.board import AlertBoard
from wheezewatch.stream.service.beds.bed import Bed
from wheezewatch.stream.service.beds.hours import find_zone
from wheezewatch.stream.service.beds.roster import Roster
from wheezewatch.stream.service.beds.tap import Tap
from wheezewatch.stream.service.beds.timers import Timers
from wheezewatch.stream.service.journal import Journal
from wheezewatch.stream.store.records import MAX_NOTE_LENGTH, MAX_PATIENT_LENGTH, Note, NoteKind, Period
from wheezewatch.stream.store.store import ErasurePendingError, Store

MAX_AUDIO_PAUSE_S = 600
MAX_STANDBY_S = 12 * 3600
MAX_PLAN_LENGTH = 2000
NOTE_BEFORE_S = 24 * 3600  # a dose may have been given before the sensors went on
NOTE_AHEAD_S = 3600  # the writer's clock may not be ours


class Uplink(Protocol):
    """Carries actions to the service that monitors a remote bed. Raises `ValueError` if it cannot."""

    async def acknowledge(self, alert: Alert, actor: str) -> None: ...

    async def standby(self, bed: str, seconds: float, actor: str) -> None: ...


class Actions:
    """All raise `KeyError` for an unknown bed, alert or period, and `ValueError` for a bad value."""

    def __init__(
        self, store: Store, roster: Roster, timers: Timers, board: AlertBoard, journal: Journal
    ) -> None:
        self.uplink: Uplink | None = None
        self._store, self._roster, self._timers, self._board = store, roster, timers, board
        self._journal, self._clock, self._recorder = journal, journal.clock, journal.recorder

    async def acknowledge(self, alert_id: str, actor: str) -> Alert:
        """Of an alert that has closed, it says that someone has seen it."""
        if (alert := self._recorder.recall(alert_id)) is None:
            raise KeyError(alert_id)
        relayed = self._roster.is_relayed(alert)
        if relayed and self.uplink is not None:
            await self.uplink.acknowledge(alert, actor)
        alert = self._board.acknowledge(alert, actor, self._clock.time(), relayed=relayed)
        await self._recorder.flush()
        return alert

    async def pause_audio(self, name: str, seconds: float, actor: str) -> BedStatus:
        """Zero seconds ends the pause."""
        bed = self._roster.beds[name]
        bed.audio_paused_until = self._deadline("an audio pause", seconds, MAX_AUDIO_PAUSE_S)
        return await self._done(
            bed, "audio-paused" if seconds else "audio-resumed", actor, _duration(seconds)
        )

    async def standby(self, name: str, seconds: float, actor: str) -> BedStatus:
        """Analysis goes on, and alerts are held back. Zero seconds ends the standby."""
        bed = self._roster.beds[name]
        until = self._deadline("a standby", seconds, MAX_STANDBY_S)
        if bed.remote is not None and self.uplink is not None:
            await self.uplink.standby(name, seconds, actor)
        else:
            self._own_bed(name).standby_until = until
            self._board.set_standby(name, until is not None, self._clock.time())
        return await self._done(bed, "standby" if seconds else "standby-ended", actor, _duration(seconds))

    async def switch(self, name: str, on: bool, actor: str) -> BedStatus:
        """A bed that is off is not listened to. It stays so until its schedule, if any, next switches."""
        bed = self._own_bed(name)
        self._timers.switch(bed, on, actor)
        return await self._save(bed)

    async def set_schedule(self, name: str, schedule: Schedule | None, actor: str) -> BedStatus:
        """It takes effect at once. Taking it away switches on a bed that it had switched off."""
        bed, detail = self._own_bed(name), ""
        if schedule is not None:
            if schedule.on == schedule.off:
                raise ValueError(f"the schedule switches both on and off at {schedule.on}")
            if schedule.zone is not None and find_zone(schedule.zone) is None:
                raise ValueError(f"this computer knows no time zone {schedule.zone!r}")
            detail = f"on from {schedule.on} to {schedule.off} {schedule.zone or ''}".strip()
        self._timers.set_schedule(bed, schedule, actor)
        return await self._done(bed, "schedule-set" if schedule else "schedule-removed", actor, detail)

    @asynccontextmanager
    async def listen(self, name: str, actor: str) -> AsyncIterator[Tap]:
        """The bed's sound as it arrives. It ends with the period, or when the bed is switched off."""
        if (bed := self._roster.beds[name]).remote is not None:
            raise ValueError(f"bed {name!r} is monitored elsewhere, and its sound does not come here")
        if bed.off_since is not None:
            raise ValueError(f"bed {name!r} is switched off")
        bed.taps.append(tap := Tap())
        began_s = self._clock.steady_s()
        try:
            await self._done(bed, "listening-started", actor)
            yield tap
        finally:
            if tap in bed.taps:  # or else the entry that ended it says when
                bed.taps.remove(tap)
                listened = _duration(round(self._clock.steady_s() - began_s))
                self._journal.audit(name, "listening-ended", actor, listened)
                self._roster.save(bed)

    async def set_thresholds(self, name: str, thresholds: Thresholds, actor: str) -> None:
        """They hold until the period ends, or the configuration's own are changed."""
        bed = self._own_bed(name)
        before = self._roster.thresholds(bed).model_dump()
        self._roster.set_thresholds(bed, thresholds)
        changes = [f"{key} {before[key]} to {value}" for key, value in thresholds if value != before[key]]
        await self._done(bed, "thresholds-set", actor, ", ".join(changes))

    async def set_plan(self, name: str, text: str, actor: str) -> None:
        """A clinician's own words, which are shown at an alert until the period ends."""
        bed = self._own_bed(name)
        if len(text := text.strip()) > MAX_PLAN_LENGTH:
            raise ValueError(f"the plan has {len(text)} characters; the limit is {MAX_PLAN_LENGTH}")
        bed.plan = text
        await self._done(bed, "plan-set" if text else "plan-removed", actor)

    async def keep_clips(self, name: str, kept: bool, actor: str) -> None:
        """It holds until the period ends. What was kept stays."""
        self._roster.set_clips(bed := self._own_bed(name), kept)
        await self._done(bed, "clips-kept" if kept else "clips-not-kept", actor)

    async def start_period(
        self, name: str, patient: str | None, actor: str, age: AgeGroup | None = None
    ) -> Period:
        """Admit a patient, who starts clean: switched on, with no alerts, standby or schedule.

        The thresholds are those configured, for the bed's present age group unless given another.
        """
        bed, patient = self._roster.empty.get(name) or self._roster.beds[name], _patient(patient)
        if age is not None and age not in get_args(AgeGroup):
            raise ValueError(f"the age group is {age!r}; it must be one of {', '.join(get_args(AgeGroup))}")
        if age is not None and bed.remote is not None and age != bed.remote.age:
            raise ValueError(f"bed {name!r} is monitored elsewhere, and its age group must be set there")
        if bed.empty and self._roster.full:
            raise ValueError(f"{len(self._roster.beds)} beds are in use, and max_beds allows no more")
        self._roster.change_period(bed, patient, actor, age)
        bed.simulated, bed.unused = any(watch.simulated for watch in bed.streams.values()), False
        bed.schedule = bed.followed = bed.off_since = bed.set_aside = None
        period = bed.period
        await self._done(bed, "period-started", actor, self._roster.status(bed).age or "")
        return period.model_copy(update={"simulated": bed.period.simulated})

    async def name_patient(self, name: str, patient: str | None, actor: str) -> Period:
        bed = self._roster.beds[name]
        bed.period = bed.period.model_copy(update={"patient": _patient(patient)})
        bed.unused = False
        self._recorder.add(bed.period)
        await self._done(bed, "patient-named", actor)
        return bed.period

    async def discharge(self, name: str, actor: str) -> None:
        """End the period. What the bed sends is ignored until the next patient is admitted."""
        self._roster.discharge(self._roster.beds[name], actor)
        await self._recorder.flush()

    async def delete_period(self, period_id: str, actor: str) -> None:
        """Deleting the current period starts another. May raise `ErasurePendingError`."""
        for bed in self._roster.beds.values():
            if bed.period.id == period_id:
                self._roster.change_period(bed, None, actor)
                self._roster.save(bed)
            elif bed.set_aside is not None and bed.set_aside.period.id == period_id:
                bed.set_aside.period = bed.set_aside.period.model_copy(update={"patient": None})
                bed.set_aside.plan = ""
                self._roster.save(bed)
        await self._recorder.flush()
        await asyncio.to_thread(self._store.delete_period, period_id)
        self._journal.audit("", "period-deleted", actor, period_id)
        await self._recorder.flush()
        if not await asyncio.to_thread(self._store.erase_traces):
            raise ErasurePendingError

    async def add_note(
        self, name: str, text: str, actor: str, time: float | None = None, kind: NoteKind = "note"
    ) -> Note:
        bed, now = self._roster.beds[name], self._clock.time()
        if not 0 < len(text := text.strip()) <= MAX_NOTE_LENGTH:
            raise ValueError(f"the note has {len(text)} characters; it must have 1 to {MAX_NOTE_LENGTH}")
        time = now if time is None else time
        if not min(bed.period.time, now) - NOTE_BEFORE_S <= time <= now + NOTE_AHEAD_S:
            raise ValueError("the note's time must lie between a day before the period began and now")
        note = Note(id=self._journal.new_id(name), bed=name, time=time, text=text, actor=actor, kind=kind)
        self._recorder.add(note)
        await self._recorder.flush()
        return note

    def _own_bed(self, name: str) -> Bed:
        bed = self._roster.beds[name]
        if bed.remote is not None:
            raise ValueError(f"bed {name!r} is monitored elsewhere, and must be set there")
        return bed

    def _deadline(self, what: str, seconds: float, limit_s: float) -> float | None:
        if not 0 <= seconds <= limit_s:
            raise ValueError(f"{what} of {seconds:g} s is not allowed; it must be from 0 to {limit_s} s")
        return self._clock.time() + seconds if seconds else None

    async def _done(self, bed: Bed, action: str, actor: str, detail: str = "") -> BedStatus:
        self._journal.audit(bed.name, action, actor, detail)
        return await self._save(bed)

    async def _save(self, bed: Bed) -> BedStatus:
        status = self._roster.save(bed)
        await self._recorder.flush()
        return status


def _duration(seconds: float) -> str:
    return f"for {seconds:g} s" if seconds else ""


def _patient(reference: str | None) -> str | None:
    if reference and len(reference) > MAX_PATIENT_LENGTH:
        raise ValueError(
            f"the patient's reference has {len(reference)} characters; the limit is {MAX_PATIENT_LENGTH}"
        )
    return (reference or "").strip() or None
