"""A sink that keeps whatever a source gives it."""

import asyncio
from contextlib import asynccontextmanager, suppress
from itertools import pairwise

import numpy as np


class KeepingSink:
    def __init__(self):
        self.expected, self.frames, self.refusals = [], [], []

    def expect(self, bed, stream, kind, *, simulated=False, replayed=False):
        self.expected.append((bed, stream, kind, simulated))
        self.replayed = replayed

    def put(self, frame):
        self.frames.append(frame)

    def refuse(self, cause, detail):
        self.refusals.append((cause, detail))


@asynccontextmanager
async def listening_to(source):
    sink = KeepingSink()
    task = asyncio.create_task(source.run(sink))
    await asyncio.sleep(0)
    try:
        yield sink
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def joined(frames, kind):
    """The samples of one kind, end to end."""
    return np.concatenate([frame.samples for frame in frames if frame.kind == kind] or [np.empty((0, 1))])


def gaps_s(frames, kind):
    """The start and the length of each jump in the index."""
    own = [frame for frame in frames if frame.kind == kind]
    return [
        (before.end_index / before.rate_hz, (after.index - before.end_index) / before.rate_hz)
        for before, after in pairwise(own)
        if after.index != before.end_index
    ]
