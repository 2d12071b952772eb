"""A small ward in made-up time, with faults at random and in combination.

Real: the service, its store in SQLite, the local analysis with its queues, and an outlet's outbox, courier
and health; at one bed, the monitor with its rules. Standing in: the signal processing, the senders, the
outlet's receiver, threads and the clock.

Time runs second by second from each change until all has been steady for `SETTLE_S`. Then it leaps, and
runs again for `GLIMPSE_S`, so that whatever goes by the clock still happens. Nothing is checked in a leap.
"""

import asyncio
import heapq
import itertools
import logging
import math
import random
from contextlib import ExitStack, suppress
from functools import partial
from unittest.mock import patch

from support.simulation import troubles
from support.simulation.bedside import RATE_HZ, STRANGER, Bedside, Sender, StandInMonitor
from support.simulation.illnesses import ILLNESSES, SETTINGS
from support.simulation.machine import FailingStore, Thread, VirtualClock, in_made_up_time
from support.simulation.sickbed import BACKLOG_S, MovableMonitor, Sickbed
from support.simulation.witness import Witness
from wheezewatch.stream.analysis import hosts, local
from wheezewatch.stream.outlets.courier import Courier
from wheezewatch.stream.outlets.health import ALERT_AFTER_S, Health, OutletError
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.service.settings import ServiceSettings
from wheezewatch.stream.store.history import History

SETTLE_S, GLIMPSE_S, LEAP_S = 20, 2, 1800
SUPERVISOR_S = 30  # after which a monitor that is not analysing is killed, as systemd would


def simulate(
    folder, seed, days, spells_a_day, faults=troubles.FAULTS, events=troubles.EVENTS, ills=ILLNESSES
):
    """Gives the witness, or raises `AssertionError` at the first broken promise."""
    with ExitStack() as stack:
        runner = stack.enter_context(in_made_up_time())
        world = World(folder, seed, loop := runner.get_loop())
        for stand_in in (
            patch("random.uniform", random.Random(seed).uniform),
            patch.object(hosts, "ThreadPoolExecutor", lambda *_: Thread(loop, world.analysis_delay_s)),
            patch.object(local, "BedMonitor", world.new_monitor),
        ):
            stack.enter_context(stand_in)
        logging.disable(logging.ERROR)
        stack.callback(logging.disable, logging.NOTSET)
        try:
            runner.run(world.run(days * 86_400, spells_a_day, list(faults), list(events), list(ills)))
            with History(folder) as history:
                world.witness.check_findings(history)
                world.witness.check_alerts(history)
        except Exception as error:
            recent = "\n".join(world.diary[-20:])
            error.add_note(f"seed {seed}, at {world.failed_s or loop.time():.0f} s, after:\n{recent}")
            raise
    world.witness.counts += world.sickbed.counts
    return world.witness


