"""Analyses one long recording on several cores.

An analyzer forgets, so one that starts `MEMORY_S` early hears a piece just as one that heard all before it,
unless the microphone fell off before that.
Other processes each read and analyse a piece of one microphone. Their hops are then played, in order, through
the one monitor, whose own work is light.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import cast

from wheezewatch.devices.files.channels.streams import Stream
from wheezewatch.devices.files.recording import Recording
from wheezewatch.devices.frame import Frame
from wheezewatch.dsp.listening.analyzer import MEMORY_S, ChannelAnalyzer
from wheezewatch.dsp.listening.results import Hop
from wheezewatch.stream.findings import Finding
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.sound import Done, Task
from wheezewatch.stream.offline import FRAME_S, monitor_frames
from wheezewatch.stream.processes import hasty_pool

SHORTEST_PIECE_S = 4 * MEMORY_S
LONGEST_PIECE_S = 3600.0  # its hops wait in memory
SHORTEST_SHARED_S = 600.0  # of all microphones together; less is done before other processes have started


class UnseekableError(Exception):
    """A piece that was read by itself is not what the whole pass finds there."""


@dataclass(frozen=True)
class _Fed:
    """What an analyzer gave for one frame, and what it gives if the stretch ends there."""

    hops: list[Hop]
    was_lost: bool
    lost: bool
    held: list[Hop] | None = None

    def finish(self) -> list[Hop]:
        if self.held is None:
            raise UnseekableError
        return self.held


_Piece = dict[tuple[int, int], _Fed]  # by each frame's index and end
_Name = tuple[int, str, int]  # the piece's number, its stream, and the microphone's column


def _microphones(stream: Stream, settings: MonitorSettings) -> list[int]:
    names = stream.channels if stream.kind == "sound" else ()
    return [column for column, name in enumerate(names) if name != settings.ambient_channel]


def piece_count(recording: Recording, settings: MonitorSettings, cores: int) -> int:
    """For each microphone: as many as finish soonest on these cores. 0 if sharing would gain nothing."""
    duration_s = recording.duration_s
    microphones = sum(len(_microphones(stream, settings)) for stream in recording.streams)
    if cores == 1 or microphones * duration_s < SHORTEST_SHARED_S:
        return 0
    fewest = math.ceil(duration_s / LONGEST_PIECE_S)
    most = max(fewest, min(int(duration_s / SHORTEST_PIECE_S), fewest + cores))

    def time_s(count: int) -> float:
        return math.ceil(count * microphones / cores) * (duration_s / count + MEMORY_S * (count > 1))

    count = min(range(fewest, most + 1), key=time_s)
    return count if count * microphones > 1 else 0


def monitor_on_cores(
    recording: Recording, frames: Iterable[Frame], settings: MonitorSettings, cores: int
) -> Iterator[Finding]:
    """As `monitor_frames`, for the recording's own frames of `FRAME_S`. Raises `UnseekableError`."""
    if not (count := piece_count(recording, settings, cores)):
        yield from monitor_frames(frames, settings)
        return
    with hasty_pool(cores) as pool:
        yield from Pieces(recording, settings, count, pool, cores).findings(frames)


class Pieces:
    def __init__(
        self, recording: Recording, settings: MonitorSettings, count: int, pool: Executor, cores: int
    ) -> None:
        self._recording, self._settings, self._pool, self._count = recording, settings, pool, count
        self._frames_each = math.ceil(recording.duration_s / FRAME_S / count)
        self._streams = {stream.name: stream for stream in recording.streams}
        self._to_do: deque[_Name] = deque(
            (number, stream.name, column)
            for number in range(count)
            for stream in recording.streams
            for column in _microphones(stream, settings)
        )
        # Enough that no core waits while the monitor plays the oldest.
        self._most_begun = len(self._to_do) // count + 2 * cores
        self._begun: dict[_Name, Future[_Piece]] = {}
        self._lost: dict[str, tuple[int, list[bool]]] = {}  # by stream: where its last frame ended

    def findings(self, frames: Iterable[Frame]) -> Iterator[Finding]:
        playing: list[Frame] = []

        def noted() -> Iterator[Frame]:
            for frame in frames:
                playing[:] = [frame]
                yield frame

        def spread(_: Callable[[Task], Done], __: Sequence[Task]) -> list[Done]:
            # Of the analyzer that it gets back, the monitor itself calls only `finish`.
            return [(cast(ChannelAnalyzer, fed), fed.hops) for fed in self._fed(playing[0])]

        return monitor_frames(noted(), self._settings, spread=spread)

    def _fed(self, frame: Frame) -> list[_Fed]:
        stream = self._streams[frame.stream]
        number = min(frame.index // self._length(stream), self._count - 1)
        names = [(number, stream.name, column) for column in _microphones(stream, self._settings)]
        for old in [name for name in self._begun if name[1] == stream.name and name[0] < number]:
            self._begun.pop(old).cancel()
        while self._to_do and (len(self._begun) < self._most_begun or names[-1] not in self._begun):
            self._begin(self._to_do.popleft())
        try:
            fed = [self._begun[name].result().pop((frame.index, frame.end_index)) for name in names]
        except KeyError:
            raise UnseekableError from None
        end, lost = self._lost.get(stream.name, (-1, []))
        if end == frame.index and lost != [each.was_lost for each in fed]:
            raise UnseekableError
        self._lost[stream.name] = frame.end_index, [each.lost for each in fed]
        return fed

    def _begin(self, name: _Name) -> None:
        number, stream, column = name
        length = self._length(self._streams[stream])
        # The last runs on to the true end, since some formats only estimate their length.
        end = None if number == self._count - 1 else (number + 1) * length
        piece = self._streams[stream], column, number * length, end
        self._begun[name] = self._pool.submit(_analyze_piece, self._recording, self._settings, *piece)

    def _length(self, stream: Stream) -> int:
        return self._frames_each * round(FRAME_S * stream.rate_hz)


def _analyze_piece(
    recording: Recording, settings: MonitorSettings, stream: Stream, column: int, start: int, end: int | None
) -> _Piece:
    start_s, end_s = max(start / stream.rate_hz - MEMORY_S, 0), None if end is None else end / stream.rate_hz
    room = stream.channels.index(name) if (name := settings.ambient_channel) in stream.channels else None
    piece: _Piece = {}
    analyzer, last = None, (-1, -1)

    def finish() -> None:
        if analyzer is not None and last in piece:
            piece[last] = replace(piece[last], held=analyzer.finish())

    for frame in recording.frames(FRAME_S, start_s=start_s, end_s=end_s):
        if frame.stream != stream.name:
            continue
        if analyzer is None or frame.index != last[1]:
            finish()
            analyzer = ChannelAnalyzer(frame.rate_hz, frame.index, settings.cas)
        ambient = None if room is None else frame.samples[:, room]
        was_lost = analyzer.lost
        hops = analyzer.feed(frame.samples[:, column], ambient, effort="no-tiles")
        last = frame.index, frame.end_index
        if frame.index >= start:
            piece[last] = _Fed(hops, was_lost, analyzer.lost)
    finish()
    return piece
