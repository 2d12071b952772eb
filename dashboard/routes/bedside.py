"""Routes for whoever stands at the bed: how things are in words, the plan, and the sound of an alert."""

import asyncio
import io
import wave
from typing import Any

import numpy as np
from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field

from wheezewatch.dashboard.report.episodes import before_and_after, on_change, on_episode
from wheezewatch.dashboard.routes.common import (
    API,
    BED,
    Actor,
    Body,
    Language,
    TheAccess,
    TheService,
    refusals,
)
from wheezewatch.stream.account.changes import around_dose, since_ten_minutes
from wheezewatch.stream.account.episodes import clip_of, episodes_of
from wheezewatch.stream.service.actions import MAX_PLAN_LENGTH
from wheezewatch.stream.service.beds.recent import HalfMinute
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Note, Period, Span
from wheezewatch.stream.words.catalogue import say, speaking

LATELY_S = 1800  # for so long an episode or a dose stays on the live page

router = APIRouter(prefix=API)


class Plan(Body):
    text: str = Field(max_length=MAX_PLAN_LENGTH)


class Clips(Body):
    kept: bool


@router.get(f"{BED}/plan")
async def plan(service: TheService, bed: str) -> Plan:
    with refusals("bed"):
        return Plan(text=service.roster.beds[bed].plan)


@router.put(f"{BED}/plan")
async def set_plan(service: TheService, actor: Actor, bed: str, body: Plan) -> Plan:
    with refusals("bed"):
        await service.actions.set_plan(bed, body.text, actor)
    return await plan(service, bed)


@router.get(f"{BED}/clips")
async def clips(service: TheService, bed: str) -> Clips:
    with refusals("bed"):
        return Clips(kept=service.roster.keeps_clips(service.roster.beds[bed]))


@router.put(f"{BED}/clips")
async def set_clips(service: TheService, actor: Actor, bed: str, body: Clips) -> Clips:
    with refusals("bed"):
        await service.actions.keep_clips(bed, body.kept, actor)
    return body


@router.get(f"{BED}/half-minute")
async def half_minute(
    request: Request, service: TheService, access: TheAccess, actor: Actor, bed: str, alert: str = ""
) -> Response:
    if not (access.listen_live and request.state.caller.role == "operator"):
        raise HTTPException(403, "only operators may listen, and only where http.listen_live is set")
    with refusals("bed"):
        sound = service.roster.beds[bed].recent.sound(alert)
    if sound is None:
        raise HTTPException(404, "no sound of this bed is held")
    service.audit(bed, "listened-back", actor)
    await service.recorder.flush()
    return Response(await asyncio.to_thread(_for_a_phone, sound), media_type="audio/wav")


# It serves the live page alone, and may change with it.
@router.get(f"{BED}/lately", include_in_schema=False)
async def lately(service: TheService, language: Language, bed: str) -> dict[str, Any]:
    with refusals("bed"):
        known = service.roster.beds[bed]
    with speaking(language):
        told = await asyncio.to_thread(_lately, service.store, known.period, service.clock.time())
    return told | {"plan": known.plan}


def _lately(history: History, period: Period, now: float) -> dict[str, Any]:
    told: dict[str, Any] = {"period": period.id, "sentences": [], "episode": None, "dose": None}
    for episode in episodes_of(history, period, now - LATELY_S)[-1:]:
        told["episode"] = dict(episode, has_clip=clip_of(history, episode) is not None)
        told["sentences"] = [on_episode(episode, now)]
        change = since_ten_minutes(history, period, now)
        if episode.mark != "wrong" and change.verdict not in (None, "none"):
            told["sentences"].append(on_change(change, say("ten minutes ago")))
    for dose in history.page(
        Note, Span(period.bed, now - LATELY_S, now + 1, period.id), kind="dose", limit=1
    ).items:
        change = around_dose(history, period, dose)
        finding = on_change(change, say("before the dose"))
        told["dose"] = dict(dose, finding=finding, verdict=change.verdict, figures=before_and_after(change))
    return told


def _for_a_phone(sound: HalfMinute) -> bytes:
    # SciPy takes a second to load.
    from wheezewatch.dashboard.audible import RATE_HZ, Audible

    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        writer.writeframes(Audible(sound.rate_hz).feed(np.concatenate(sound.pieces)))
    return file.getvalue()
