"""Notices breath sounds that fade after wheeze: the silent chest."""

import math
from collections import deque
from collections.abc import Collection
from statistics import median

from wheezewatch.devices.limits import MAX_CHANNELS
from wheezewatch.stream.findings import Memory
from wheezewatch.stream.monitor.sound import Heard
from wheezewatch.stream.monitor.summary import Spans

AFTER_WHEEZE_S = 900.0
BLOCK_S = 10.0  # holds a whole breath, however slow
SETTLING_S = 3.0
REFERENCE_BLOCKS = 60
FADED_BLOCKS = 3
MIN_BLOCK_HOPS = 6
RELEASE_SHARE = 0.7


class Fading:
    """A bed's microphones together. One that stops delivering keeps its usual loudness for its return."""

    def __init__(self, memory: Memory, *, faded: bool) -> None:
        self.faded, self._recovered = faded or memory.faded, False
        self._channels = {name: ChannelLoudness(db, faded=self.faded) for name, db in memory.usual_db.items()}
        self.watch_s = memory.watch_s
        self._now_s = math.inf

    @property
    def usual_db(self) -> dict[str, float]:
        return {name: db for name, each in self._channels.items() if (db := each.usual_db) is not None}

    def hear(self, heard: Heard, cas: Spans, fading_db: float) -> None:
        channel = self._channels.pop(heard.channel, None) or ChannelLoudness(None, faded=self.faded)
        self._channels[heard.channel] = channel
        if len(self._channels) > MAX_CHANNELS:
            del self._channels[next(iter(self._channels))]  # the one unheard for longest
        was_faded = channel.faded
        channel.hear(heard, cas, fading_db, after_wheeze=self.watch_s > 0)
        self._recovered |= was_faded and not channel.faded

    def update(self, now_s: float, working: Collection[str], *, wheezing: bool) -> bool:
        """Whether most `working` microphones have faded. Only one that grows louder again can end that."""
        elapsed_s, self._now_s = max(now_s - self._now_s, 0.0), now_s
        self.watch_s = AFTER_WHEEZE_S if wheezing else max(self.watch_s - elapsed_s, 0.0)
        faded = [each.faded for name, each in self._channels.items() if name in working]
        self.faded = 2 * sum(faded) > len(faded) or (self.faded and not self._recovered)
        self._recovered = False
        return self.faded


class ChannelLoudness:
    """Compares one channel's breath sounds with its own last ten minutes.

    Wheezes are left out. They are louder than breathing, so their mere end would look like fading.
    """

    def __init__(self, usual_db: float | None, *, faded: bool) -> None:
        self._hops: list[Heard] = []
        self._reference: deque[float] = deque(maxlen=REFERENCE_BLOCKS)
        self._faded_blocks = FADED_BLOCKS * faded
        if usual_db is not None:
            self._assume(usual_db)

    @property
    def faded(self) -> bool:
        return self._faded_blocks >= FADED_BLOCKS

    @property
    def usual_db(self) -> float | None:
        return round(median(self._reference), 1) if self._reference else None

    def hear(self, heard: Heard, cas: Spans, fading_db: float, *, after_wheeze: bool) -> None:
        unwell = after_wheeze or self.faded
        if self._hops and heard.start_s > self._hops[-1].end_s + AFTER_WHEEZE_S and not unwell:
            self._reference.clear()  # it has probably been put on anew
        self._hops.append(heard)
        if heard.end_s - self._hops[0].start_s < BLOCK_S + SETTLING_S:
            return
        block = [hop for hop in self._hops if hop.end_s <= heard.end_s - SETTLING_S]
        del self._hops[: len(block)]
        # A chest too quiet to hear can pass for a detached sensor, so that verdict counts here too.
        levels = sorted(
            hop.level_db
            for hop in block
            if (hop.quality == "good" or (hop.quality == "detached" and after_wheeze))
            and not cas.seconds(hop.start_s - 0.1, hop.end_s + 0.1)
        )
        if len(levels) < MIN_BLOCK_HOPS:
            return
        level_db = levels[int(0.8 * len(levels))]
        needed_db = fading_db * (RELEASE_SHARE if self.faded else 1.0)
        if self.faded and not self._reference:
            self._assume(level_db + 2 * needed_db)  # first heard during the alert, so it must grow louder
        known = len(self._reference) >= FADED_BLOCKS
        if unwell and known and level_db <= median(self._reference) - needed_db:
            self._faded_blocks += 1
        else:
            self._faded_blocks = 0
            self._reference.append(level_db)

    def _assume(self, usual_db: float) -> None:
        self._reference.extend([usual_db] * (REFERENCE_BLOCKS // 2))
