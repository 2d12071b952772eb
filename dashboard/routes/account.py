"""Routes for episodes and nights, and the account of a span that History draws."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Response

from wheezewatch.dashboard.export.tables import as_csv
from wheezewatch.dashboard.report.findings import headline_figures
from wheezewatch.dashboard.report.words import duration, worded
from wheezewatch.dashboard.routes.actions import Mark
from wheezewatch.dashboard.routes.common import API, BED, Actor, BedSpan, Language, TheService, refusals
from wheezewatch.dashboard.routes.documents import csv_file
from wheezewatch.dashboard.routes.history import MAX_TREND_POINTS, Paging
from wheezewatch.dashboard.selection import local_time, select
from wheezewatch.stream.account.account import account_of
from wheezewatch.stream.account.episodes import Episode, clip_of, episodes_of, find_episode, mark_episode
from wheezewatch.stream.account.figures import FIGURES, breathing_source, figures_of
from wheezewatch.stream.account.nights import DAY, Night, evening_of, nights_of, noon
from wheezewatch.stream.store.history import read_cursor
from wheezewatch.stream.store.records import Page, Span
from wheezewatch.stream.words.catalogue import say, speaking

MAX_DAYS = 1000
MAX_LISTED = 100

router = APIRouter(prefix=API)


@router.get(f"{BED}/episodes")
def episodes(service: TheService, span: BedSpan, paging: Paging) -> Page[Episode]:
    periods = [each for each in service.store.periods(span.bed) if span.period in (None, each.id)]
    found = [
        each for period in periods for each in episodes_of(service.store, period, span.since, span.until)
    ]
    sign = -1 if paging.first == "newest" else 1
    found.sort(key=lambda episode: sign * episode.time)
    if paging.cursor is not None:
        with refusals("page"):
            passed, _ = read_cursor(paging.cursor)
        found = [episode for episode in found if sign * episode.time > sign * passed]
    items = found[: paging.limit]
    return Page(items, f"{items[-1].time!r}_{items[-1].id}" if len(found) > len(items) else None)


@router.put("/episodes/{id}/mark")
async def mark(service: TheService, actor: Actor, id: str, body: Mark) -> Mark:
    with refusals("episode"):
        episode = await asyncio.to_thread(find_episode, service.store, id)
    await asyncio.to_thread(mark_episode, service.store, episode, body.mark)
    detail = f"{body.mark or 'no mark'}, from {local_time(episode.time):%Y-%m-%d %H:%M}"
    service.audit(episode.bed, "episode-marked", actor, detail)
    await service.recorder.flush()
    return body


@router.get("/episodes/{id}/clip")
def clip(service: TheService, id: str) -> Response:
    with refusals("episode"):
        wav = clip_of(service.store, find_episode(service.store, id))
    if wav is None:
        raise HTTPException(404, "no sound is kept for this episode")
    return Response(wav, media_type="audio/wav")


@router.get("/nights", response_model=Page[Night])
def nights(
    service: TheService,
    days: Annotated[int, Query(ge=1, le=MAX_DAYS)] = 14,
    bed: str | None = None,
    format: Literal["json", "csv"] = "json",
) -> Page[Night] | Response:
    if not (periods := service.store.periods(bed)) and bed is not None:
        raise HTTPException(404, "there is no such bed")
    since = noon(evening_of(service.clock.time()) - (days - 1) * DAY)
    rows = [
        night
        for period in sorted(periods, key=lambda period: (period.bed, period.time))
        if period.end_time is None or period.end_time > since
        for night in nights_of(service.store, period, since)
    ]
    if format == "csv":
        return csv_file("nights", as_csv("nights", (night.model_dump(mode="json") for night in rows)))
    return Page(rows, None)


# It serves the History page alone, and may change with it.
@router.get(f"{BED}/account", include_in_schema=False)
def account(
    service: TheService, span: BedSpan, language: Language, step_s: Annotated[int, Query(ge=60, le=86_400)]
) -> dict[str, Any]:
    if span.since is None or span.until is None or span.until - span.since > MAX_TREND_POINTS * step_s:
        raise HTTPException(422, f"give since and until, at most {MAX_TREND_POINTS} steps apart")
    with refusals("bed"), speaking(language):
        period = select(service.store, Span(span.bed, period=span.period)).period
        whole = account_of(service.store, period, span.since, span.until, step_s)
        source = breathing_source(whole.sums)
        return {
            "headline": headline_figures(whole),
            "breathing_source": source and say(f"source.{source}"),
            "plotted": {
                name: (say(each.words), say(each.unit)) for name, each in FIGURES.items() if each.plotted
            },
            "sites": {site: tally.wheeze_rate for site, tally in whole.sums.channels.items()},
            "points": [dict(point, **_drawn(figures_of(point))) for point in whole.points],
            "episodes": [
                dict(each, has_clip=clip_of(service.store, each) is not None, words=_in_words(each))
                for each in episodes_of(service.store, period, span.since, span.until)[-MAX_LISTED:]
            ],
            "notes": whole.notes,
            "off": whole.off,
        }


def _in_words(episode: Episode) -> str:
    lasted = duration(episode.end_time - episode.time)
    return say("It lasted {time}, with {found} of wheeze.", time=lasted, found=duration(episode.wheeze_s))


def _drawn(values: dict[str, float | None]) -> dict[str, Any]:
    known = {
        name: value for name, value in values.items() if value or (value == 0 and FIGURES[name].headline)
    }
    said = (f"{say(FIGURES[name].words)} {worded(name, value)}" for name, value in known.items())
    return {"figures": values, "words": " \N{MIDDLE DOT} ".join(said)}
