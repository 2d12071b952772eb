"""The live page as a parent has it: one microphone and a phone."""

import re
import time
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from support.browsing import LISTEN, fit_microphone, wait_until
from support.monitors.served import served
from support.network.receiver import receiving
from support.night import event_at, night
from wheezewatch.cli.config.outlets import NotifySection
from wheezewatch.dashboard.access import Access
from wheezewatch.stream.findings import ChannelVitals, Series, Sound, Vitals
from wheezewatch.stream.outlets.notify.notifier import Notifier
from wheezewatch.stream.outlets.outlets import Outlets

# What WebKit does, by its own account: a lock only during a gesture, and a session whose type can be set.
WEBKIT = """
navigator.audioSession = {type: "auto"};
navigator.wakeLock.request = async () => {
  if (window.event?.type !== "click") throw new DOMException("no gesture", "NotAllowedError");
  return {released: false};
};
"""
HIDE = """() => {
  const {connect} = OscillatorNode.prototype;
  OscillatorNode.prototype.connect = function (gain) {
    window.hum = [this.frequency.value, gain.gain.value];
    return connect.call(this, gain);
  };
  Object.defineProperty(document, "hidden", {value: true});
  document.dispatchEvent(new Event("visibilitychange"));
}"""


@pytest.fixture
def bed(monitor):
    fit_microphone(monitor, bed := monitor.new_bed())
    return bed


def test_each_figure_says_where_it_came_from_and_nothing_is_empty(monitor, open_page, assert_accessible):
    monitor.hear_remotely("home")
    page = open_page("/live", bed="home")
    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.locator("#breathing")).to_have_text("18/minfrom airflow")
    expect(page.locator(".figure h2:visible")).to_have_text(
        ["Wheeze rate", "Breathing rate", "Signal quality"]
    )
    channel = ChannelVitals(channel="chest", quality="good", level_db=-40, wheeze_rate=0)
    figures = {"wheeze_rate": 0, "usable_share": 1, "breathing_rate_per_min": 31, "breathing_source": "sound"}
    figures |= {"heart_rate_per_min": 104, "coughs_last_hour": 0}
    vitals = Vitals(bed="home", time=time.time(), start_s=0, channels=[channel], **figures)
    monitor.record(vitals, relayed=True)
    expect(page.locator("#breathing")).to_have_text("31/minfrom sound")
    expect(page.locator("#heart")).to_have_text("104/minfrom sound")
    expect(page.locator("#coughs")).to_have_text("0in the last hour")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert_accessible(page)
    monitor.record(vitals.model_copy(update={"heart_rate_per_min": None}), relayed=True)
    expect(page.locator("#heart")).to_have_text("\N{EN DASH}Not clear")


def test_sounds_are_called_what_they_are_and_a_series_turns_tones_into_wheeze(monitor, bed, open_page):
    now, page = time.time(), open_page("/live", bed=bed)
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(["Live", "History", "Settings"])
    sounds = [
        Sound(
            id=f"{bed} {at}", bed=bed, time=now - at, channel="chest", kind=kind, start_s=0, end_s=1, score=1
        )
        for at, kind in enumerate(["snore", "snore", "voice", "crackles", "cough"])
    ]
    monitor.record(
        tone := event_at(bed, now - 9, isolated=True), event_at(bed, now - 60, isolated=True), *sounds
    )
    names = page.locator("#events strong")
    expect(names).to_have_text(["Snoring", "Voice", "Cough", "Isolated tone", "Isolated tone"])
    monitor.record(Series(id=f"{bed} series", bed=bed, time=now, events=[tone.id]))
    expect(names).to_have_text(["Snoring", "Voice", "Cough", "Wheeze", "Isolated tone"])


