"""One take, in one file or several, as frames in order of time."""

import heapq
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, repeat
from pathlib import Path

import numpy as np

from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.channels.streams import Stream, plan_streams
from wheezewatch.devices.files.container import Block, Container, reading
from wheezewatch.devices.files.opening import open_container
from wheezewatch.devices.files.screening import Screen
from wheezewatch.devices.files.table.reader import TableFile
from wheezewatch.devices.frame import Frame, SourceError


class Recording:
    """Some faults show only in reading, so `warnings` and `duration_s` are final after `frames`."""

    def __init__(self, containers: Sequence[Container], streams: Sequence[Stream], bed: str) -> None:
        self.streams = tuple(streams)
        self._containers = containers
        self._bed = bed

    @property
    def duration_s(self) -> float:
        return max(container.duration_s for container in self._containers)

    @property
    def warnings(self) -> list[str]:
        return [warning for container in self._containers for warning in container.warnings]

    def frames(
        self, frame_s: float = 1.0, *, start_s: float = 0.0, end_s: float | None = None
    ) -> Iterator[Frame]:
        """Frames of at most `frame_s`. Where samples are missing, `index` jumps.

        With `start_s` or `end_s`, only that stretch is read, and `index` still counts from the start of
        the recording. What is said of the whole, such as that a channel is silent, needs a whole pass.
        """
        if not 0 <= start_s < math.inf or not (end_s is None or start_s <= end_s):
            raise ValueError(
                f"the stretch is from {start_s} to {end_s} s; it must run forward from 0 or later"
            )
        each = [self._stream_frames(stream, frame_s, start_s, end_s) for stream in self.streams]
        # Flow goes first, so that a wheeze's phase is known by the time that it is found.
        return heapq.merge(*reversed(each), key=lambda frame: frame.index / frame.rate_hz)

    def _stream_frames(
        self, stream: Stream, frame_s: float, start_s: float, end_s: float | None
    ) -> Iterator[Frame]:
        rate_hz = stream.rate_hz
        start = round(start_s * rate_hz)
        end = sys.maxsize if end_s is None else round(min(end_s * rate_hz, sys.maxsize))
        whole = start == 0 and end_s is None
        beside = [each for each in self.streams if each.kind == stream.kind and each is not stream]
        screen = Screen(stream, judge_sign=whole, alone=not beside)
        with reading(stream.parts[0][0].path):
            for index, block in _side_by_side(stream, max(1, round(frame_s * rate_hz)), start, end):
                for first, samples in screen.usable_runs(index, block):
                    yield Frame(self._bed, stream.name, stream.kind, rate_hz, stream.channels, first, samples)
        if whole:
            screen.report()


def open_recording(
    paths: str | Path | Iterable[str | Path], choice: ChannelChoice | None = None, *, bed: str = "recording"
) -> Recording:
    """Open files that were recorded together: one file, or one for each site of the chest."""
    files = [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    if not files:
        raise SourceError("no recording was given")
    choice = choice or ChannelChoice()
    takes = [open_container(path, choice.rate_hz) for path in files]
    flow_file = open_container(Path(choice.flow_file), choice.rate_hz) if choice.flow_file else None
    with reading(files[0]):
        streams = plan_streams(takes, flow_file, choice)
    containers = [*takes, *filter(None, [flow_file])]
    _warn_of_idle_options(containers, streams, choice)
    if flow_file:
        _warn_of_other_length(flow_file, max(take.duration_s for take in takes))
    return Recording(containers, streams, bed)


def _warn_of_idle_options(
    containers: Sequence[Container], streams: Sequence[Stream], choice: ChannelChoice
) -> None:
    if choice.rate_hz and not any(isinstance(container, TableFile) for container in containers):
        containers[0].warn("states its own rate, so --rate-hz is ignored")
    if (choice.flow_unit or choice.invert_flow) and not any(stream.kind == "flow" for stream in streams):
        containers[0].warn("has no channel that is known to be airflow; give --flow-channel or --flow")


def _warn_of_other_length(flow_file: Container, sound_s: float) -> None:
    """That is how the wrong file shows, or times in the wrong unit."""
    if not math.isclose(flow_file.duration_s, sound_s, rel_tol=0.1, abs_tol=2):
        flow_file.warn(
            f"lasts {flow_file.duration_s:.1f} s and the sound {sound_s:.1f} s; "
            "they are taken to start together"
        )


def _between(blocks: Iterable[Block], start: int, end: int) -> Iterator[Block]:
    for index, samples in blocks:
        yield max(index, start), samples[max(0, start - index) : max(0, end - index)]
        if index + len(samples) >= end:
            break


def _recut(blocks: Iterable[Block], length: int) -> Iterator[Block]:
    """Blocks of one length that start at its multiples, with NaN where there were no samples."""
    held: Block | None = None
    for index, samples in blocks:
        while len(samples):
            start = index - index % length
            if held and held[0] != start:
                yield held
                held = None
            held = held or (start, np.full((length, samples.shape[1]), np.nan, samples.dtype))
            count = min(len(samples), start + length - index)
            held[1][index - start : index - start + count] = samples[:count]
            index, samples = index + count, samples[count:]
    if held:
        yield held


def _side_by_side(stream: Stream, length: int, start: int, end: int) -> Iterator[Block]:
    """With NaN in the channels of a file that has no samples there."""
    parts = [
        zip(_recut(_between(container.blocks(tracks, start), start, end), length), repeat(number))
        for number, (container, tracks) in enumerate(stream.parts)
    ]
    absent = [np.full((length, len(tracks)), np.nan, np.float32) for _, tracks in stream.parts]

    def index_of(numbered: tuple[Block, int]) -> int:
        return numbered[0][0]

    for index, group in groupby(heapq.merge(*parts, key=index_of), key=index_of):
        blocks = absent.copy()
        for (_, samples), number in group:
            blocks[number] = samples
        yield index, np.hstack(blocks) if len(blocks) > 1 else blocks[0]
