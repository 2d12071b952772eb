"""A parent's night, on a phone."""

import re
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from support.beds import cut, wheezing
from support.browsing import wait_until
from support.monitors.served import bed_path, served
from support.network.receiver import receiving
from support.night import alert_at
from support.nights import at_level, dose_at, minutes, wheezy
from support.waiting import PATIENCE_S, wait_for
from wheezewatch.cli.config.outlets import NotifySection
from wheezewatch.dashboard.access import Access, sign_in_link
from wheezewatch.stream.findings import ChannelVitals, Vitals
from wheezewatch.stream.outlets.notify.notifier import Notifier
from wheezewatch.stream.store.records import Note, Span

PHONE = {"width": 390, "height": 844}
PLAYED = """const {start} = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function () {
  window.played_s = this.buffer.duration;
  start.call(this);
};"""
CONTROLS = """[...document.querySelectorAll("a, button, input, select")].filter((control) => {
  const {x, y, width, height} = control.getBoundingClientRect();
  return width && control.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}).length"""
# The words on show, each with the number of lines that it lies on.
WORDS = """() => {
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), found = [];
  for (let node; (node = texts.nextNode()); ) {
    if (node.parentElement.closest("[lang=en]:not(html), style, svg")) continue;
    for (const {0: word, index} of node.data.matchAll(/[A-Za-z\\u00c0-\\u00ff]{3,}/g)) {
      const range = new Range();
      range.setStart(node, index);
      range.setEnd(node, index + word.length);
      if (range.getClientRects().length) found.push([word, range.getClientRects().length]);
    }
  }
  return found;
}"""


@pytest.fixture
def home(tmp_path):
    """A cot whose child has wheezed for four minutes. Its sound is held, and is not analysed."""
    with served(tmp_path, Access("look", "act", listen_live=True), clips=False) as home:
        home.http.headers["Authorization"] = "Bearer act"
        home.service.analysis.put = lambda *_: None
        home.service.watchdog.tick = lambda _: None
        home.new_bed("cot")
        home.now = now = time.time() // 60 * 60
        home.service.store.save(minutes("cot", now - 1800, now - 240, **at_level(-40)))
        home.service.store.save(wheezy("cot", now - 240, now, each_min=15, **at_level(-40)))
        for frame in cut(wheezing()[0], "sound", 1, bed="cot"):
            home.call(home.service.put, frame)
        yield home


@contextmanager
def phone(browser, home, locale="en-GB"):
    with browser.new_context(viewport=PHONE, locale=locale, reduced_motion="reduce") as context:
        context.set_default_timeout(1000 * PATIENCE_S)
        faults, page = [], context.new_page()
        context.on("weberror", lambda fault: faults.append(fault.error))
        page.add_init_script(PLAYED)
        page.goto(sign_in_link(home.url, "act"))
        page.wait_for_url("**/live*")
        yield page
        assert not faults


def test_from_an_alert_to_hearing_it_a_dose_its_comparison_a_rejection_and_the_report(
    browser, home, assert_accessible
):
    with phone(browser, home) as page:
        page.get_by_role("link", name="Settings").click()
        page.get_by_role("textbox", name="Your plan").fill("<b>Two puffs</b>, then call")
        page.get_by_role("button", name="Save the plan").click()
        expect(page.locator(".notice")).to_have_text("The plan is saved.")
        page.get_by_role("link", name="Live").click()
        home.record(alert_at("cot", home.now - 230))
        expect(page.locator("#plainly")).to_contain_text(
            re.compile("for 4 min.*More wheeze than ten minutes ago")
        )
        expect(page.locator("#plan-text")).to_have_text("<b>Two puffs</b>, then call")
        assert page.evaluate(CONTROLS) <= 10
        assert_accessible(page)

        page.get_by_role("button", name="Hear it").click()
        wait_until(page, "window.played_s > 15")
        page.get_by_role("button", name="Stop").click()

        page.get_by_role("button", name="I gave the inhaler").dblclick()
        expect(page.locator("#dose")).to_contain_text("A comparison follows")
        expect(page.locator("#banner")).to_contain_text("Acknowledged")
        [dose] = home.service.store.each(Note, Span())
        given = dose.time // 60 * 60 + 60
        home.service.store.save(wheezy("cot", home.now, given, each_min=15, **at_level(-40)))
        home.service.store.save(wheezy("cot", given, given + 120, each_min=3, **at_level(-47)))
        expect(page.locator("#dose")).to_contain_text("but the breathing is quieter too")
        expect(page.locator("#dose dd")).to_have_text(["25% → 5.0%", "22 → 22 /min", "-40 → -47 dB"])

        page.get_by_role("button", name="That was not wheeze").click()
        expect(page.locator("#plainly")).to_contain_text("marked as not wheeze")
        page.get_by_role("link", name="History").click()
        expect(page.locator("#summary")).to_contain_text("Wheeze0 s")
        expect(page.locator("#episodes")).to_contain_text("Not wheeze, and left out")
        assert "Not wheeze, and left out" in home.http.get(f"{bed_path('cot')}/report?nights=7").text
        page.get_by_role("button", name="Put it back").click()
        expect(page.locator("#episodes")).to_contain_text("of wheeze")

        with page.expect_popup() as opened:
            page.get_by_role("link", name="Week's report").click()
        report = opened.value
        expect(report.get_by_role("cell", name="quieter too")).to_be_visible()
        edges = report.locator("td:visible, svg:visible").evaluate_all(
            "all => all.map(each => each.getBoundingClientRect().right)"
        )
        assert max(edges) <= PHONE["width"]
        assert_accessible(report)
        for name, start in (("Save as PDF", b"%PDF"), ("Save as a web page", b"<!doctype")):
            with report.expect_download() as saved:
                report.get_by_role("link", name=name).click()
            assert saved.value.path().read_bytes().startswith(start)
        assert b"<nav>" not in saved.value.path().read_bytes()