def test_the_page_says_who_would_be_told_and_one_button_tests_them_all(
    tmp_path, open_page, assert_accessible
):
    with served(tmp_path) as monitor, receiving() as first, receiving() as second:
        page = open_page("/live", at=monitor, bed=monitor.new_bed(), script=LISTEN)
        page.locator("#reach").click()
        warning = page.locator("#reach[data-warning]")
        expect(warning).to_have_text("Nobody is told unless a page is open")
        phones = {"Mum": first, "Dad": second}
        contacts = [NotifySection(name=name, url=phone.ntfy_url).contact() for name, phone in phones.items()]
        monitor.app.state.outlets = Outlets([Notifier(monitor.service, each) for each in contacts])
        expect(warning).to_have_text("Alerts go to this screen, Mum (untested), Dad (untested)")
        test = page.get_by_role("button", name="Test every way out")
        test.click()
        wait_until(page, "bursts.length === 1")
        expect(page.locator("#reach:not([data-warning])")).to_have_text("Alerts go to this screen, Mum, Dad")
        second.status = 503
        test.click()
        expect(page.locator(".ways li")).to_contain_text(
            ["This screen", "Test passed", "failed: ntfy answers"]
        )
        expect(warning).to_have_text("Not working: Dad. Alerts go to this screen, Mum")
        assert (len(first.calls), len(second.calls)) == (2, 2)
        assert_accessible(page)
        first.status = 503
        test.click()
        expect(warning).to_have_text("Not working: Mum, Dad. Nobody is told unless a page is open")
        page.get_by_role("button", name="Close").click()
        page.locator("#reach").click()
        expect(page.locator(".ways li:not([data-good])", has_text="Not working")).to_have_count(2)


def test_listening_is_not_claimed_while_the_browser_holds_the_sound_back(tmp_path, open_page):
    note = "AudioContext = class extends AudioContext { constructor(o) { super(o); window.last = this; } }"
    with served(tmp_path, Access(listen_live=True)) as monitor:
        fit_microphone(monitor, bed := monitor.new_bed())
        page = open_page("/live", at=monitor, bed=bed, script=note)
        button = page.locator("#listen button")
        button.click()
        expect(button).to_contain_text(": stop")
        page.evaluate("last.suspend()")
        expect(button).to_have_text("Sound is held back: resume")
        button.click()
        expect(button).to_contain_text(": stop")


def test_a_refused_wake_lock_is_shown_and_asked_for_again_at_a_touch(monitor, open_page):
    page = open_page("/live", bed=monitor.new_bed(), script=WEBKIT)
    expect(page.locator("#sound-blocked:visible, #may-lock:visible")).to_have_count(1)
    page.locator("h1").dispatch_event("keydown")
    expect(page.locator("#may-lock")).to_be_visible()
    page.locator("h1").click()
    expect(page.locator("#may-lock")).to_be_hidden()
    assert page.evaluate("navigator.audioSession.type") == "playback"


def test_a_hidden_tab_keeps_playing_something_that_nobody_can_hear(monitor, open_page):
    page = open_page("/live", bed=monitor.new_bed())
    expect(page.locator("#banner")).to_contain_text("No signal")
    page.evaluate(HIDE)
    pitch_hz, gain = page.evaluate("hum")
    # Chromium takes less than -72 dB of full scale for silence.
    assert pitch_hz < 20
    assert 10 ** (-66 / 20) < gain < 0.01


def test_the_morning_opens_with_last_night_until_that_is_closed(monitor, browser, assert_accessible):
    bed, now = monitor.new_bed(), datetime.now(UTC)
    start = now.astimezone().replace(hour=0, minute=0, second=0, microsecond=0).timestamp() - 10 * 3600
    kept = monitor.service.roster.beds[bed]
    kept.period = kept.period.model_copy(update={"time": start})
    monitor.service.store.save(night(bed, start)[1:])
    ahead_h = (8 - now.hour + 11) % 24 - 11
    with browser.new_context(timezone_id=f"Etc/GMT{-ahead_h:+d}", reduced_motion="reduce") as morning:
        page = morning.new_page()
        page.goto(f"{monitor.url}/live?bed={bed}")
        greeting = page.locator("#greeting")
        expect(greeting).to_contain_text(re.compile("Good morning.*heard"))
        expect(greeting.get_by_role("link", name="Week")).to_have_attribute("href", re.compile("nights=7$"))
        assert_accessible(page)
        greeting.get_by_role("button", name="Close").click()
        expect(greeting).to_be_hidden()
        with page.expect_response(re.compile("last-night")):
            page.reload()
        expect(greeting).to_contain_text("Good morning")
        expect(greeting).to_be_hidden()
