"""A Lab Streaming Layer (LSL) stream as a bed's sound, its flow, or both."""

import math
import os
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheezewatch.devices.blocking import BlockingSource, DeviceLostError
from wheezewatch.devices.flow_units import FLOW_UNITS, check_flow_unit, litres_per_second
from wheezewatch.devices.frame import Frame, Sink, SourceError
from wheezewatch.devices.limits import MAX_FLOW_L_S, MAX_SOUND, check_channels, check_name, check_rate
from wheezewatch.dsp.arrays import Floats

# Left to itself, LSL asks the whole network for streams, and any computer may answer.
THIS_COMPUTER_ONLY = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
AddressesOverride = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""
_SEARCH_S = 1.5
_ANSWER_S = 3.0
_READ_S = 0.1
_SILENT_S = 5.0
_BUFFERED_S = 30
# Senders stamp samples as they hand them over, so a smaller jump in their times is no gap.
_JITTER_S = 0.25


@dataclass(frozen=True)
class LslSettings:
    """`name` is the stream's. `channels` names its channels in order, with "" for one that is not used.

    The one named by `flow_channel` is airflow, in `flow_unit` or else in the unit that the stream states.
    `full_scale` is the sound's; without it, 1 for floats and the whole range for integers.
    """

    bed: str
    name: str
    channels: tuple[str, ...] = ("chest",)
    full_scale: float | None = None
    flow_channel: str | None = None
    flow_unit: str | None = None
    invert_flow: bool = False
    stream: str = "chest"

    def __post_init__(self) -> None:
        for what in ("bed", "name", "stream"):
            check_name(getattr(self, what), what)
        if self.flow_channel is None or self.sound_channels:
            check_channels(self.sound_channels)
        if (
            self.flow_channel is not None
            and self.channels.count(check_name(self.flow_channel, "flow_channel")) != 1
        ):
            raise ValueError(
                f"flow_channel is {self.flow_channel!r}, which is not once in {list(self.channels)}"
            )
        if self.flow_unit is not None:
            check_flow_unit(self.flow_unit, "flow_unit")
        if self.full_scale is not None and not 0 < self.full_scale < math.inf:
            raise ValueError(f"full_scale is {self.full_scale}; it must be above 0")

    @property
    def sound_channels(self) -> tuple[str, ...]:
        return tuple(name for name in self.channels if name and name != self.flow_channel)


def _library() -> Any:
    try:
        import pylsl

        if not (path := os.environ.get("LSLAPICFG")):
            pylsl.set_config_content(THIS_COMPUTER_ONLY)
    except ImportError:
        raise SourceError("an LSL input needs pylsl; install wheezewatch[lsl]") from None
    except RuntimeError:  # pylsl found no liblsl, or one that cannot be kept to this computer.
        raise SourceError(
            "an LSL input needs liblsl 1.17.7 or later, which pylsl does not bring on every computer; "
            "install it, and if it is not found, give its path in PYLSL_LIB"
        ) from None
    if path and not os.access(path, os.R_OK):
        raise SourceError(f"LSLAPICFG is {path}, which cannot be read")
    return pylsl


class LslSource(BlockingSource):
    """Waits for a stream that is absent. Once it has had one, it takes none from another computer."""

    def __init__(self, settings: LslSettings) -> None:
        super().__init__(f"the LSL stream of {settings.bed}")
        self._settings = settings
        self._host: str | None = None
        self._next_s = 0.0
        self._last_time: float | None = None

    def _announce(self, sink: Sink) -> None:
        if self._settings.sound_channels:
            sink.expect(self._settings.bed, self._settings.stream, "sound")
        if self._settings.flow_channel:
            sink.expect(self._settings.bed, "flow", "flow")

    def _frames(self) -> Generator[Frame, None, None]:
        pylsl = _library()
        # Its own recovery would take up any stream that looks alike, and hide the gap.
        inlet = pylsl.StreamInlet(self._find(pylsl), _BUFFERED_S, 0, False, pylsl.proc_clocksync)
        try:
            info = inlet.info(_ANSWER_S)
            flow_gain = self._check(info, pylsl)
            inlet.time_correction(_ANSWER_S)
            inlet.open_stream(_ANSWER_S)
            self._host = info.hostname()
            yield from self._read(inlet, pylsl, info.nominal_srate(), flow_gain)
        except (pylsl.util.LostError, pylsl.util.TimeoutError, pylsl.util.InternalError):
            raise DeviceLostError(f"{self._settings.name!r} has stopped answering") from None
        finally:
            inlet.close_stream()

    def _find(self, pylsl: Any) -> Any:
        name, streams = self._settings.name, pylsl.resolve_streams(_SEARCH_S)
        found = [each for each in streams if each.name() == name and self._host in (None, each.hostname())]
        if len(found) > 1:
            raise DeviceLostError(
                f"{len(found)} streams are called {name!r}, and one may be another patient's"
            )
        if not found:
            seen = ", ".join(sorted({f"{each.name()!r:.70}" for each in streams})[:20]) or "none"
            place = f" on {self._host!r}" if self._host else ""
            raise DeviceLostError(f"no stream{place} is called {name!r}; there are: {seen}")
        return found[0]

    def _check(self, info: Any, pylsl: Any) -> float:
        """The L/s in one unit of the flow channel, or 0 if there is none."""
        settings = self._settings
        try:
            if info.channel_format() == pylsl.cf_string or not info.nominal_srate():
                raise ValueError("it must carry numbers at a regular rate")
            if info.channel_count() < len(settings.channels):
                raise ValueError(
                    f"it has {info.channel_count()} channels, and {len(settings.channels)} are named"
                )
            check_rate(info.nominal_srate(), "sound" if settings.sound_channels else "flow")
            if settings.flow_channel is None:
                return 0.0
            channel = info.desc().child("channels").child("channel")
            for _ in range(settings.channels.index(settings.flow_channel)):
                channel = channel.next_sibling("channel")
            if (gain := litres_per_second(settings.flow_unit or channel.child_value("unit"))) is None:
                raise ValueError(f"it does not state its flow in {FLOW_UNITS}; give flow_unit")
        except ValueError as error:
            fault = SourceError if self._host is None else DeviceLostError
            raise fault(f"the LSL stream {settings.name!r} does not fit: {error}") from None
        return -gain if settings.invert_flow else gain

    def _read(self, inlet: Any, pylsl: Any, rate_hz: float, flow_gain: float) -> Iterator[Frame]:
        index, last_s, empty_reads = 0, math.nan, 0
        while not self._stopping.is_set():
            samples, stamps_s = inlet.pull_chunk(_READ_S, math.ceil(rate_hz), as_numpy=True)
            empty_reads = 0 if len(stamps_s) else empty_reads + 1
            if empty_reads * _READ_S > _SILENT_S:
                raise DeviceLostError(f"{self._settings.name!r} sends no samples")
            if empty_reads:
                continue
            now, ages_s = time.time(), np.nan_to_num(pylsl.local_clock() - stamps_s).clip(0, 2 * _BUFFERED_S)
            if math.isnan(last_s) and self._last_time is not None:
                absent_s = max(0, time.monotonic() - ages_s[0] - self._last_time)
                index = 1 + math.ceil((self._next_s + absent_s) * rate_hz)
            lost_s = np.diff(stamps_s, prepend=last_s) - 1 / rate_hz
            jumps = np.where((lost_s > max(_JITTER_S, 2 / rate_hz)) & (lost_s < 86_400), lost_s * rate_hz, 0)
            indexes = index + np.arange(len(samples)) + np.cumsum(np.rint(jumps).astype(np.int64))
            index, last_s = int(indexes[-1]) + 1, stamps_s[-1]
            self._next_s, self._last_time = index / rate_hz, time.monotonic() - ages_s[-1] + 1 / rate_hz
            yield from self._cut(samples, indexes, now - ages_s, rate_hz, flow_gain)

    def _cut(
        self, samples: Any, indexes: Any, times: Floats, rate_hz: float, flow_gain: float
    ) -> Iterator[Frame]:
        """Frames without the samples that are not finite, or out of range. Flow goes first."""
        settings = self._settings
        whole_range = -float(np.iinfo(samples.dtype).min) if samples.dtype.kind == "i" else 1.0
        flow = (settings.flow_channel,) if settings.flow_channel else ()
        for is_flow, names in ((True, flow), (False, settings.sound_channels)):
            gain = flow_gain if is_flow else 1 / (settings.full_scale or whole_range)
            values = samples[:, [settings.channels.index(name) for name in names]] * np.float64(gain)
            usable = np.flatnonzero((np.abs(values) <= (MAX_FLOW_L_S if is_flow else MAX_SOUND)).all(axis=1))
            for run in np.split(usable, np.flatnonzero(np.diff(indexes[usable]) > 1) + 1):
                if names and len(run):
                    rest = int(indexes[run[0]]), values[run].astype(np.float32), float(times[run[0]])
                    if is_flow:
                        yield Frame(settings.bed, "flow", "flow", rate_hz, ("flow",), *rest)
                    else:
                        yield Frame(settings.bed, settings.stream, "sound", rate_hz, names, *rest)
