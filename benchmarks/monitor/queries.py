"""How long the pages' queries take over HTTP, with a month of one wheezy bed stored.

Run: python -m benchmarks.monitor.queries [--days 30]
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from benchmarks.common import cpu_name
from benchmarks.monitor.rig import LOOP_S, running, simulated_frames
from training.common import print_table
from wheezewatch.stream.findings import Stored, stable_id
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.store.store import Store

HOUR, DAY = 3600, 86_400
WHEEZY_HOURS = 4  # of each day


def fill(store: Store, since: float, until: float) -> None:
    """What the monitor finds in the simulated patient, over and over."""
    found = [
        each for each in monitor_frames(simulated_frames(), MonitorSettings()) if isinstance(each, Stored)
    ]
    calm = [each for each in found if each.type not in ("cas", "alert")]
    for start in range(int(since) // 60 * 60, int(until), LOOP_S):
        store.save(
            [
                each.model_copy(update={"id": stable_id(each.id, start), "time": start + each.time})
                for each in (found if start % DAY < WHEEZY_HOURS * HOUR else calm)
                if each.type != "alert" or each.state == "closed"
            ]
        )


def queries(now: float) -> dict[str, str]:
    def last(seconds: int) -> str:
        return f"since={now - seconds}&until={now}"

    steps = {
        "an hour": (HOUR, 60),
        "12 hours": (12 * HOUR, 300),
        "a day": (DAY, 600),
        "a week": (7 * DAY, HOUR),
        "a month": (30 * DAY, 4 * HOUR),
    }
    wheezy = (now - DAY) // DAY * DAY
    names = "before_since", "before_until", "after_since", "after_until"
    takes = urlencode(dict(zip(names, (wheezy + at_s for at_s in (0, 120, 1200, 1320)), strict=True)))
    month = f"{last(30 * DAY)}&limit=1000"
    return {
        **{
            f"Trends of {name}": f"beds/demo/trends?{last(span)}&step_s={step}"
            for name, (span, step) in steps.items()
        },
        "Latest events": "beds/demo/events",
        "1,000 events from three weeks ago": f"beds/demo/events?until={now - 21 * DAY}&limit=1000",
        "A month's alerts": f"alerts?bed=demo&{month}",
        "A month's notes": f"beds/demo/notes?{month}",
        "A month's gaps": f"beds/demo/gaps?{month}",
        "Intensity of 1,000 breaths": f"beds/demo/intensity?{month}",
        "An hour's curves": f"beds/demo/curves?{last(HOUR)}",
        "Two manoeuvres compared": f"beds/demo/comparison?{takes}",
        "Left against right, for a week": f"beds/demo/balance?{last(7 * DAY)}&step_s={HOUR}",
        "Audit trail": "audit",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    days, now, rows = parser.parse_args().days, time.time(), []
    with TemporaryDirectory() as scratch:
        with Store(Path(scratch)) as store:
            fill(store, now - days * DAY, now)
            print(f"{cpu_name()}; {store.last_sequence():,} records in {store.used_bytes() / 1e6:,.0f} MB")
        with running(data_dir=Path(scratch), config="store.max_mb = 1e5") as rig:
            for name, path in queries(now).items():
                times_ms = []
                for _ in range(3):
                    started_s = time.monotonic()
                    size = len(rig.get(f"api/v1/{path}"))
                    times_ms.append(1000 * (time.monotonic() - started_s))
                rows.append([name, f"{size / 1000:.0f}", f"{max(times_ms):.0f}"])
    print_table(["Query", "Answer (kB)", "Slowest of three (ms)"], rows)


if __name__ == "__main__":
    main()
