"""Routes for lung sound intensity: curves, left against right, manoeuvres and comparisons."""

import asyncio
from bisect import bisect_left
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from wheezewatch.dashboard.response.takes import takes_of_spans
from wheezewatch.dashboard.response.wording import as_json
from wheezewatch.dashboard.routes.common import (
    API,
    BED,
    LAST_TIME,
    Actor,
    BedSpan,
    Body,
    TheService,
    refusals,
)
from wheezewatch.dashboard.routes.history import MAX_TREND_POINTS, Paging
from wheezewatch.devices.simulator.breathing import Cue
from wheezewatch.devices.simulator.source import patient_in
from wheezewatch.stream.findings import BreathIntensity, Phase, stable_id
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.store.records import AuditEntry, Manoeuvre, Page, Span
from wheezewatch.stream.takes.by_sound import compare_as_able
from wheezewatch.stream.takes.curves import Curves, calibrate, curves_of
from wheezewatch.stream.takes.take import Take, check_span

router = APIRouter(prefix=API)

Moment = Annotated[float, Query(ge=0, le=LAST_TIME)]


class Stretch(Body):
    since: float = Field(ge=0, le=LAST_TIME)
    until: float = Field(ge=0, le=LAST_TIME)


class SideBySide(Stretch):
    place: str


class Cueing(Body):
    cue: Cue | Literal["dose"]


@router.get(f"{BED}/intensity")
def intensity(service: TheService, span: BedSpan, paging: Paging) -> Page[BreathIntensity]:
    return paging.read(service.store, BreathIntensity, span)


@router.get(f"{BED}/curves")
def curves(service: TheService, span: BedSpan) -> Curves:
    with refusals("bed"):
        return curves_of(Take.stored(service.store, span))


@router.get(f"{BED}/balance")
def balance(
    service: TheService, span: BedSpan, step_s: Annotated[int, Query(ge=60, le=86_400, multiple_of=60)] = 60
) -> Page[dict[str, Any]]:
    longest_s = MAX_TREND_POINTS * step_s
    if span.since is None or span.until is None or span.until - span.since > longest_s:
        raise HTTPException(422, f"give since and until, at most {longest_s} s apart with this step")
    names = "time", "place", "breaths", "difference_db"
    rows = service.store.balance(span, step_s)
    points: list[dict[str, Any]] = [dict(zip(names, row, strict=True)) for row in rows]
    changes = [
        entry.time
        for entry in service.store.each(AuditEntry, span)
        if entry.action == "thresholds-set" and "microphone_gains_db" in entry.detail
    ]
    passed: dict[str, int] = {}
    for point in points:
        before, passed[point["place"]] = (
            passed.get(point["place"], 0),
            bisect_left(changes, point["time"] + step_s),
        )
        point["recalibrated"] = passed[point["place"]] > before
    return Page(points, None)


@router.post(f"{BED}/calibration")
async def calibration(service: TheService, actor: Actor, bed: str, body: SideBySide) -> Thresholds:
    with refusals("bed"):
        span = Span(bed, body.since, body.until, service.status(bed).period)
        take = await asyncio.to_thread(Take.stored, service.store, span)
        thresholds = service.thresholds(bed)
        gains_db = calibrate(take, body.place, thresholds.microphone_gains_db)
        thresholds = Thresholds.model_validate(dict(thresholds, microphone_gains_db=gains_db))
        await service.actions.set_thresholds(bed, thresholds, actor)
        return thresholds


@router.get(f"{BED}/manoeuvres")
def manoeuvres(service: TheService, span: BedSpan, paging: Paging) -> Page[Manoeuvre]:
    return paging.read(service.store, Manoeuvre, span)


@router.post(f"{BED}/manoeuvres", status_code=201)
async def add_manoeuvre(service: TheService, bed: str, body: Stretch) -> Manoeuvre:
    with refusals("bed"):
        service.status(bed)
        check_span(Span(bed, body.since, body.until))
    kept = Manoeuvre(id=stable_id(bed, body.since, body.until), bed=bed, time=body.since, end_time=body.until)
    service.recorder.add(kept)
    await service.recorder.flush()
    return kept


# These two serve the Manoeuvre page alone, and may change with it.
@router.get(f"{BED}/simulator", include_in_schema=False)
async def simulator(service: TheService, bed: str) -> dict[str, bool]:
    return {"running": patient_in(service, bed) is not None}


@router.post(f"{BED}/simulator", status_code=204, include_in_schema=False)
async def cue_simulator(service: TheService, actor: Actor, bed: str, body: Cueing) -> None:
    if (patient := patient_in(service, bed)) is None:
        raise HTTPException(404, "that bed has no simulated patient")
    if body.cue == "dose":
        with refusals("bed"):
            await service.actions.add_note(bed, "Simulated dose of a reliever", actor, kind="dose")
    patient.cue(body.cue)


@router.get(f"{BED}/comparison")
def comparison(
    service: TheService,
    span: BedSpan,
    before_since: Moment,
    before_until: Moment,
    after_since: Moment,
    after_until: Moment,
    phase: Phase | None = None,
    format: Literal["json", "html"] = "json",
) -> Response:
    with refusals("bed"):
        pair = takes_of_spans(
            service.store, span.bed, (before_since, before_until), (after_since, after_until)
        )
        compared = compare_as_able(pair.before, pair.after, phase)
    if format == "json":
        return JSONResponse(as_json(compared))
    # Matplotlib is slow to load and large.
    from wheezewatch.dashboard.report.paper.web_page import POLICY
    from wheezewatch.dashboard.response.web_page import render_html

    policy = {"Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'"}
    return Response(render_html(compared, pair.title, pair.subtitle), headers=policy, media_type="text/html")
