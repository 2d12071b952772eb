"""What phones, browsers and cameras write, and MP3, through PyAV.

FFmpeg is handed an open file and told its format. It never guesses, since among its formats are playlists,
which would have it open other files and URLs; and it is allowed no protocol with which to open any.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
import numpy as np

from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.files.formats.parts import Part, open_span

# A tag need not be UTF-8. Before version 19, PyAV must be told to bear that.
_ANY_TAGS: Any = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
_BLOCK_SAMPLES = 16_384
# A decoder needs the sound before a place to get that place right.
_RUN_UP_S = 1.0
# A browser stamps its packets as they arrive, so a smaller jump in their times is no gap.
_JITTER_S = 0.1
_LONGEST_S = 366 * 86_400
# Of the others, FFmpeg only estimates the length.
_STATE_THEIR_LENGTH = ("mov", "matroska", "caf", "avi", "asf")
_XING = re.compile(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(....)", re.S)
_FAULTS = av.FFmpegError, ValueError, EOFError


class _Run:
    """Gathers frames of one form, with no gap between them, into blocks of floats."""

    def __init__(self, index: int, first: Any, rate_hz: int, channels: int) -> None:
        self.form = _form(first)
        self.end = float(index)
        self._index, self._channels, self._stretch = index, channels, rate_hz / first.sample_rate
        self._fifo = av.AudioFifo()
        layout = None if first.layout.nb_channels == channels else "mono"
        self._converter = av.AudioResampler("flt", layout, rate_hz)

    def add(self, frame: Any) -> list[Block]:
        frame.pts = None
        self._fifo.write(frame)
        self.end += frame.samples * self._stretch
        return self._convert(self._fifo.read()) if self._fifo.samples >= _BLOCK_SAMPLES else []

    def finish(self) -> list[Block]:
        return (self._convert(self._fifo.read()) if self._fifo.samples else []) + self._convert(None)

    def _convert(self, frame: Any) -> list[Block]:
        blocks = []
        for each in self._converter.resample(frame):
            samples = np.asarray(each.to_ndarray(), np.float32).reshape(each.samples, -1)
            blocks.append((self._index, np.broadcast_to(samples, (each.samples, self._channels))))
            self._index += each.samples
        return blocks


def _form(frame: Any) -> tuple[int, int, str]:
    return frame.sample_rate, frame.layout.nb_channels, frame.format.name


class MediaFile(Container):
    """`demuxer` is FFmpeg's name for the format of the bytes in `span`."""

    is_audio = True

    def __init__(self, path: Path, span: range, demuxer: str) -> None:
        super().__init__(path)
        self._span, self._demuxer = span, demuxer
        with self._open() as stream:
            first = next(filter(None, self._frames(stream, lenient=True)), None)
            if first is None:
                raise self.fault("holds no sound that can be decoded")
            if (count := len(stream.container.streams.audio)) > 1:
                self.warn(f"has {count} sound tracks, of which only the first is read")
            self._rate_hz, self._origin_s, self._first_samples = (
                first.sample_rate,
                first.time or 0,
                first.samples,
            )
            # Integers of 64 bits are NumPy's default, not a converter's range.
            full_scale = None if stream.codec_context.name.startswith(("pcm_f", "pcm_s64")) else 1.0
            numbers = range(1, first.layout.nb_channels + 1)
            self.tracks = [Track(number, "", "", float(self._rate_hz), full_scale) for number in numbers]
            promised_s, slack_s = self._promise(stream)
        for _ in self.blocks(self.tracks[:1], _LONGEST_S * self._rate_hz):
            pass
        if self.duration_s < promised_s - slack_s:
            self.warn_of_cut(promised_s)

    def _promise(self, stream: Any) -> tuple[float, float]:
        """The length that the file states, or 0, and by how much whole sound may fall short of it."""
        own_s = float((stream.duration or 0) * stream.time_base)
        if self._demuxer == "mp3":
            with Part(self.path, self._span) as file:
                stated = _XING.search(file.read(64) or b"")
            return own_s if stated and int.from_bytes(stated[1]) > len(self._span) else 0.0, 0.1
        if self._demuxer not in _STATE_THEIR_LENGTH:
            return 0.0, 0.0
        return own_s or (stream.container.duration or 0) / av.time_base, 0.3 if own_s else 1.0

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with ExitStack() as cleanup:
            # Before these two there is only a tag, which FFmpeg skips by itself.
            span = range(self._span.stop) if self._demuxer in ("mp3", "aac") else self._span
            part: Any = cleanup.enter_context(open_span(self.path, span))
            options = {"protocol_whitelist": "none"} | (
                {"enable_drefs": "0"} if self._demuxer == "mov" else {}
            )
            try:
                file = av.open(part, "r", self._demuxer, container_options=options, **_ANY_TAGS)
            except _FAULTS:
                unclosed = "was not closed by its recorder, or " if self._demuxer == "mov" else ""
                raise self.fault(f"{unclosed}is a damaged sound file") from None
            cleanup.enter_context(file)
            if not file.streams.audio:
                raise self.fault("has no sound track")
            if file.streams.audio[0].codec_context is None:
                raise self.fault("has sound in a coding that cannot be read; convert it to WAV or FLAC")
            yield file.streams.audio[0]

    def _frames(self, stream: Any, *, lenient: bool) -> Iterator[Any]:
        """None stands for sound that is lost. `lenient` expects some at first, as after a seek."""
        read_to = 0
        try:
            for packet in stream.container.demux(stream):
                read_to = max(read_to, (packet.pos or 0) + packet.size)
                try:
                    frames = packet.decode()
                except _FAULTS:
                    frames = [self._stand_in(packet, lenient)]
                lenient = lenient and not any(frames)
                yield from frames
        except (*_FAULTS, IndexError):
            self.warn("ends in damaged sound, and is read as far as it goes")
        # An index or a picture may follow the sound, but is not nearly as large.
        if not stream.container.streams.video and read_to and read_to < 0.6 * len(self._span) - (1 << 20):
            self.warn_of_rest(len(self._span) - read_to)

    def _stand_in(self, packet: Any, lenient: bool) -> Any:
        """Where MP3 files were joined, their tags take the time of a frame."""
        decoder = packet.stream.codec_context
        if bytes(packet)[:3] in (b"ID3", b"TAG", b"APE") and packet.duration and decoder.format:
            count = round(packet.duration * packet.time_base * decoder.sample_rate)
            silence = av.AudioFrame(decoder.format, decoder.layout, count)
            silence.sample_rate = decoder.sample_rate
            for plane in silence.planes:
                plane.update(bytes(plane.buffer_size))
            return silence
        if not lenient:
            self.warn("is damaged in places, which are left out")
        return None

    def _index(self, frame: Any) -> int | None:
        if frame.pts is None or not 0 <= (time_s := frame.time - self._origin_s) < _LONGEST_S:
            return None
        # WebM rounds its times to a millisecond, but frames of one length fall on a grid.
        index, tick = time_s * self._rate_hz, frame.time_base * self._rate_hz
        off_grid = (index - self._first_samples + frame.samples / 2) % frame.samples - frame.samples / 2
        return round(float(index - off_grid if abs(off_grid) <= tick else index))

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        columns, end = [track.number - 1 for track in tracks], 0
        try:
            for index, samples in self._blocks_from(start):
                yield index, samples[:, columns]
                end = index + len(samples)
        except _FAULTS:
            self.warn("ends in damaged sound, and is read as far as it goes")
        self.duration_s = end / self._rate_hz or self.duration_s

    def _blocks_from(self, start: int) -> Iterator[Block]:
        """A seek may land late, or beyond the cut in a file. Then it is tried further back."""
        aim_s, back_s = min(start / self._rate_hz, self.duration_s or _LONGEST_S), _RUN_UP_S
        while aim_s > back_s:
            with self._open() as stream:
                try:
                    stream.container.seek(
                        int((self._origin_s + aim_s - back_s) / stream.time_base), stream=stream
                    )
                except _FAULTS:
                    break
                frames = self._frames(stream, lenient=True)
                # The very first may be shortened, as at the start of a file.
                first = next(islice(filter(None, frames), 1, None), None)
                if first and first.sample_rate != self._rate_hz:
                    break  # Where the rate changes on the way, the times of bare AAC are wrong.
                if first and (index := self._index(first)) is not None and index <= start:
                    yield from self._place(chain([first], frames), index)
                    return
            back_s = 8 * back_s if self.duration_s else aim_s
        with self._open() as stream:
            yield from self._place(self._frames(stream, lenient=False), 0)

    def _place(self, frames: Iterator[Any], index: int) -> Iterator[Block]:
        run, lost, rate_hz = None, False, self._rate_hz
        for frame in frames:
            if frame is None or not frame.samples:
                lost |= frame is None
                continue
            if run is None:
                run = _Run(index, frame, rate_hz, len(self.tracks))
            elif (
                late := lost or ((frame.time or 0) - self._origin_s) * rate_hz > run.end + _JITTER_S * rate_hz
            ) or _form(frame) != run.form:
                yield from run.finish()
                if frame.layout.nb_channels != len(self.tracks):
                    self.warn("changes its number of channels; from there on, each holds a mix of all")
                stated = self._index(frame) if late else None
                run = _Run(max(round(run.end), stated or 0), frame, rate_hz, len(self.tracks))
            lost = False
            yield from run.add(frame)
        yield from run.finish() if run else ()
