import re
import threading
import time

import pytest
from playwright.sync_api import expect

from support.browsing import LISTEN, wait_until
from support.monitors.served import bed_path
from support.night import alert_at
from support.waiting import wait_for
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

# A driven browser counts as touched already, so the block that people meet is put back.
BLOCK = """
window.AudioContext = class extends AudioContext { constructor() { super(); this.suspend(); } };
"""


@pytest.fixture
def bed(monitor):
    return monitor.new_bed()


@pytest.fixture
def page(open_page, bed):
    page = open_page("/live", bed=bed, script=LISTEN)
    expect(page.locator("#banner")).to_contain_text("No signal")
    page.locator("h1").click()
    expect(page.locator("#sound-blocked")).to_be_hidden()
    return page


def test_each_priority_has_its_own_colour_words_and_sound(monitor, bed, page, assert_accessible):
    row, colours = page.locator(".banner-row"), set()
    for priority, pulses in (("low", 2), ("medium", 3), ("high", 10)):
        monitor.record(alert_at(bed, 1e9, priority))
        expect(row).to_contain_text(f"{priority.title()} priority")
        wait_until(page, f"bursts.at(-1) === {pulses}")
        colours.add(row.evaluate("row => getComputedStyle(row).backgroundColor"))
        assert_accessible(page)
    assert len(colours) == 3
    # A bed's page may be beside the chest, whose analysis must not hear it.
    assert page.evaluate("[pitch, shape]") == [ANALYSIS_RATE_HZ, "sine"]
    expect(page).to_have_title(re.compile("^!!! Wheeze"))


def test_acknowledging_ends_the_sound_and_keeps_the_alert_in_sight(monitor, bed, page):
    monitor.record(alert_at(bed, time.time()))
    wait_until(page, "window.sounding")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".banner-row")).to_contain_text(re.compile("Repeated wheeze.*Acknowledged"))
    wait_until(page, "!sounding")
    page.get_by_role("link", name="Settings").click()
    expect(page.locator("#audit tr").first).to_contain_text(re.compile("Alert acknowledged.*operator"))


def test_a_high_alert_that_has_ended_stays_until_it_is_acknowledged(monitor, bed, page):
    monitor.record(alert_at(bed, 1e9, "high"), alert_at(bed, 1e9, "high", ended_time=1e9 + 20))
    expect(page.locator(".banner-row")).to_contain_text("ended 01:47:00")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#banner")).not_to_contain_text("Wheeze")


def test_an_alert_that_sounds_can_be_answered_behind_many_others(monitor, bed, page):
    for number in range(4):
        monitor.record(alert := alert_at(bed, 1e9 + number))
        monitor.call(monitor.service.actions.acknowledge, alert.id, "test")
    monitor.record(alert_at(bed, 2e9, "low", kind="sensor-clipped"))
    expect(page.locator('.banner-row[data-tone="low"]').get_by_role("button")).to_be_visible()
    expect(page.locator("#banner")).to_contain_text("and 1 more alert")


def test_an_audio_pause_counts_down_and_ends_by_itself(monitor, bed, page):
    monitor.record(alert_at(bed, time.time()))
    wait_until(page, "window.sounding")
    page.get_by_role("button", name="Pause audio").click()
    expect(page.locator("#audio-pause")).to_have_text(re.compile(r"Audio paused 1:\d\d"))
    wait_until(page, "!sounding")
    expect(page.locator("#banner")).to_contain_text("Repeated wheeze")
    monitor.http.post(f"{bed_path(bed)}/audio-pause", json={"duration_s": 0.5}).raise_for_status()
    expect(page.locator("#audio-pause")).to_have_text("Pause audio")
    wait_until(page, "sounding")


def test_standby_is_said_plainly_and_holds_alerts_back(monitor, bed, page, assert_accessible):
    monitor.record(alert_at(bed, time.time()))
    page.get_by_role("button", name="Standby").click()
    assert_accessible(page)
    page.get_by_role("button", name="15 min").click()
    expect(page.locator("#banner")).to_have_text(re.compile("^StandbyAlerts are off until"))
    page.get_by_role("button", name=re.compile(r"Standby 14:\d\d")).click()
    expect(page.locator("#banner")).to_contain_text("Repeated wheeze")


def test_blocked_sound_is_shown_until_a_click(monitor, bed, open_page):
    monitor.record(alert_at(bed, time.time()))
    page = open_page("/live", bed=bed, script=LISTEN + BLOCK)
    expect(page.locator("#banner")).to_contain_text("Repeated wheeze")
    expect(page.locator("#sound-blocked")).to_be_visible()
    page.locator("h1").click()
    expect(page.locator("#sound-blocked")).to_be_hidden()
    wait_until(page, "window.sounding")


