"""Real sound through the real pipeline, as far as the screen."""

import statistics
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import pytest
from playwright.sync_api import expect

from support.monitors.served import bed_path
from support.waiting import free_port, wait_for
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.devices.zeromq.source import ZeroMqSettings, ZeroMqSource
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames

WHEEZY = "lung/sprsound/40976541_2.7_1_p1_3305.flac"
NORMAL = "lung/sprsound/40794825_4.2_0_p1_689.flac"

# The frequency of each pixel that has the spectrum's blues and greens, or the outline's orange.
COLOURED = """(canvas) => {
  const found = {spectrum: [], outline: []};
  if (!canvas.width) return found;
  const {data, width, height} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  for (let at = 0; at < data.length; at += 4) {
    const [red, green, blue] = data.subarray(at), hz = 1250 * (1 - at / 4 / width / height);
    if (red > 220 && green < 180 && blue < 140) found.outline.push(hz);
    else if (red < 40 && blue > 130) found.spectrum.push(hz);
  }
  return found;
}"""


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    warm_up(CasSettings())


@pytest.fixture
def send(monitor, data):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    receiving = monitor.spawn(ZeroMqSource(ZeroMqSettings(endpoint)).run(monitor.service))

    @contextmanager
    def send(recording, bed):
        command = [sys.executable, "-m", "wheezewatch.cli", "send", data / recording]
        with subprocess.Popen([*command, "--to", endpoint, "--bed", bed, "--speed", "2"]) as sender:
            yield
        assert sender.returncode == 0

    yield send
    monitor.cancel(receiving)


def drawn(place, what):
    return place.locator("canvas").first.evaluate(COLOURED)[what]


def test_a_wheezing_child_gives_tiles_events_and_an_alert(open_page, send):
    page = open_page("/live", bed="child")
    expect(page.locator("#banner")).to_contain_text("No such bed")
    with send(WHEEZY, "child"):
        strip = page.locator(".strip")
        wait_for(lambda: len(drawn(strip, "spectrum")) > 500, "the spectrum")
        wait_for(
            lambda: 450 < statistics.median(drawn(strip, "outline") or [0]) < 550, "outlines near 500 Hz"
        )
    expect(page.locator("#banner h2", has_text="Wheeze")).to_be_visible()
    expect(page.locator("#events li").nth(5)).to_contain_text("Wheeze")


def test_a_normal_child_gives_tiles_and_no_alert_until_the_sensor_falls_silent(monitor, open_page, send):
    page = open_page("/live", bed="well")
    expect(page.locator("#banner")).to_contain_text("No such bed")
    with send(NORMAL, "well"):
        wait_for(lambda: len(drawn(page.locator(".strip"), "spectrum")) > 500, "the spectrum")
    expect(page.locator("#banner")).to_contain_text("No signal from a sensor")
    expect(page.locator("#wheeze")).to_contain_text("Not known")
    alerts = monitor.http.get("/api/v1/alerts", params={"bed": "well"}).json()["items"]
    assert [alert for alert in alerts if alert["category"] == "physiological"] == []


def test_a_replay_is_not_called_a_simulated_patient(monitor, open_page):
    monitor.call(partial(monitor.service.expect, "tape", "chest", "sound", simulated=True, replayed=True))
    expect(open_page("/live", bed="tape").locator(".badge.simulated")).to_have_text("Replayed recording")
    expect(open_page("/ward").locator(".reference b", has_text="Replay")).to_have_count(1)


def test_a_simulated_wheeze_is_marked_as_such_and_can_be_seen_heard_and_judged(
    monitor, open_page, assert_accessible
):
    # Analysed beforehand, since a busy machine would shed the tiles of five live microphones.
    service, start = monitor.service, time.time() - 12
    frames = [
        replace(frame, time=start + frame.index / frame.rate_hz)
        for frame in SimulatedPatient(PatientSettings("sim", episodes=False)).frames(12, frame_s=1)
    ]
    for frame in {frame.stream: frame for frame in frames}.values():
        monitor.call(partial(service.expect, "sim", frame.stream, frame.kind, simulated=True))
        monitor.call(service.watchdog.hear, frame)
    monitor.call(service.recorder.flush)
    monitor.record(*monitor_frames(frames, MonitorSettings(clips=True), tiles=True))

    page = open_page("/live", bed="sim")
    expect(page.get_by_text("Simulated patient")).to_be_visible()
    expect(page.locator(".strip figcaption")).to_have_count(6)
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert_accessible(page)

    page.locator("#events a").first.click()
    dialog = page.get_by_role("dialog")
    wait_for(lambda: drawn(dialog, "outline"), "the event's spectrum")
    dialog.locator("audio").evaluate("audio => audio.play()")
    page.wait_for_function("() => document.querySelector('audio').currentTime > 0.2")
    assert dialog.locator("audio").evaluate("audio => audio.duration") > 2
    dialog.get_by_role("button", name="Wrong").click()
    expect(dialog.get_by_role("button", name="Wrong")).to_have_attribute("aria-pressed", "true")
    assert_accessible(page)
    events = monitor.http.get(f"{bed_path('sim')}/events", params={"limit": 1000}).json()["items"]
    assert [event["mark"] for event in events if event["mark"]] == ["wrong"]
