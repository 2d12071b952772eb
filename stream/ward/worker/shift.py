"""One worker's time with one bed: claim it, resume it, analyse it, and pass it on.

A batch's report is stored before a checkpoint moves past the batch, so nothing is lost. Its message id is
the batch's own, so the server keeps the first report and drops those of a replay or of a stale worker.
"""

import logging
import math
import time
from dataclasses import replace

from wheezewatch.stream.findings import Excerpt, Finding
from wheezewatch.stream.ward.claims import replace_claim, withdraw
from wheezewatch.stream.ward.layout import MAX_MESSAGE_BYTES
from wheezewatch.stream.ward.messages import Batch, Report, read_batch
from wheezewatch.stream.ward.packing import PackingError, pack, unpack
from wheezewatch.stream.ward.servers import TIMEOUT_S, Servers
from wheezewatch.stream.ward.worker.checkpoints import read_checkpoint, write_checkpoint
from wheezewatch.stream.ward.worker.progress import Progress
from wheezewatch.stream.ward.worker.roll import Entry
from wheezewatch.stream.ward.worker.tail import Tail
from wheezewatch.stream.ward.worker.thread import AnalysisThread

CHECKPOINT_EVERY_S = 5.0  # the most that a successor has to analyse again
FRONT_END_GONE_S = 120.0
MAX_STRAIN_STEP_S = 1.0  # a single pause of the process is no overload
LOG_EVERY_S = 30.0

log = logging.getLogger(__name__)


class Shift:
    def __init__(self, servers: Servers, thread: AnalysisThread, worker: str, key: str, entry: Entry) -> None:
        self._offered = self._revision = self._epoch = entry.revision
        self._servers, self._thread, self._worker, self._key = servers, thread, worker, key
        self._claim = entry.claim.model_copy(update={"worker": worker})
        self._tail = Tail(
            servers, servers.layout.frames, servers.layout.frames_subject(key), entry.claim.after
        )
        self._progress: Progress | None = None
        self._ending = self._finished = False
        self._successor: str | None = None
        self._slot = 0
        self._unsaved_s = self._strain_s = 0.0
        self._logged_s = -math.inf

    def has_lost(self, entry: Entry | None) -> bool:
        """Whether the bed, whose entry this now is, has gone to someone else."""
        return entry is None or (entry.revision != self._offered and entry.claim.worker != self._worker)

    def pass_on(self, successor: str | None) -> None:
        """End after the present batch, with a checkpoint."""
        self._ending, self._successor = True, successor

    async def run(self) -> None:
        if not await self._write_claim():
            return
        self._epoch = self._revision
        log.info("took bed %r", self._claim.bed)
        why = "the claim is no longer ours"
        try:
            await self._resume()
            why = await self._follow() or why
        finally:
            log.info("gave up bed %r: %s", self._claim.bed, why)
            await self._tail.close()

    async def _resume(self) -> None:
        if self._claim.checkpoint is not None:
            try:
                data = await read_checkpoint(self._servers, self._claim.checkpoint)
                self._progress = await self._thread.run(lambda: unpack(data, Progress))
            except PackingError as error:
                log.warning(
                    "bed %r starts afresh, as its checkpoint is of no use: %s", self._claim.bed, error
                )

    async def _follow(self) -> str | None:
        """Returns why it ended, or None if the claim was lost."""
        idle_s = 0.0
        while not self._ending:
            if (message := await self._tail.next()) is None:
                idle_s += TIMEOUT_S
                if self._finished or idle_s >= FRONT_END_GONE_S:
                    await withdraw(self._servers, self._key, self._revision)
                    return "its front end sends no more"
            else:
                idle_s = 0.0
                await self._answer(message.data, caught_up=not message.metadata.num_pending)
            if self._unsaved_s >= CHECKPOINT_EVERY_S and not await self._save():
                return None
        self._claim = self._claim.model_copy(update={"worker": self._successor})
        await self._save()
        return "passed on"

    async def _answer(self, data: bytes, *, caught_up: bool) -> None:
        try:
            batch = read_batch(data)
        except PackingError as error:
            self._complain(f"a batch of bed {self._claim.bed!r} is passed over: {error}")
            return
        began_s = time.monotonic()
        findings = await self._analyse(batch)
        late_s = min(time.monotonic() - began_s - batch.span_s, MAX_STRAIN_STEP_S)
        self._strain_s = 0.0 if caught_up else max(self._strain_s + late_s, 0.0)
        self._unsaved_s += batch.span_s
        ongoing = batch.inherited if self._progress is None else tuple(self._progress.ongoing.values())
        report = Report(
            batch.course,
            batch.number,
            self._epoch,
            tuple(findings or ()),
            ongoing,
            self._strain_s,
            findings is None,
        )
        subject = self._servers.layout.reports_subject(self._key)
        for part, packed in enumerate(pack_report(report)):
            await self._servers.publish(subject, packed, f"{batch.course.id}.{batch.number}.{part}")
        self._finished = batch.last

    async def _analyse(self, batch: Batch) -> list[Finding] | None:
        """None if it failed. The next batch then starts a new monitor."""
        try:
            await self._thread.prepare(batch.settings.cas)
            if self._progress is None or self._progress.course != batch.course:
                self._progress = Progress(batch)
            progress = self._progress
            return await self._thread.run(lambda: progress.take(batch))
        except Exception:
            self._complain(f"the analysis of bed {self._claim.bed!r} failed", traceback=True)
            self._progress = None
            return None

    async def _save(self) -> bool:
        """Whether the bed was still ours."""
        self._unsaved_s = 0.0
        progress, checkpoint = self._progress, None
        if progress is not None:
            # No other shift writes under this name, and the claim names the other of its two slots.
            name = f"{self._key}.{self._epoch}.{self._slot}"
            try:
                checkpoint = await write_checkpoint(
                    self._servers, name, await self._thread.run(lambda: pack(progress))
                )
            except PackingError as error:
                self._complain(f"bed {self._claim.bed!r} has no checkpoint: {error}")
            self._slot ^= 1
        self._claim = self._claim.model_copy(update={"after": self._tail.after, "checkpoint": checkpoint})
        return await self._write_claim()

    async def _write_claim(self) -> bool:
        revision = await replace_claim(self._servers, self._key, self._claim, self._revision)
        self._revision = revision or self._revision
        return revision is not None

    def _complain(self, text: str, *, traceback: bool = False) -> None:
        if time.monotonic() >= self._logged_s + LOG_EVERY_S:
            self._logged_s = time.monotonic()
            log.error("%s", text, exc_info=traceback)


def pack_report(report: Report) -> list[bytes]:
    """One message, unless the clips of many microphones come at once."""
    if len(whole := pack(report)) <= MAX_MESSAGE_BYTES:
        return [whole]
    rest = tuple(finding for finding in report.findings if not isinstance(finding, Excerpt))
    parts = [rest, *((finding,) for finding in report.findings if isinstance(finding, Excerpt))]
    return [pack(replace(report, findings=part, part=number)) for number, part in enumerate(parts)]