def test_no_answer_about_wheeze_silences_an_alert_that_the_breathing_has_faded(browser, home):
    home.record(alert_at("cot", home.now - 230), alert_at("cot", home.now, "high", kind="silent-chest"))
    with phone(browser, home) as page:
        page.get_by_role("button", name="That was not wheeze").click()
        expect(page.locator('.banner-row[data-state="acknowledged"]')).to_contain_text("Wheeze")
        page.get_by_role("button", name="I gave the inhaler").click()
        page.get_by_role("button", name="Undo").click()
        expect(page.locator("#dose")).to_be_hidden()
        expect(page.locator('.banner-row[data-state="active"]')).to_contain_text("Breath sounds fading")


def test_seldom_needed_controls_wait_behind_one_button_unless_they_are_running(browser, home):
    with phone(browser, home) as page:
        page.get_by_role("button", name="More").click()
        page.get_by_role("button", name="Pause audio").click()
        page.get_by_role("button", name="More").click()
        expect(page.locator("#tools button:visible")).to_have_text([re.compile("Audio paused")])


@pytest.mark.parametrize(
    ("quality", "rate", "words"),
    [
        ("good", 22, "I can hear the breathing."),
        ("good", None, "no clear breaths"),
        ("detached", 22, "Press the whole rim"),
        (None, None, "No sound arrives"),
    ],
)
def test_the_placement_check_ends_in_what_it_heard_or_what_to_try(browser, home, quality, rate, words):
    with phone(browser, home) as page:
        page.get_by_role("button", name="Check the microphone").click()
        assert page.locator("#placement img").evaluate("image => image.decode().then(() => true)")
        page.get_by_role("button", name="Listen for 20 seconds").click()
        expect(page.locator("#verdict")).to_contain_text("Keep still")
        for second in range(12 if quality else 0):
            channel = ChannelVitals(channel="chest", quality=quality, level_db=-40, wheeze_rate=0)
            figures = {
                "wheeze_rate": 0,
                "usable_share": 1,
                "breathing_rate_per_min": rate,
                "heart_rate_per_min": second,
            }
            home.record(Vitals(bed="cot", time=time.time(), start_s=second, channels=[channel], **figures))
        if quality:
            expect(page.locator("#heart")).to_contain_text("11")
        expect(page.locator("#verdict")).to_contain_text("Keep still")
        page.evaluate("() => { const {now} = Date; Date.now = () => now() + 46_000; }")
        expect(page.locator("#verdict")).to_contain_text(words)


@pytest.mark.parametrize("locale", ["es-MX", "zh-CN"])
def test_with_large_text_no_word_is_broken_or_off_the_screen_or_left_in_english(browser, home, locale):
    home.service.store.save([dose_at("cot", home.now - 130)])
    home.record(alert_at("cot", home.now - 230), alert_at("cot", home.now, kind="sensor-silent"))
    screens = {
        "/live?bed=cot": "#dose dd",
        "/history?bed=cot": "#events tr",
        "/settings?bed=cot": "#limits label",
        f"{bed_path('cot')}/report?nights=7": "td",
        "/sign-in": "#caveat",
    }
    with phone(browser, home, locale) as page:
        for path, last in screens.items():
            page.goto(home.url + path)
            expect(page.locator(last).first).to_be_visible()
            page.evaluate("document.documentElement.style.fontSize = '175%'")
            words = page.evaluate(WORDS)
            assert [word for word, lines in words if lines > 1] == [], path
            assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], path
            assert page.locator("html").get_attribute("lang") == locale[:2]
            if locale == "zh-CN":
                names = {"cot", "Two", "puffs", "wheezewatch", "CSV", "PDF", "min", "English", "Español"}
                assert {word for word, _ in words if not word.isupper()} <= names, path


def test_a_chosen_language_wins_over_the_browsers_and_is_that_of_notifications(browser, home):
    with phone(browser, home) as page, receiving() as receiver:
        page.get_by_role("link", name="Settings").click()
        page.get_by_label("Language").select_option("es")
        expect(page.get_by_role("link", name="Ajustes")).to_be_visible()
        notifier = Notifier(home.service, NotifySection(url=receiver.ntfy_url).contact())
        task = home.spawn(notifier.run())
        home.record(alert_at("cot", time.time()))
        wait_for(lambda: any(b"Sibilancias" in call.body for call in receiver.calls), "the notification")
        home.cancel(task)
    assert home.http.put("/api/v1/preferences", json={"crackles": False, "language": "xx"}).status_code == 422
    assert home.http.put("/api/v1/preferences", json={"crackles": True}).json()["language"] == "es"
