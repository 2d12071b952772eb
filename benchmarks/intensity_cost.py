"""The CPU time that measuring intensity takes, beside that of the whole monitor."""

import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

from benchmarks.common import cpu_name
from training.common import print_table
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.dsp.intensity.power import BandMeter
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.stream.monitor.intensity.tracker import IntensityTracker
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames

DURATION_S = 30


def measure(rate_hz: float) -> list[str]:
    frames = list(SimulatedPatient(PatientSettings(rate_hz=rate_hz)).frames(DURATION_S))
    spent_s: list[float] = []

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started_s = time.thread_time()
            result = method(*arguments)
            spent_s.append(time.thread_time() - started_s)
            return result

        return call

    with (
        patch.multiple(BandMeter, add=timed(BandMeter.add), take=timed(BandMeter.take)),
        patch.multiple(IntensityTracker, take=timed(IntensityTracker.take)),
    ):
        timed(list)(monitor_frames(frames, MonitorSettings(), tiles=True))
    *parts_ms, whole_ms = (1000 * each_s / DURATION_S / len(SITES) for each_s in spent_s)
    return [f"{rate_hz:g} Hz", f"{sum(parts_ms):.2f}", f"{whole_ms:.1f}", f"{sum(parts_ms) / whole_ms:.1%}"]


if __name__ == "__main__":
    warm_up(MonitorSettings().cas)
    print(cpu_name())
    header = "Source", "Intensity, ms a channel-second", "Whole monitor", "Share"
    print_table(header, map(measure, (4000, 12_500, 48_000)))