class World:
    def __init__(self, folder, seed, loop):
        self.random, self.witness, self.clock = random.Random(seed), Witness(), VirtualClock(loop)
        self.beds = [
            Bedside("cot", [Sender("cot", "chest")], wired=True),
            Bedside("bay", [Sender("bay", "chest"), Sender("bay", "flow", "flow")]),
        ]
        self.sickbed = Sickbed("room")
        self.faults, self.diary, self.patients = {}, [], itertools.count(1)
        self.service = self.failed_s = None
        self.lives = self.up_s = self.jumps = 0
        self.outlet_has_failed = self._unsaved = False
        self._folder, self._loop, self._serials = folder, loop, itertools.count()
        self._agenda, self._steps, self._life = [], [], None
        self._busy_until_s = self._disk_slow_until_s = self._hung_s = 0
        self._commits_left, self._unsaved_steps, self._was_day = math.inf, False, False

    @property
    def is_day(self):
        return 7 <= self.clock.time() / 3600 % 24 < 19

    @property
    def disk_fails(self):
        return any(count for name, count in self.faults.items() if name.startswith("disk"))

    @property
    def disk_is_slow(self):
        return self._loop.time() < self._disk_slow_until_s

    @property
    def _unsettled(self):
        return self.sickbed.sends or (self.witness.lasting_s if self.service else self._life)

    def is_calm(self, bed):
        """Whether nothing keeps the bed from being analysed."""
        analysis = [count for name, count in self.faults.items() if name.startswith("analysis")]
        return not any([bed.twins, *analysis, *(n for sender in bed.senders for n in sender.faults.values())])

    def lists(self, bed, *, or_empty=False):
        roster = self.service and self.service.roster
        return bool(roster) and (bed.name in roster.beds or (or_empty and bed.name in roster.empty))

    def spread(self, least, most):
        return least * (most / least) ** self.random.random()

    def new_monitor(self, settings, *known):
        real = settings.thresholds == SETTINGS.thresholds
        return (MovableMonitor if real else StandInMonitor)(settings, *known, self.faults)

    def analysis_delay_s(self):
        if self._store.dead:
            return 0.0
        return None if self.faults.get("analysis hangs") else 0.6 * bool(self.faults.get("analysis slow"))

    def move_clock(self, jump_s):
        self.clock.error_s += jump_s
        self.jumps += 1
        self.sickbed.interrupt()

    def sleep(self, seconds):
        """The senders sleep too, and count no samples."""
        self._loop.leap(seconds)
        self._busy_until_s += seconds
        self.sickbed.interrupt()

    def act(self, step):
        """It takes effect before anything else happens, as a request does once it is being handled."""
        task = self._loop.create_task(step(self.service.actions))
        self._steps.append(task)
        self._unsaved_steps = True

    def kill(self, after_commits=None):
        if after_commits is not None:
            self._commits_left = after_commits
        elif self._life is not None and not self._store.dead:
            self._store.dead, self.service = True, None
            self._life.cancel()

    def stop(self):
        if self.service is not None:
            self.service = None
            self._life.cancel()

    async def run(self, seconds, spells_a_day, faults, events, ills):
        try:
            await self._start()
            self._send()
            troubles.admit_all(self)
            await asyncio.sleep(1)
            for _ in range(round(seconds / 86_400 * spells_a_day)):
                self._plan_spell(self.random.uniform(10, seconds), faults, events, ills)
            self._plan(seconds, "the end", lambda: None)
            while self._agenda or self._loop.time() < self._busy_until_s or self._unsettled:
                await self._second()
                self._leap()
            self.stop()
            await self._bury()
        finally:
            self.failed_s = self._loop.time()
            self.kill()

    def _plan(self, at_s, name, begin):
        heapq.heappush(self._agenda, (at_s, next(self._serials), name, begin))

    def _plan_spell(self, at_s, faults, events, ills):
        """A few faults and events within half a minute, most at one bed, and at any stage of an illness."""
        if ills:
            illness = ILLNESSES[kind := self.random.choice(ills)]
            onset_s = at_s - self.random.uniform(-30, illness.within_s + 30)
            lead_s = BACKLOG_S + sum(seconds for seconds, _ in illness.before)
            self._plan(onset_s - lead_s, kind, partial(self.sickbed.fall_ill, kind))
        names = self.random.choices(faults, k=self.random.randint(1, 4))
        names += self.random.choices(events, k=self.random.randint(0, 4))
        favourite = self.random.choice(self.beds)
        for name in names:
            sickbed = [self.sickbed] * 2 if ills and name in troubles.FAULTS else []
            bed = self.random.choice([favourite, *self.beds, *sickbed])
            self._plan(
                at_s + self.random.uniform(0, 30), f"{name}, {bed.name}", partial(self._begin, name, bed)
            )

    def _begin(self, name, bed):
        self.witness.counts["faults" if name in troubles.FAULTS else "steps by staff, and wheezes"] += 1
        if (end := (troubles.FAULTS | troubles.EVENTS)[name](self, bed)) is not None:
            self._plan(self._loop.time() + self.spread(1, 3 * 3600), f"end of {name}, {bed.name}", end)
        if name == "discharge":
            self._plan(self._loop.time() + 4 * 3600, "admit all", partial(troubles.admit_all, self))

    async def _second(self):
        while self._agenda and self._agenda[0][0] <= self._loop.time():
            _, _, name, begin = heapq.heappop(self._agenda)
            self.diary.append(f"{self._loop.time():.0f} s: {name}")
            self._busy_until_s = self._loop.time() + SETTLE_S
            if asyncio.iscoroutine(begun := begin()):
                await begun
            await asyncio.sleep(0)
        self._send()
        if self.faults.get("disk hangs"):
            self._disk_slow_until_s = self._loop.time() + 7
        await asyncio.sleep(1)
        self.witness.counts["seconds run"] += 1
        self.sickbed.follow(self, self._loop.time())
        if self._life is not None and self._life.done():
            await self._bury()
            self._plan(self._loop.time() + self.spread(1, 600), "start", self._start)
        elif self.service is not None:
            self._observe()

    def _send(self):
        frames = self.sickbed.frames(self._loop.time())
        for bed in self.beds:
            for sender in (*bed.senders, *bed.twins):
                patient = STRANGER if sender in bed.twins else bed.patient
                frames.append(sender.send(patient, bed.wheezing, next(self._serials)))
        for frame in frames:
            if frame is not None and self.service is not None:
                self.service.put(frame)

    def _observe(self):
        self.up_s += 1
        if self.is_day != self._was_day:
            self._was_day, self._busy_until_s = self.is_day, self._loop.time() + SETTLE_S
            for bed in self.beds:
                bed.off_by_hand &= self.is_day or not bed.scheduled
        if not (self.faults.get("outlet fails") or self.faults.get("outlet refuses")):
            self.outlet_has_failed = False
        for task in [task for task in self._steps if task.done()]:
            self._steps.remove(task)
            with suppress(KeyError):  # an alert that the disk cannot find
                task.result()
        self._unsaved = self.service.recorder.fault is not None
        if not self._unsaved:
            self.witness.note_saved()
            self._unsaved_steps = bool(self._steps)
        self.witness.check(self)
        self._hung_s = 0 if self.service.analysing else self._hung_s + 1
        if self._hung_s == SUPERVISOR_S and self.random.random() < 0.5:
            self.diary.append(f"{self._loop.time():.0f} s: killed by its supervisor")
            self.kill()

    def _leap(self):
        now_s = self._loop.time()
        if now_s < self._busy_until_s or self._unsettled or not self._agenda:
            return
        leap_s = min(LEAP_S, max(self._agenda[0][0] - now_s - GLIMPSE_S, 0))
        self.clock.skip(leap_s)
        self._busy_until_s = now_s + leap_s + GLIMPSE_S
        for sender in (each for bed in (*self.beds, self.sickbed) for each in (*bed.senders, *bed.twins)):
            sender.position += leap_s * RATE_HZ * sender.speed

    async def _start(self):
        self.clock.restart()
        for sender in (each for bed in (*self.beds, self.sickbed) for each in bed.senders):
            sender.last = None  # no monitor could tell that the first frame it ever gets is an old one
        self._store = store = FailingStore(self._folder, self.faults, self._note_commit)
        self._loop.disk = Thread(
            self._loop, lambda: None if self.faults.get("disk hangs") and not store.dead else 0.0
        )
        self.lives, self.up_s, self._hung_s = self.lives + 1, 0, 0
        self.outlet_has_failed, self._commits_left = False, math.inf
        self._life = self._loop.create_task(self._live(store, started := asyncio.Event()))
        await started.wait()
        if self._unsaved_steps and self.service is not None:
            self.witness.counts["restarts after which staff had to check their last steps"] += 1
            troubles.repeat_lost_steps(self)

    async def _live(self, store, started):
        settings = ServiceSettings(beds={self.sickbed.name: SETTINGS}, min_free_mb=0)
        service = Service(store, settings, local.LocalAnalysis(1), self.clock)
        self.witness.meet(service)
        service.subscribe(lambda message: store.dead or self._see(message))
        answer = service.answer
        service.answer = lambda bed, found: (self.witness.hand_over(found), answer(bed, found))
        async with service:
            health = Health(service, "pager", "Nobody is paged", "medium", ALERT_AFTER_S)
            courier = Courier(service, "pager", health, self._deliver)
            for bed in self.beds:
                for sender in bed.senders if bed.wired else ():
                    service.expect(bed.name, sender.stream, sender.kind)
            store.arm()
            self.service = service
            started.set()
            await courier.run()

    def _see(self, message):
        """The service would log a subscriber's exception, and carry on."""
        try:
            self.witness.see(message)
        except AssertionError as error:
            self._plan(0, "a broken promise", partial(_raise, error))

    async def _deliver(self, alert):
        await asyncio.sleep(0.2)
        if self.faults.get("outlet fails") or self.faults.get("outlet refuses"):
            self.outlet_has_failed = True
            raise OutletError("it does not answer", refusal=bool(self.faults.get("outlet refuses")))
        self.witness.delivered[alert.id] = alert
        return True

    def _note_commit(self):
        self._commits_left -= 1
        if self._commits_left == -1:
            self.kill()

    async def _bury(self):
        """A process that ends in any other way than it was told to has broken the promise."""
        life, self._life = self._life, None
        await asyncio.wait([life])
        if not life.cancelled():
            life.result()
        if self._store.dead or self.disk_fails:
            self.witness.note_death()
        if self.disk_fails or self._unsaved:
            self.sickbed.give_up("the monitor ended on a failing disk")
        self._store.dead = True
        for task in self._steps:
            task.cancel()
        self._steps.clear()
        self._store.close()


def _raise(error):
    raise error
