"""A recording played as if it were live."""

import asyncio
import itertools
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.opening import find_recordings, passed_over
from wheezewatch.devices.files.recording import Recording, open_recording
from wheezewatch.devices.frame import Frame, Sink, SourceError
from wheezewatch.devices.limits import check_name
from wheezewatch.devices.pacing import LIVE_FRAME_S, check_speed, play

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReplaySettings:
    """`files` are one take: a single file, or one for each site. A folder stands for the files in it."""

    bed: str
    files: tuple[Path, ...]
    choice: ChannelChoice = field(default_factory=ChannelChoice)
    speed: float = 1.0
    loop: bool = False

    def __post_init__(self) -> None:
        check_name(self.bed, "bed")
        check_speed(self.speed)
        if not self.files:
            raise ValueError("files is empty; it must name a recording")

    def open(self) -> Recording:
        return open_recording(find_recordings(self.files), self.choice, bed=self.bed)

    def warn_of_others(self) -> None:
        """Those files of a folder that are not played."""
        for warning in passed_over(self.files):
            log.warning("%s", warning)


def live_frames(recording: Recording, *, loop: bool) -> Iterator[Frame]:
    """Short frames. With `loop`, the index runs on from one pass to the next."""
    for turn in itertools.count() if loop else [0]:
        start_s = turn * recording.duration_s
        for frame in recording.frames(LIVE_FRAME_S):
            yield replace(frame, index=frame.index + round(start_s * frame.rate_hz))
        if turn == 0:
            for warning in recording.warnings:
                log.warning("%s", warning)


class ReplaySource:
    def __init__(self, settings: ReplaySettings) -> None:
        self._settings = settings

    async def run(self, sink: Sink) -> None:
        settings = self._settings
        recording = await asyncio.to_thread(settings.open)
        for stream in recording.streams:
            # A recording is not the patient in this bed, and must not pass into their history.
            sink.expect(settings.bed, stream.name, stream.kind, simulated=True, replayed=True)
        try:
            await play(live_frames(recording, loop=settings.loop), sink, settings.speed)
        except SourceError as error:
            sink.refuse("unreadable", str(error))
