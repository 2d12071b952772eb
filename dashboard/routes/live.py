"""The WebSocket, and the routes that say how things stand now."""

import asyncio
import contextlib
import json
import logging
import time
from typing import Any

from fastapi import APIRouter, HTTPException, Response, WebSocket, WebSocketDisconnect, status
from prometheus_client import CONTENT_TYPE_LATEST

from wheezewatch.dashboard.routes.common import API, TheAccess, TheService
from wheezewatch.dashboard.viewers import FellBehindError, Interest, Payload, Viewer, Viewers
from wheezewatch.stream.findings import Message
from wheezewatch.stream.service.service import Service

HEARTBEAT_S = 1.0
STALL_S = 20.0

logger = logging.getLogger(__name__)
router = APIRouter()


@router.get("/healthz")
async def health(service: TheService) -> dict[str, str]:
    if not service.ready:
        raise HTTPException(503, "the monitor is starting")
    if not service.analysing:
        raise HTTPException(503, "sound arrives, but the analysis does not answer")
    return {"status": "ready"}


@router.get("/metrics")
async def metrics(service: TheService) -> Response:
    return Response(service.metrics.render(), media_type=CONTENT_TYPE_LATEST)


@router.get(f"{API}/beds")
async def beds(service: TheService) -> dict[str, Any]:
    return {"items": [dict(bed, vitals=service.vitals(bed.bed)) for bed in service.beds()], "next": None}


@router.websocket(f"{API}/live")
async def live(
    socket: WebSocket,
    service: TheService,
    access: TheAccess,
    bed: str | None = None,
    types: str | None = None,
    backlog: bool = False,
    all_alerts: bool = False,
    ward: bool = False,
) -> None:
    viewers: Viewers = socket.app.state.viewers
    await socket.accept()
    if len(viewers) >= access.max_viewers:
        await socket.close(
            status.WS_1013_TRY_AGAIN_LATER, f"at most {access.max_viewers} viewers are allowed"
        )
        return
    interest = Interest(bed or None, frozenset(types.split(",")) if types else None, all_alerts, ward)
    caller = socket.state.caller
    # Nothing is awaited between taking the present state and joining, so no change falls between them.
    opening = [
        _own_message(
            "hello",
            role=caller.role,
            name=caller.name,
            signed_in=access.needs_token,
            may_listen=access.listen_live and caller.role == "operator",
            crackles=service.preferences.crackles,
        ),
        *(message.model_dump_json() for message in _present(service, ward) if interest.covers(message)),
    ]
    viewer = viewers.join(interest, backlog=backlog)
    tasks = [asyncio.create_task(_talk(socket, viewer, opening)), asyncio.create_task(until_closed(socket))]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        with contextlib.suppress(WebSocketDisconnect):
            done.pop().result()
    except (FellBehindError, TimeoutError):
        logger.warning("Disconnected a viewer that did not keep up; %d messages were dropped", viewer.dropped)
    finally:
        viewers.leave(viewer)
        for task in tasks:
            task.cancel()


def _present(service: Service, ward: bool) -> list[Message]:
    statuses = service.beds()
    vitals = [service.vitals(status.bed) for status in statuses]
    empty, missed = (service.empty_beds(), service.missed_alerts()) if ward else ([], [])
    return [*statuses, *empty, *filter(None, vitals), *service.open_alerts(), *missed]


def _own_message(type_: str, **fields: object) -> str:
    return json.dumps({"type": type_, "time": time.time(), **fields})


async def _talk(socket: WebSocket, viewer: Viewer, opening: list[str]) -> None:
    for message in opening:
        await send(socket, message)
    while True:
        await send(socket, _own_message("heartbeat", dropped=viewer.dropped))
        due = time.monotonic() + HEARTBEAT_S
        while (left_s := due - time.monotonic()) > 0 and (payload := await viewer.get(left_s)):
            await send(socket, payload)


async def send(socket: WebSocket, payload: Payload) -> None:
    async with asyncio.timeout(STALL_S):
        await (socket.send_text(payload) if isinstance(payload, str) else socket.send_bytes(payload))


async def until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass
