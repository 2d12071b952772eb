"""Reads the port, and gives its readings their times."""

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheezewatch.devices.blocking import BlockingSource, DeviceLostError
from wheezewatch.devices.flow_units import check_flow_unit
from wheezewatch.devices.frame import Frame, Sink
from wheezewatch.devices.limits import MAX_FLOW_L_S, check_name, check_rate
from wheezewatch.devices.serial_flow.lines import LineParser
from wheezewatch.dsp.arrays import Floats

_READ_S = 0.05
_READ_BYTES = 16_384
_GRID_HZ = 100.0
_GAP_S = 0.5
# If we were held up for longer, the port has probably dropped lines.
_BUFFERED_S = 3.0
# Opening the port resets many boards, which then take a few seconds to start.
_SILENT_S = 6.0


@dataclass(frozen=True)
class SerialFlowSettings:
    """The flow is (number - `zero`) x `scale`, in `unit`. `column` counts a line's numbers from 1.

    With `rate_hz`, each line is one sample. Without it, lines are timed by their arrival.
    """

    bed: str
    port: str
    baud: int = 115_200
    rate_hz: float | None = None
    column: int = 1
    unit: str = "L/s"
    scale: float = 1.0
    zero: float = 0.0
    invert_flow: bool = False

    def __post_init__(self) -> None:
        check_name(self.bed, "bed")
        check_flow_unit(self.unit, "unit")
        if self.rate_hz is not None:
            check_rate(self.rate_hz, "flow")
        if not 300 <= self.baud <= 12_000_000:
            raise ValueError(f"baud is {self.baud}; it must be from 300 to 12000000")
        if self.column < 1:
            raise ValueError(f"column is {self.column}; the first number in a line is column 1")
        if not (self.scale and math.isfinite(self.scale) and math.isfinite(self.zero)):
            raise ValueError(
                f"scale is {self.scale} and zero is {self.zero}; both must be finite, and scale not 0"
            )


class Timekeeper:
    """Turns batches of readings into stretches of evenly spaced samples."""

    def __init__(self, rate_hz: float | None) -> None:
        self.rate_hz = rate_hz or _GRID_HZ
        self._by_arrival = rate_hz is None
        self._index = 0
        self._last: tuple[float, float] | None = None

    def place(self, readings: Floats, now_s: float, *, after_gap: bool) -> tuple[int, Floats]:
        """The first index and the samples, for readings that came between the last call and `now_s`."""
        last_s, last_reading = self._last or (now_s, 0.0)
        elapsed = (now_s - last_s) * self.rate_hz
        if not self._by_arrival:
            self._index += max(1, round(elapsed) - len(readings)) if after_gap and self._last else 0
            samples = readings
        elif after_gap or now_s - last_s > _BUFFERED_S:
            self._index += max(1, round(elapsed) - 1) if self._last else 0
            samples = readings[-1:]
        else:
            # What is left of a sample's time is carried over, so that the grid keeps to the clock.
            now_s = last_s + int(elapsed) / self.rate_hz
            arrivals = np.linspace(0, elapsed, len(readings) + 1)
            samples = np.interp(np.arange(1, int(elapsed) + 1), arrivals, [last_reading, *readings])
        self._last = now_s, float(readings[-1])
        self._index += len(samples)
        return self._index - len(samples), samples


class SerialFlowSource(BlockingSource):
    def __init__(self, settings: SerialFlowSettings) -> None:
        super().__init__(f"the flow sensor of {settings.bed}")
        self._settings = settings
        self._timekeeper = Timekeeper(settings.rate_hz)

    def _announce(self, sink: Sink) -> None:
        sink.expect(self._settings.bed, "flow", "flow")

    def _frames(self) -> Generator[Frame, None, None]:
        import serial

        settings = self._settings
        try:
            port = serial.Serial(settings.port, settings.baud, timeout=_READ_S, exclusive=True)
        except Exception as error:  # pyserial lets the errors of termios through, beside its own.
            hint = "; on Linux, join the group dialout" if "Permission denied" in str(error) else ""
            raise DeviceLostError(f"{settings.port}: {error}{hint}") from None
        try:
            with port:
                yield from self._read(port)
        except OSError as error:
            raise DeviceLostError(f"{settings.port}: {error}") from None

    def _read(self, port: Any) -> Iterator[Frame]:
        settings, parser = self._settings, LineParser(self._settings.column)
        gain = check_flow_unit(settings.unit, "unit") * settings.scale * (-1 if settings.invert_flow else 1)
        # Counted in reads and not by the clock: while this process is held up, the port keeps what comes.
        empty_reads, started = 0, False
        while not self._stopping.is_set():
            flow = (np.array(parser.feed(port.read(_READ_BYTES))) - settings.zero) * gain
            flow = flow[np.abs(flow) <= MAX_FLOW_L_S]
            if not len(flow):
                if (empty_reads := empty_reads + 1) * _READ_S > _SILENT_S:
                    raise DeviceLostError(self._complaint(parser.last_line))
                continue
            after_gap = not started or empty_reads * _READ_S > _GAP_S
            empty_reads, started = 0, True
            index, samples = self._timekeeper.place(flow, time.monotonic(), after_gap=after_gap)
            if len(samples):
                rate_hz, column = self._timekeeper.rate_hz, samples[:, None].astype(np.float32)
                first_time = time.time() - len(samples) / rate_hz
                yield Frame(settings.bed, "flow", "flow", rate_hz, ("flow",), index, column, first_time)

    def _complaint(self, last_line: str) -> str:
        settings = self._settings
        if not last_line:
            return f"{settings.port} sends no lines; check the cable, and that baud is {settings.baud}"
        return (
            f"{settings.port} sends no flow within {MAX_FLOW_L_S} L/s in column {settings.column}; "
            f"check baud, column, unit, scale and zero against its last line, {last_line!r:.80}"
        )
