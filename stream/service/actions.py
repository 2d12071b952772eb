"""What people can do. Each action is in the audit trail, and on disk, when it returns."""

import asyncio
from typing import TYPE_CHECKING, Protocol

from wheezewatch.stream.findings import Alert, BedStatus, stable_id
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.service.bed import Bed
from wheezewatch.stream.store.records import MAX_NOTE_LENGTH, MAX_PATIENT_LENGTH, Note, Period

if TYPE_CHECKING:
    from wheezewatch.stream.service.service import Service

MAX_AUDIO_PAUSE_S = 600
MAX_STANDBY_S = 12 * 3600


class Uplink(Protocol):
    """Carries actions to the service that monitors a remote bed. Raises `ValueError` if it cannot."""

    async def acknowledge(self, alert: Alert, actor: str) -> None: ...

    async def standby(self, bed: str, seconds: float, actor: str) -> None: ...


class Actions:
    """All raise `KeyError` for an unknown bed, alert or period, and `ValueError` for a bad value."""

    def __init__(self, service: "Service") -> None:
        self.uplink: Uplink | None = None
        self._service = service

    async def acknowledge(self, alert_id: str, actor: str) -> Alert:
        service = self._service
        if (alert := service.recorder.recall(alert_id)) is None:
            raise KeyError(alert_id)
        bed = service.roster.beds.get(alert.bed)
        relayed = bed is not None and bed.remote is not None and not alert.kind.startswith("gateway-")
        if relayed and self.uplink is not None:
            await self.uplink.acknowledge(alert, actor)
        alert = service.board.acknowledge(alert, actor, service.clock.time(), relayed=relayed)
        await service.recorder.flush()
        return alert

    async def pause_audio(self, name: str, seconds: float, actor: str) -> BedStatus:
        """Zero seconds ends the pause."""
        bed = self._service.roster.beds[name]
        bed.audio_paused_until = self._deadline("an audio pause", seconds, MAX_AUDIO_PAUSE_S)
        return await self._done(
            bed, "audio-paused" if seconds else "audio-resumed", actor, _duration(seconds)
        )

    async def standby(self, name: str, seconds: float, actor: str) -> BedStatus:
        """Analysis goes on, and alerts are held back. Zero seconds ends the standby."""
        bed = self._service.roster.beds[name]
        until = self._deadline("a standby", seconds, MAX_STANDBY_S)
        if bed.remote is not None and self.uplink is not None:
            await self.uplink.standby(name, seconds, actor)
        else:
            self._own_bed(name).standby_until = until
            self._service.board.set_standby(name, until is not None, self._service.clock.time())
        return await self._done(bed, "standby" if seconds else "standby-ended", actor, _duration(seconds))

    async def set_thresholds(self, name: str, thresholds: Thresholds, actor: str) -> None:
        """They hold until the period ends, or the configuration's own are changed."""
        service, bed = self._service, self._own_bed(name)
        before = service.thresholds(name).model_dump()
        bed.thresholds = thresholds
        bed.configured = service.settings.beds.get(name, service.settings.monitor).thresholds
        if service.analysis is not None:
            service.analysis.set_thresholds(name, thresholds)
        changes = [f"{key} {before[key]} to {value}" for key, value in thresholds if value != before[key]]
        await self._done(bed, "thresholds-set", actor, ", ".join(changes))

    async def start_period(self, name: str, patient: str | None, actor: str) -> Period:
        """The bed's next patient starts clean: no alerts, no standby, and the configured thresholds."""
        bed = self._service.roster.beds[name]
        self.change_period(bed, _patient(patient), actor)
        await self._done(bed, "period-started", actor)
        return bed.period

    async def name_patient(self, name: str, patient: str | None, actor: str) -> Period:
        bed = self._service.roster.beds[name]
        bed.period = bed.period.model_copy(update={"patient": _patient(patient)})
        self._service.recorder.add(bed.period)
        await self._done(bed, "patient-named", actor)
        return bed.period

    async def discharge(self, name: str, actor: str) -> None:
        """End the period, and take the bed off the list until it sends again."""
        bed = self._service.roster.beds[name]
        self.end_period(bed, actor)
        self._service.roster.remove(bed)
        await self._service.recorder.flush()

    async def delete_period(self, period_id: str, actor: str) -> None:
        """Deleting the current period starts another."""
        service = self._service
        for bed in service.roster.beds.values():
            if bed.period.id == period_id:
                self.change_period(bed, None, actor)
                service.roster.save(bed)
        await service.recorder.flush()
        await asyncio.to_thread(service.store.delete_period, period_id)
        service.audit("", "period-deleted", actor, period_id)
        await service.recorder.flush()

    async def add_note(self, name: str, text: str, actor: str, time: float | None = None) -> Note:
        service, bed = self._service, self._service.roster.beds[name]
        if not 0 < len(text := text.strip()) <= MAX_NOTE_LENGTH:
            raise ValueError(f"the note has {len(text)} characters; it must have 1 to {MAX_NOTE_LENGTH}")
        time = service.clock.time() if time is None else time
        note = Note(
            id=stable_id(name, service.clock.steady_s()), bed=bed.name, time=time, text=text, actor=actor
        )
        service.recorder.add(note)
        await service.recorder.flush()
        return note

    def change_period(self, bed: Bed, patient: str | None, actor: str | None) -> None:
        self.end_period(bed, actor)
        bed.period = self._service.roster.open_period(bed.name, patient)
        bed.thresholds = bed.vitals = bed.standby_until = bed.audio_paused_until = None
        for watch in bed.streams.values():
            watch.silent = False  # a sensor that is still silent is announced anew

    def end_period(self, bed: Bed, actor: str | None) -> None:
        service, now = self._service, self._service.clock.time()
        if bed.remote is None or actor is not None:  # otherwise its own service says how they were closed
            service.board.close_all(bed.name, actor, now)
        service.board.set_standby(bed.name, False, now)
        service.audit(bed.name, "period-ended", actor)
        service.recorder.add(bed.period.model_copy(update={"end_time": now}))
        if service.analysis is not None:
            service.analysis.reset(bed.name)
            service.roster.next_run()

    def _own_bed(self, name: str) -> Bed:
        bed = self._service.roster.beds[name]
        if bed.remote is not None:
            raise ValueError(f"bed {name!r} is monitored elsewhere, and must be set there")
        return bed

    def _deadline(self, what: str, seconds: float, limit_s: float) -> float | None:
        if not 0 <= seconds <= limit_s:
            raise ValueError(f"{what} of {seconds:g} s is not allowed; it must be from 0 to {limit_s} s")
        return self._service.clock.time() + seconds if seconds else None

    async def _done(self, bed: Bed, action: str, actor: str, detail: str = "") -> BedStatus:
        self._service.audit(bed.name, action, actor, detail)
        status = self._service.roster.save(bed)
        await self._service.recorder.flush()
        return status


def _duration(seconds: float) -> str:
    return f"for {seconds:g} s" if seconds else ""


def _patient(reference: str | None) -> str | None:
    if reference and len(reference) > MAX_PATIENT_LENGTH:
        raise ValueError(
            f"the patient's reference has {len(reference)} characters; the limit is {MAX_PATIENT_LENGTH}"
        )
    return (reference or "").strip() or None
