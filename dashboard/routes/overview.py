"""What someone coming on shift should know: who is in each bed, their last hours, and who would be told."""

import asyncio
import logging
import sqlite3
from dataclasses import dataclass, field

from fastapi import APIRouter, Request

from wheezewatch.dashboard.routes.common import API, Actor, TheService
from wheezewatch.stream.account.minutes import Minutes
from wheezewatch.stream.outlets.outlets import Outlets, OutletState, Trial
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Page, Span

TREND_STEP_S = 600
TREND_STEPS = 24

log = logging.getLogger(__name__)
router = APIRouter(prefix=API)


@dataclass
class Overview:
    """`wheeze_rates` are oldest first."""

    bed: str
    period: str
    patient: str | None
    wheeze_rates: list[float | None] = field(default_factory=lambda: [None] * TREND_STEPS)


@router.get("/overview")
async def overview(service: TheService, bed: str | None = None) -> Page[Overview]:
    periods = [service.period(status.bed) for status in service.beds() if bed in (None, status.bed)]
    overviews = [Overview(period.bed, period.id, period.patient) for period in periods]
    try:
        await asyncio.to_thread(_look_back, service.store, overviews, service.clock.time())
    except sqlite3.Error as error:  # who is in which bed is still known
        log.warning("the last hours cannot be read: %s", error)
    return Page(overviews, None)


@router.get("/outlets")
async def outlet_states(request: Request) -> Page[OutletState]:
    outlets: Outlets = request.app.state.outlets
    return Page(outlets.states(), None)


@router.post("/outlets/test")
async def try_outlets(request: Request, service: TheService, actor: Actor) -> Page[Trial]:
    outlets: Outlets = request.app.state.outlets
    service.audit("", "outlets-tested", actor)
    return Page(await outlets.test(), None)


def _look_back(history: History, overviews: list[Overview], now: float) -> None:
    since = (now // TREND_STEP_S + 1 - TREND_STEPS) * TREND_STEP_S
    until = since + TREND_STEPS * TREND_STEP_S
    for each in overviews:
        for point in Minutes(history, Span(each.bed, since, until, each.period)).points(TREND_STEP_S):
            each.wheeze_rates[int(point.time - since) // TREND_STEP_S] = point.total.wheeze_rate
