"""Takes this worker's share of the beds, and gives up those that are due to another."""

import asyncio
import logging
import re
import secrets
import socket

from wheezewatch.stream.ward.servers import Servers, stop_tasks
from wheezewatch.stream.ward.settings import WardSettings
from wheezewatch.stream.ward.worker.roll import BEAT_S, Roll
from wheezewatch.stream.ward.worker.shares import share_out
from wheezewatch.stream.ward.worker.shift import Shift
from wheezewatch.stream.ward.worker.thread import AnalysisThread

HUNG_S = 3.0  # for a task that should take less than a tenth of a second
BEYOND_HOPE_S = 30.0
LEAVING_S = 5.0

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, settings: WardSettings) -> None:
        self.name = f"{re.sub('[^A-Za-z0-9]+', '-', socket.gethostname())}-{secrets.token_hex(4)}"
        self._servers = Servers(settings)
        self._roll = Roll(self._servers, self.name, settings.capacity)
        self._thread = AnalysisThread()
        self._shifts: dict[str, tuple[Shift, asyncio.Task[None]]] = {}

    @property
    def ready(self) -> bool:
        """False when only a restart can help."""
        return self._thread.busy_s < BEYOND_HOPE_S

    async def run(self) -> None:
        """Until cancelled, when it passes its beds on. Raises `WardError` if the servers refuse it."""
        async with self._servers.open():
            try:
                await self._work()
            finally:
                # In a task of its own, since the connection does nothing more for one that was cancelled.
                leaving = asyncio.create_task(self._leave())
                await asyncio.wait([leaving], timeout=LEAVING_S)
                await stop_tasks(leaving, *(task for _, task in self._shifts.values()))
                self._thread.close()

    async def _work(self) -> None:
        hung = False
        while True:
            was_hung, hung = hung, self._thread.busy_s > HUNG_S
            if not hung:
                await self._roll.call()
                self._do_our_part()
            elif not was_hung:
                log.error("the analysis hangs, so this worker leaves its beds to the others")
            await asyncio.sleep(BEAT_S)

    def _do_our_part(self) -> None:
        beds = self._roll.beds
        for key, (shift, task) in list(self._shifts.items()):
            if task.done():
                del self._shifts[key]
                if not task.cancelled():
                    task.result()  # a fault of our own ends the process, and the others take over
            elif shift.has_lost(beds.get(key)):
                task.cancel()
        plan = share_out({key: entry.claim.worker for key, entry in beds.items()}, self._roll.capacities)
        for key, entry in beds.items():
            holder, due_to = entry.claim.worker, plan.get(key)
            # A bed that a living worker holds is never taken: that worker passes it on, with a checkpoint.
            free = due_to == self.name and holder not in self._roll.capacities
            if key not in self._shifts and (free or holder == self.name):
                shift = Shift(self._servers, self._thread, self.name, key, entry)
                self._shifts[key] = shift, asyncio.create_task(shift.run())
            if holder == self.name != due_to:
                self._shifts[key][0].pass_on(due_to)

    async def _leave(self) -> None:
        for shift, _ in self._shifts.values():
            shift.pass_on(None)
        await asyncio.gather(*(task for _, task in self._shifts.values()), return_exceptions=True)
        await self._roll.leave()
