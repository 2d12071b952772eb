"""Routes that read the store. Reading blocks, so it is done on threads."""

import asyncio
import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from wheezewatch.dashboard.routes.common import API, BED, AnySpan, BedSpan, TheService, refusals
from wheezewatch.stream.account.marks import Marks
from wheezewatch.stream.account.minutes import Minutes
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Excerpt, Gap, Sound
from wheezewatch.stream.store.history import MAX_PAGE_ITEMS, History, Kept
from wheezewatch.stream.store.records import AuditEntry, Note, Page, Period, Span, TrendPoint
from wheezewatch.stream.store.sums import STEPS_S

MAX_TREND_POINTS = 2000

router = APIRouter(prefix=API)


@dataclass
class _Paging:
    cursor: str | None = None
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE_ITEMS)] = 100
    first: Literal["newest", "oldest"] = "newest"

    def read(self, history: History, model: type[Kept], span: Span) -> Page[Kept]:
        with refusals("page"):
            newest_first = self.first == "newest"
            return history.page(model, span, cursor=self.cursor, limit=self.limit, newest_first=newest_first)


Paging = Annotated[_Paging, Depends()]


@router.get("/alerts")
async def alerts(service: TheService, span: AnySpan, paging: Paging) -> Page[Alert]:
    page = await asyncio.to_thread(paging.read, service.store, Alert, span)
    if service.recorder.fault is None or paging.cursor is not None:
        return page
    # While the disk takes no writes, the store is behind. The first page must still hold what is open.
    known = {alert.id: service.recorder.recall(alert.id) or alert for alert in page.items}
    if span.period is None or any(bed.period == span.period for bed in service.beds()):
        for alert in service.open_alerts(span.bed):
            if (span.since or 0) <= alert.time < (span.until or math.inf):
                known[alert.id] = alert
    return Page(
        sorted(known.values(), key=lambda alert: alert.time, reverse=paging.first == "newest"), page.next
    )


@router.get("/audit")
def audit(service: TheService, span: AnySpan, paging: Paging) -> Page[AuditEntry]:
    return paging.read(service.store, AuditEntry, span)


@router.get(f"{BED}/events")
def events(service: TheService, span: BedSpan, paging: Paging) -> Page[dict[str, Any]]:
    page = paging.read(service.store, CasEvent, span)
    times = [event.time for event in page.items] or [0]
    marks = Marks(service.store, Span(span.bed, min(times), max(times) + 1, span.period))
    return Page([dict(event, mark=marks.of(event)) for event in page.items], page.next)


@router.get(f"{BED}/sounds")
def sounds(service: TheService, span: BedSpan, paging: Paging) -> Page[Sound]:
    return paging.read(service.store, Sound, span)


@router.get(f"{BED}/breaths")
def breaths(service: TheService, span: BedSpan, paging: Paging) -> Page[Breath]:
    return paging.read(service.store, Breath, span)


@router.get(f"{BED}/gaps")
def gaps(service: TheService, span: BedSpan, paging: Paging) -> Page[Gap]:
    return paging.read(service.store, Gap, span)


@router.get(f"{BED}/off")
def off(service: TheService, span: BedSpan) -> Page[dict[str, float | None]]:
    """Unlike the list of gaps, it has what began before the span, and what still goes on."""
    return Page([{"time": time, "end_time": end} for time, end in service.store.off_spans(span)], None)


@router.get(f"{BED}/notes")
def notes(service: TheService, span: BedSpan, paging: Paging) -> Page[Note]:
    return paging.read(service.store, Note, span)


@router.get(f"{BED}/periods")
def periods(service: TheService, span: BedSpan) -> Page[Period]:
    return Page(service.store.periods(span.bed), None)


@router.get(f"{BED}/trends")
def trends(
    service: TheService, span: BedSpan, step_s: Annotated[int, Query(ge=60, le=86_400)] = 60
) -> Page[TrendPoint]:
    if span.since is None or span.until is None or span.until - span.since > MAX_TREND_POINTS * step_s:
        raise HTTPException(422, f"give since and until, at most {MAX_TREND_POINTS} steps apart")
    # The first point reaches back to the start of its stored sum.
    stored_s = max((each for each in STEPS_S if step_s % each == 0), default=60)
    whole_steps = replace(span, since=span.since // stored_s * stored_s)
    with refusals("bed"):
        return Page(Minutes(service.store, whole_steps).points(step_s), None)


@router.get("/events/{id}")
def event(service: TheService, id: str) -> dict[str, Any]:
    found, excerpt = _event_and_excerpt(service.store, id)
    return dict(
        found,
        mark=Marks(service.store, Span(found.bed, found.time, found.time + 1)).of(found),
        has_spectrum=bool(excerpt and excerpt.spectrum),
        clip_start_s=excerpt.start_s if excerpt and excerpt.wav else None,
    )


@router.get("/events/{id}/spectrum")
def spectrum(service: TheService, id: str) -> Response:
    _, excerpt = _event_and_excerpt(service.store, id)
    if not (excerpt and excerpt.spectrum):
        raise HTTPException(404, "no spectrum is kept for this event")
    return Response(excerpt.spectrum, media_type="application/octet-stream")


@router.get("/events/{id}/clip")
def clip(service: TheService, id: str) -> Response:
    _, excerpt = _event_and_excerpt(service.store, id)
    if not (excerpt and excerpt.wav):
        raise HTTPException(404, "no sound is kept for this event")
    return Response(excerpt.wav, media_type="audio/wav")


def _event_and_excerpt(history: History, id: str) -> tuple[CasEvent, Excerpt | None]:
    if (found := history.get(CasEvent, id)) is None:
        raise HTTPException(404, "there is no such event")
    return found, history.excerpt(found.group)
