"""The service's memory over an accelerated day with one five-microphone bed, clips, and a viewer.

An hour of signal takes about four minutes.

Run: python -m benchmarks.monitor.memory [--hours 24]
"""

import argparse

from benchmarks.common import cpu_name
from benchmarks.monitor.rig import running
from training.common import print_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    hours, resident_mb = parser.parse_args().hours, []
    with running(config="analysis.clips = true") as rig:
        for hour in range(1, hours + 1):
            rig.play(1, 3600, query="bed=bed-0")
            resident_mb.append(rig.metric("process_resident_memory_bytes") / 1e6)
            print(f"hour {hour}: {resident_mb[-1]:.1f} MB", flush=True)
        events, stored_mb = (
            rig.metric("wheezewatch_events_total"),
            rig.metric("wheezewatch_store_bytes") / 1e6,
        )
    print(cpu_name())
    growth = max(resident_mb) / resident_mb[0] - 1
    print_table(
        ["Hours", "Events", "Stored", "After the first hour", "Most", "Growth"],
        [
            [
                hours,
                f"{events:,.0f}",
                *(f"{mb:.0f} MB" for mb in (stored_mb, resident_mb[0], max(resident_mb))),
                f"{growth:.1%}",
            ]
        ],
    )


if __name__ == "__main__":
    main()
