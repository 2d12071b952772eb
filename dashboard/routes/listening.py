"""The WebSocket on which an operator listens to a microphone."""

import asyncio
import contextlib
import importlib

from fastapi import APIRouter, WebSocket, WebSocketDisconnect, status

from wheezewatch.dashboard.access import Access
from wheezewatch.dashboard.routes.common import API, Actor, TheAccess, TheService
from wheezewatch.dashboard.routes.live import send, until_closed
from wheezewatch.stream.service.service import Service

MAX_LISTENERS = 4

router = APIRouter(prefix=API)


@router.websocket("/listen")
async def listen(
    socket: WebSocket, service: TheService, access: TheAccess, actor: Actor, bed: str, channel: str
) -> None:
    await socket.accept()
    # SciPy takes a second to load, for which the monitor's loop must not stand still.
    if access.listen_live:
        await asyncio.to_thread(importlib.import_module, "wheezewatch.dashboard.audible")
    if refusal := _refusal(socket, service, access, bed, channel):
        await socket.close(status.WS_1008_POLICY_VIOLATION, refusal)
        return
    playing = asyncio.create_task(_play(socket, service, actor, bed, channel))
    tasks = [playing, asyncio.create_task(until_closed(socket))]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        with contextlib.suppress(WebSocketDisconnect, TimeoutError):
            done.pop().result()
    finally:
        for task in tasks:
            task.cancel()


def _refusal(socket: WebSocket, service: Service, access: Access, bed: str, channel: str) -> str | None:
    """A closing message has room for 123 bytes, so these repeat no names."""
    if not access.listen_live:
        return "listening is off; set http.listen_live in the configuration"
    if socket.state.caller.role != "operator":
        return "only operators may listen"
    if (found := next((each for each in service.beds() if each.bed == bed), None)) is None:
        return "there is no such bed"
    if found.remote or found.off_since is not None:
        return "the bed's sound does not come here" if found.remote else "the bed is switched off"
    if not any(stream.kind == "sound" and channel in stream.channels for stream in found.streams):
        return "the bed has no such microphone"
    return (
        f"at most {MAX_LISTENERS} can listen to a bed at once" if found.listeners >= MAX_LISTENERS else None
    )


async def _play(socket: WebSocket, service: Service, actor: str, bed: str, channel: str) -> None:
    from wheezewatch.dashboard.audible import Audible

    audible = None
    async with service.actions.listen(bed, actor) as frames:
        async for frame in frames:
            if channel in frame.channels:
                if audible is None or audible.rate_hz != frame.rate_hz:
                    audible = Audible(frame.rate_hz)
                samples = frame.samples[:, frame.channels.index(channel)]
                await send(socket, await asyncio.to_thread(audible.feed, samples))
    await socket.close(reason="the bed was switched off, or its patient has left")
