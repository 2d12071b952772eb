"""The viewer on a night from one microphone at 48 kHz, beside ten minutes of it. Needs Linux and Chromium.

The first picture is timed from the start of the command. Each tour then jumps to five places, zooms from
the whole to one breath, and pans, while the analysis is still running. The server's memory leaves out the
process that analyses.

Run: python -m benchmarks.viewer [--hours 8 | --file NIGHT] [--tours 4]
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from benchmarks.common import cpu_name
from benchmarks.monitor.against_release import write_night
from training.common import print_table
from training.corpus import load_corpora

DRAWN = "#lanes[aria-busy=false]"
# One turn of the wheel for each frame; gives the time from each frame to the next.
TOUR = """async places => {
  const lanes = document.querySelector("#lanes"), box = lanes.getBoundingClientRect(), gaps = [];
  const frame = () => new Promise(requestAnimationFrame);
  const turn = async (count, wheel) => {
    for (let last = await frame(); count--; ) {
      lanes.dispatchEvent(new WheelEvent("wheel", wheel));
      const now = await frame();
      gaps.push(now - last);
      last = now;
    }
    while (lanes.ariaBusy === "true") await frame();
  };
  for (const share of places) {
    const clientX = box.left + 42 + share * (box.width - 42);
    await turn(20, {deltaY: 250, clientX});
    await turn(35, {deltaY: -100, clientX});
    await turn(30, {deltaX: 60, clientX});
  }
  return gaps;
}"""


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure(browser: Browser, path: Path, labels: Path, tours: int) -> dict[str, float]:
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.set_default_timeout(0)
    chromium = page.context.new_cdp_session(page)
    chromium.send("Performance.enable", {"timeDomain": "threadTicks"})

    def metric(name: str) -> float:
        return next(
            m["value"] for m in chromium.send("Performance.getMetrics")["metrics"] if m["name"] == name
        )

    command = [sys.executable, "-m", "wheezewatch.cli", "view", path, "--no-browser", "--labels", labels]
    started_s = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as viewer:
        try:
            page.goto(viewer.stdout.readline().split()[-1])
            page.wait_for_selector(DRAWN)
            figures = {"First picture, s": time.monotonic() - started_s}
            figures["The server's CPU until then, s"] = cpu_s(viewer.pid)
            gaps_ms, before_s, rng = [], metric("TaskDuration"), np.random.default_rng(0)
            for tour in range(1, tours + 1):
                gaps_ms += page.evaluate(TOUR, rng.random(5).tolist())
                if tour in (1, tours):
                    chromium.send("HeapProfiler.collectGarbage")
                    figures[f"Server after tour {tour}, MB"] = resident_mb(viewer.pid)
                    heap = chromium.send("Runtime.getHeapUsage")
                    held = heap["usedSize"] + heap.get("backingStorageSize", 0)
                    figures[f"Page after tour {tour}, MB"] = held / 1e6
            figures["The page's CPU for a frame, ms"] = (
                1000 * (metric("TaskDuration") - before_s) / len(gaps_ms)
            )
        finally:
            page.close()
            viewer.terminate()
    return figures | {f"Frame, {share}th percentile, ms": np.percentile(gaps_ms, share) for share in (50, 95)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--file", type=Path, help="a long recording of your own")
    parser.add_argument("--tours", type=int, default=4)
    options = parser.parse_args()
    children = [recording for recording in load_corpora() if recording.set == "sprsound"]
    normal, wheezy = [r for r in children if r.label == "normal"][::3], [r for r in children if r.repeats_cas]
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        write_night(short := Path(scratch, "short.wav"), normal, wheezy, 1 / 6)
        if not (night := options.file):
            write_night(night := Path(scratch, "night.wav"), normal, wheezy, options.hours)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        peer, long = (
            measure(browser, path, Path(scratch, "labels"), options.tours) for path in (short, night)
        )
    print(cpu_name())
    rows = [
        [name, f"{peer[name]:.1f}", f"{long[name]:.1f}", f"{long[name] / peer[name]:.2f}"] for name in peer
    ]
    print_table(["", "Ten minutes", "The night", "Ratio"], rows)


if __name__ == "__main__":
    main()
