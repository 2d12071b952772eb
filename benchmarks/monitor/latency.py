"""The time from the end of an event to its arrival on the WebSocket, with frames sent in real time.

Simultaneous pitches are reported as a group, once the last of them has ended.

Run: python -m benchmarks.monitor.latency [--seconds 120]
"""

import argparse
import threading
import time
from collections.abc import Sequence

import numpy as np

from benchmarks.common import cpu_name
from benchmarks.monitor.rig import next_message, running
from training.common import data_folder, print_table
from wheezewatch.devices import open_recording
from wheezewatch.devices.frame import Frame
from wheezewatch.devices.pacing import LIVE_FRAME_S, due_s
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings


def measure(frames: Sequence[Frame]) -> list[str]:
    delays_s: list[float] = []
    groups_s: dict[str, float] = {}
    with running() as rig, rig.watch(f"bed={frames[0].bed}") as socket:
        rig.sender.wait_for_monitor()
        cpu_s, started_s = rig.metric("process_cpu_seconds_total"), time.monotonic()

        def send() -> None:
            for frame in frames:
                time.sleep(max(started_s + due_s(frame, 1) - time.monotonic(), 0))
                rig.sender.send(frame)

        (sending := threading.Thread(target=send)).start()
        while sending.is_alive():
            if (message := next_message(socket))["type"] == "cas":
                delays_s.append(time.monotonic() - started_s - message["end_s"])
                groups_s[message["group"]] = min(groups_s.get(message["group"], np.inf), delays_s[-1])
        load = (rig.metric("process_cpu_seconds_total") - cpu_s) / (time.monotonic() - started_s)
    figures = [*np.percentile(delays_s, [50, 95]), np.percentile(list(groups_s.values()), 95)]
    return [str(len(delays_s)), *(f"{each:.2f}" for each in figures), f"{load:.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    patient = SimulatedPatient(PatientSettings(episodes=False))
    take = open_recording(sorted(data_folder().glob("lung/icbhi/107_3p2_*")))
    beds = {
        "Simulated: five microphones at 12,500 Hz, and flow": patient.frames(parser.parse_args().seconds),
        "ICBHI 107_3p2: seven sites": take.frames(LIVE_FRAME_S),
    }
    print(cpu_name())
    header = [
        "Bed",
        "Events",
        "Median (s)",
        "95th percentile (s)",
        "The same, from a group's end (s)",
        "Of one core",
    ]
    print_table(header, [[name, *measure(list(frames))] for name, frames in beds.items()])


if __name__ == "__main__":
    main()
