import time
from itertools import takewhile

from playwright.sync_api import expect

from support.beds import cut, interleaved, only, steady_flow
from support.monitors.served import bed_path
from support.takes import BASES, made_take, simulate
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.devices.simulator.source import SimulatorSource
from wheezewatch.stream.findings import BreathHold, BreathIntensity, FlowTrace
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.service.beds.bed import Watch


def listening_bed(monitor):
    """A bed whose sensors count as live, so that the test can hand it findings at its own pace."""
    name = monitor.new_bed()
    bed = monitor.service.roster.beds[name]
    bed.streams = {kind: Watch(kind=kind, live=True, patience_s=1e9) for kind in ("sound", "flow")}
    return name


def test_curves_and_sides_appear_as_breaths_come(monitor, open_page, assert_accessible):
    bed = listening_bed(monitor)
    page = open_page("/lungs", bed=bed)
    expect(page.locator("#curves")).to_have_attribute("data-empty", "No breath was measured in this time.")
    monitor.record(
        *made_take(bed=bed, time=time.time() - 60, breaths=15, left_db=-10, background="pauses").breaths
    )
    expect(page.locator("[data-site=left-base]")).to_contain_text("dB per L/s")
    expect(page.locator("[data-site=left-base]")).to_contain_text("the quietest pauses")
    expect(page.locator("[data-place=base][data-beyond]")).to_contain_text("dB quieter")
    page.get_by_label("Alert from").check()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("The alert is on.")).to_be_visible()
    expect(page.get_by_label("Left less right at base")).to_be_visible()
    assert monitor.service.thresholds(bed).asymmetry_alert
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert_accessible(page)


def test_a_calibration_is_made_on_the_page_and_outlives_a_change_of_preset(monitor, open_page):
    bed = listening_bed(monitor)
    monitor.record(*made_take(bed=bed, time=time.time() - 40, breaths=8).breaths)
    page = open_page("/lungs", bed=bed)
    page.get_by_role("button", name="Calibrate").click()
    page.get_by_role("button", name="Start").click()
    expect(page.get_by_text("Listening for the first breath.")).to_be_visible()
    monitor.record(*made_take(bed=bed, time=time.time() + 5, breaths=10, left_db=-4).breaths)
    expect(page.locator("dialog pre")).to_contain_text('"left-base" = ')
    settings = open_page("/settings", bed=bed)
    settings.get_by_role("button", name="Child").click()
    settings.get_by_role("button", name="Save thresholds").click()
    expect(settings.get_by_text("The thresholds are saved.")).to_be_visible()
    assert abs(monitor.service.thresholds(bed).microphone_gains_db["left-base"] - 4) < 0.7


def test_breaths_are_called_calibrated_only_once_they_are(monitor, open_page):
    bed, now = listening_bed(monitor), time.time()
    monitor.record(*made_take(bed=bed, time=now - 90, breaths=10, left_db=-9).breaths)
    gains = {"microphone_gains_db": {"left-base": 9}}
    monitor.http.put(f"{bed_path(bed)}/thresholds", json=gains).raise_for_status()
    card = open_page("/lungs", bed=bed).locator("[data-place=base]")
    expect(card).to_contain_text("10 breaths · from before the calibration")
    monitor.record(*made_take(1, bed=bed, time=now - 40, breaths=8, left_db=-9, correction_db=9).breaths)
    expect(card).to_contain_text("8 breaths · calibrated")
    expect(card).not_to_have_attribute("data-beyond", "")


def test_quiet_breathing_and_skipped_steps_are_no_manoeuvre(monitor, open_page):
    bed = listening_bed(monitor)
    flow_l_s = steady_flow(50, per_min=30)
    flow_l_s[2000:2200] *= 3  # a sigh
    frames = cut(flow_l_s, "flow", 1, bed=bed, time=time.time())
    first, *others = only(monitor_frames(frames, MonitorSettings()), FlowTrace)
    monitor.record(first)
    page = open_page("/manoeuvre", bed=bed, script="performance.now = () => 0")
    page.get_by_role("button", name="Start").click()
    for _ in range(4):
        page.locator("#next").click()
    expect(page.locator("#detail")).to_contain_text("too few breaths")
    page.get_by_role("button", name="Start").click()
    page.locator("#next").click()
    monitor.record(*others)
    expect(page.locator("#detail")).to_contain_text("all about as deep")
    expect(page.locator("#coverage [data-covered]")).to_have_count(0)
    assert not monitor.http.get(f"{bed_path(bed)}/manoeuvres").json()["items"]


def test_a_simulated_patient_follows_the_coaching_and_takes_a_dose(monitor, open_page):
    source = monitor.spawn(SimulatorSource(PatientSettings(rate_hz=4000)).run(monitor.service))
    try:
        page = open_page("/manoeuvre", bed="demo")
        page.get_by_role("button", name="Give a simulated dose").click()
        expect(page.get_by_text("The dose is given")).to_be_visible()
        page.get_by_role("button", name="Start").click()
        expect(page.locator("#instruction")).to_contain_text("deeper")
    finally:
        monitor.cancel(source)
    assert "Simulated dose" in monitor.http.get(f"{bed_path('demo')}/notes").text


def test_the_manoeuvre_is_coached_saved_and_compared(monitor, open_page, assert_accessible):
    bed, start = listening_bed(monitor), time.time() + 200
    earlier = {"since": start - 190, "until": start - 60}
    monitor.record(*made_take(bed=bed, time=start - 180, gain_db=-5).breaths)
    monitor.http.post(f"{bed_path(bed)}/manoeuvres", json=earlier).raise_for_status()
    sound, flow_l_s = simulate(70)
    frames = interleaved(
        cut(sound, "sound", 1, channels=BASES, bed=bed, time=start),
        cut(flow_l_s, "flow", 1, bed=bed, time=start),
    )
    kinds = FlowTrace | BreathIntensity | BreathHold
    coming = [finding for finding in monitor_frames(frames, MonitorSettings()) if isinstance(finding, kinds)]
    # A clock that stands still keeps the flow from timing out between the steps.
    page = open_page("/manoeuvre", bed=bed, script="performance.now = () => 0")

    def play_until(end_s, words):
        due = list(takewhile(lambda finding: finding.start_s < end_s, coming))
        del coming[: len(due)]
        monitor.record(*due)
        expect(page.locator("#instruction")).to_contain_text(words)

    expect(page.locator("body")).to_have_attribute("data-link", "live")
    play_until(0, "No airflow signal")
    play_until(0.5, "Sit upright")
    page.get_by_role("button", name="Start").click()
    play_until(4, "hold still")
    play_until(25, "deeper")
    page.reload()
    expect(page.locator("#instruction")).to_contain_text("deeper")
    play_until(48, "gentler")
    play_until(70, "Done")
    expect(page.locator("#coverage [data-covered]")).to_have_count(4)
    expect(page.locator("#after option")).to_have_count(3)
    expect(page.locator("#findings")).not_to_be_empty()
    expect(page.locator("#simulated")).to_be_hidden()
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#findings")).to_contain_text("left-base: breath sound rose")
    assert "<svg" in monitor.http.get(page.locator("#report").get_attribute("href")).text
    assert_accessible(page)
