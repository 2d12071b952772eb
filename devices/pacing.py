"""Plays ready-made frames at the pace of a live device."""

import asyncio
from collections.abc import Iterator

from wheezewatch.devices.frame import Frame, Sink

LIVE_FRAME_S = 0.1


def check_speed(speed: float) -> None:
    if not speed > 0:
        raise ValueError(f"speed is {speed:g}; it must be above 0")


def due_s(frame: Frame, speed: float) -> float:
    """A device can deliver a frame once its last sample has been taken."""
    return frame.end_index / frame.rate_hz / speed


async def play(frames: Iterator[Frame], sink: Sink, speed: float) -> None:
    loop = asyncio.get_running_loop()
    start = loop.time()
    while (frame := await asyncio.to_thread(next, frames, None)) is not None:
        await asyncio.sleep(start + due_s(frame, speed) - loop.time())
        sink.put(frame)