def test_a_gateways_bed_has_no_tabs_that_would_stay_empty(monitor, open_page):
    monitor.hear_remotely("far")
    tabs = open_page("/live", bed="far").get_by_role("navigation").get_by_role("link")
    expect(tabs).to_have_text(["Live", "History", "Settings"])


def test_a_lost_connection_blanks_the_figures_sounds_and_heals(monitor, open_page, assert_accessible):
    monitor.hear_remotely("far", wheeze_rate=0.12)
    page = open_page("/live", bed="far", script=LISTEN)
    page.locator("h1").click()
    expect(page.locator("#wheeze")).to_contain_text("12%")
    monitor.stop_serving()
    try:
        expect(page.locator("#banner")).to_contain_text("No connection to the monitor")
        expect(page.locator("#wheeze")).to_contain_text("Not known")
        expect(page.locator("#audio-pause")).to_be_disabled()
        assert_accessible(page)
        page.evaluate("() => { const {now} = Date; Date.now = () => now() + 10_000; }")
        wait_until(page, "window.sounding")
        page.get_by_role("button", name="Silence").click()
        wait_until(page, "!sounding")
        monitor.record(alert_at("far", time.time()), relayed=True)
    finally:
        monitor.start_serving()
    expect(page.locator("#banner")).to_contain_text("Repeated wheeze")
    expect(page.locator("#wheeze")).to_contain_text("12%")
    wait_until(page, "sounding")


def test_a_monitor_that_hangs_without_closing_counts_as_lost(monitor, page):
    thaw = threading.Event()
    monitor.portal.start_task_soon(thaw.wait)
    try:
        expect(page.locator("#banner")).to_contain_text("No connection to the monitor")
    finally:
        thaw.set()


def test_a_page_whose_scripts_stop_covers_itself(page):
    expect(page.locator(".frozen")).to_have_css("opacity", "0")
    page.context.new_cdp_session(page).send("Emulation.setScriptExecutionDisabled", {"value": True})
    opacity = "getComputedStyle(document.querySelector('.frozen')).opacity"
    wait_for(lambda: page.evaluate(opacity) == "1", "the cover")


def test_cannot_hear_never_reads_as_no_wheeze(monitor, open_page):
    monitor.hear_remotely("deaf", quality="detached", wheeze_rate=0.0)
    page = open_page("/live", bed="deaf")
    expect(page.locator("#banner")).to_contain_text("Cannot hear")
    expect(page.locator("#wheeze")).to_have_text("\N{EN DASH}Cannot hear")
    monitor.hear_remotely("deaf")
    expect(page.locator("#banner")).to_contain_text("Listening")
    expect(page.locator("#wheeze")).to_contain_text("0%")


def test_an_alert_that_ended_unanswered_stays_until_someone_has_seen_it(monitor, bed, open_page):
    began = time.time() - 900
    monitor.record(alert_at(bed, began), alert_at(bed, began, ended_time=began + 240))
    page = open_page("/live", bed=bed, script=LISTEN)
    expect(page.locator("#banner")).to_contain_text(re.compile("Missed: wheeze.*for 4 min"))
    page.get_by_role("button", name="Seen").click()
    expect(page.locator("#banner")).not_to_contain_text("Missed")
    assert page.evaluate("bursts") == []


def test_an_acknowledged_alert_that_comes_back_as_a_reminder_sounds_again(monitor, open_page):
    monitor.hear_remotely("reminded")
    monitor.record(alert_at("reminded", 1e9, revision=2, acknowledged_time=time.time()), relayed=True)
    page = open_page("/live", bed="reminded", script=LISTEN)
    page.locator("h1").click()
    expect(page.locator("#banner")).to_contain_text("Acknowledged")
    monitor.record(alert_at("reminded", 1e9, revision=3, reminders=1), relayed=True)
    wait_until(page, "window.sounding")
    expect(page.get_by_role("button", name="Acknowledge")).to_be_enabled()


def test_a_bed_that_is_switched_off_is_plainly_not_monitored(monitor, bed, page, assert_accessible):
    page.get_by_role("button", name="Switch off").click()
    page.get_by_role("dialog").get_by_role("button", name="Switch off").click()
    expect(page.locator("#banner")).to_contain_text("Not monitored until someone switches it on")
    expect(page.locator("#wheeze")).to_contain_text("Not monitored")
    expect(page.locator("#reach")).to_contain_text("Nobody would be told")
    assert_accessible(page)
    (off,) = monitor.http.get(f"{bed_path(bed)}/off").json()["items"]
    assert off["end_time"] is None
    page.get_by_role("button", name="Switch on").click()
    expect(page.locator("#banner")).to_contain_text("No signal")
