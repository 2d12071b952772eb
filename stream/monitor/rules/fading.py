"""Notices breath sounds that fade after wheeze: the silent chest."""

from collections import deque
from statistics import median

from wheezewatch.stream.monitor.sound import Heard
from wheezewatch.stream.monitor.summary import Spans

BLOCK_S = 10.0  # holds a whole breath, however slow
SETTLING_S = 3.0
REFERENCE_BLOCKS = 60
FADED_BLOCKS = 3
MIN_BLOCK_HOPS = 6


class ChannelLoudness:
    """Compares one channel's breath sounds with its own last ten minutes.

    Wheezes are left out. They are louder than breathing, so their mere end would look like fading.
    """

    def __init__(self) -> None:
        self._hops: list[Heard] = []
        self._reference: deque[float] = deque(maxlen=REFERENCE_BLOCKS)
        self._faded_blocks = 0

    @property
    def faded(self) -> bool:
        return self._faded_blocks >= FADED_BLOCKS

    def hear(self, heard: Heard, cas: Spans, fading_db: float, *, after_wheeze: bool) -> None:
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
        needed_db = fading_db * (0.7 if self.faded else 1.0)
        known = len(self._reference) >= FADED_BLOCKS
        if (after_wheeze or self.faded) and known and level_db <= median(self._reference) - needed_db:
            self._faded_blocks += 1
        else:
            self._faded_blocks = 0
            self._reference.append(level_db)
