"""Routes by which an operator changes something."""

import asyncio
from typing import Any, get_args

from fastapi import APIRouter, HTTPException
from pydantic import Field

from wheezewatch.dashboard.routes.common import API, BED, LAST_TIME, Actor, Body, TheService, refusals
from wheezewatch.devices.simulator.source import patient_in
from wheezewatch.stream.findings import AgeGroup, Alert, BedStatus, Schedule
from wheezewatch.stream.monitor.thresholds import Preset, Thresholds
from wheezewatch.stream.store.preferences import Preferences
from wheezewatch.stream.store.records import (
    MAX_NOTE_LENGTH,
    MAX_PATIENT_LENGTH,
    Note,
    NoteKind,
    Period,
    Verdict,
)
from wheezewatch.stream.words.catalogue import CATALOGUES

router = APIRouter(prefix=API)


class Timer(Body):
    duration_s: float


class Patient(Body):
    patient: str | None = Field(None, max_length=MAX_PATIENT_LENGTH)


class Admission(Patient):
    age: AgeGroup | None = None


class Switch(Body):
    on: bool


class NewNote(Body):
    text: str = Field(min_length=1, max_length=MAX_NOTE_LENGTH)
    time: float | None = Field(None, ge=0, le=LAST_TIME)
    kind: NoteKind | None = None


class Choices(Body):
    crackles: bool
    language: str | None = None


class Mark(Body):
    mark: Verdict | None


@router.post("/alerts/{id}/acknowledge")
async def acknowledge(service: TheService, actor: Actor, id: str) -> Alert:
    with refusals("alert"):
        return await service.actions.acknowledge(id, actor)


@router.post(f"{BED}/audio-pause")
async def pause_audio(service: TheService, actor: Actor, bed: str, timer: Timer) -> BedStatus:
    with refusals("bed"):
        return await service.actions.pause_audio(bed, timer.duration_s, actor)


@router.post(f"{BED}/standby")
async def standby(service: TheService, actor: Actor, bed: str, timer: Timer) -> BedStatus:
    with refusals("bed"):
        return await service.actions.standby(bed, timer.duration_s, actor)


@router.post(f"{BED}/switch")
async def switch(service: TheService, actor: Actor, bed: str, body: Switch) -> BedStatus:
    with refusals("bed"):
        return await service.actions.switch(bed, body.on, actor)


@router.put(f"{BED}/schedule")
async def set_schedule(service: TheService, actor: Actor, bed: str, schedule: Schedule) -> BedStatus:
    with refusals("bed"):
        return await service.actions.set_schedule(bed, schedule, actor)


@router.delete(f"{BED}/schedule")
async def remove_schedule(service: TheService, actor: Actor, bed: str) -> BedStatus:
    with refusals("bed"):
        return await service.actions.set_schedule(bed, None, actor)


@router.get("/preferences")
async def preferences(service: TheService) -> Preferences:
    return service.preferences


@router.put("/preferences")
async def set_preferences(service: TheService, actor: Actor, body: Choices) -> Preferences:
    """A language that is left out stays as it is."""
    if body.language not in (None, *CATALOGUES):
        raise HTTPException(
            422, f"the language is {body.language!r:.20}; it must be one of {', '.join(CATALOGUES)}"
        )
    before = service.preferences
    service.preferences = chosen = before.model_copy(update=body.model_dump(exclude_unset=True))
    service.recorder.add(chosen.memo())
    if chosen.crackles != before.crackles:
        service.audit("", "crackles-shown" if chosen.crackles else "crackles-hidden", actor)
    if chosen.language != before.language:
        service.audit("", "language-set", actor, chosen.language or "")
    await service.recorder.flush()
    return chosen


@router.get("/presets")
async def presets() -> dict[str, Any]:
    return {"items": [Thresholds(preset=preset) for preset in get_args(Preset)], "next": None}


@router.get(f"{BED}/thresholds")
async def thresholds(service: TheService, bed: str) -> Thresholds:
    with refusals("bed"):
        if service.status(bed).remote:
            raise ValueError(f"bed {bed!r} is monitored elsewhere, and its limits are known only there")
        return service.thresholds(bed)


@router.put(f"{BED}/thresholds")
async def set_thresholds(service: TheService, actor: Actor, bed: str, thresholds: Thresholds) -> Thresholds:
    with refusals("bed"):
        await service.actions.set_thresholds(bed, thresholds, actor)
        return service.thresholds(bed)


@router.post(f"{BED}/periods", status_code=201)
async def start_period(service: TheService, actor: Actor, bed: str, body: Admission) -> Period:
    with refusals("bed"):
        return await service.actions.start_period(bed, body.patient, actor, body.age)


@router.put(f"{BED}/patient")
async def name_patient(service: TheService, actor: Actor, bed: str, body: Patient) -> Period:
    with refusals("bed"):
        return await service.actions.name_patient(bed, body.patient, actor)


@router.post(f"{BED}/discharge", status_code=204)
async def discharge(service: TheService, actor: Actor, bed: str) -> None:
    with refusals("bed"):
        await service.actions.discharge(bed, actor)


@router.delete("/periods/{id}", status_code=204)
async def delete_period(service: TheService, actor: Actor, id: str) -> None:
    with refusals("period"):
        await service.actions.delete_period(id, actor)


@router.post(f"{BED}/notes", status_code=201)
async def add_note(service: TheService, actor: Actor, bed: str, note: NewNote) -> Note:
    with refusals("bed"):
        saved = await service.actions.add_note(bed, note.text, actor, note.time, note.kind or "note")
    if note.kind == "dose" and note.time is None and (patient := patient_in(service, bed)) is not None:
        patient.cue("dose")
    return saved


@router.delete("/notes/{id}", status_code=204)
async def delete_note(service: TheService, actor: Actor, id: str) -> None:
    with refusals("note"):
        if (note := await asyncio.to_thread(service.store.get, Note, id)) is None:
            raise KeyError(id)
        await asyncio.to_thread(service.store.delete_note, id)
    service.audit(note.bed, "note-deleted", actor)
    await service.recorder.flush()


@router.put("/events/{id}/mark")
def mark(service: TheService, id: str, body: Mark) -> Mark:
    with refusals("event"):
        service.store.mark(id, body.mark)
    return body
