import re
import time

import pytest
from playwright.sync_api import expect

from support.browsing import LISTEN, wait_until
from support.monitors.served import bed_path, served
from support.night import alert_at
from support.waiting import wait_for
from wheezewatch.stream.findings import Minute, Tally

PLACES = "cards => cards.map(card => JSON.stringify(card.getBoundingClientRect()))"
# Taps the first button, and then whichever is at that spot as soon as the page has changed.
DOUBLE_TAP = """async (button) => {
  const {x, y, width, height} = button.getBoundingClientRect();
  button.click();
  while (button.isConnected) await new Promise((resolve) => setTimeout(resolve));
  const next = document.elementFromPoint(x + width / 2, y + height / 2).closest("button");
  next.click();
  return next.ariaLabel;
}"""


@pytest.fixture
def ward(tmp_path):
    with served(tmp_path) as ward:
        yield ward


def card(page, name):
    return page.locator(".card", has=page.get_by_role("link", name=name, exact=True))


def unanswered(ward):
    return [alert.bed for alert in ward.call(ward.service.open_alerts) if alert.state == "active"]


@pytest.mark.parametrize(("beds", "width", "height"), [(12, 1024, 768), (12, 768, 1024), (40, 1920, 1080)])
def test_the_cards_fit_the_screen_and_keep_their_places(ward, open_page, beds, width, height):
    names = [f"bed {number}" for number in range(1, beds + 1)]
    ward.hear_remotely(*names)
    page = open_page("/ward", at=ward)
    page.set_viewport_size({"width": width, "height": height})
    expect(page.locator(".card h2")).to_have_text(names)
    wait_until(page, f"document.documentElement.scrollHeight === {height}")
    assert page.evaluate("document.documentElement.scrollWidth") == width
    places = page.locator(".card").evaluate_all(PLACES)
    ward.record(alert_at("bed 9", 1e9, "high"), alert_at("bed 2", 1e9, kind="sensor-silent"), relayed=True)
    ward.call(ward.service.set_condition, "outlet-down", "The broker does not answer")
    expect(card(page, "bed 2")).to_contain_text("No signal from a sensor")
    expect(page.locator("#open-alerts")).to_have_text("Alerts 3")
    assert page.locator(".card").evaluate_all(PLACES) == places


@pytest.mark.parametrize("width", [360, 1024])
def test_long_words_leave_the_banners_button_in_sight(ward, open_page, width):
    text = "No breathing is heard at microphone right-upper: check the patient and the microphone"
    ward.record(alert_at(ward.new_bed("Isolation room 7, by the window"), 1e9, text=text))
    page = open_page("/ward", at=ward)
    page.set_viewport_size({"width": width, "height": 768})
    expect(page.locator("#banner").get_by_role("button", name="Acknowledge")).to_be_in_viewport(ratio=1)


def test_a_card_has_the_reference_the_trend_and_each_alerts_age(ward, open_page, assert_accessible):
    bed, now = ward.new_bed("cot"), time.time()
    ward.http.put(f"{bed_path(bed)}/patient", json={"patient": "MRN 17"}).raise_for_status()
    total = Tally(usable_s=60, cas_s=15)
    ward.record(Minute(id="m", bed=bed, time=now // 60 * 60 - 3600, monitored_s=60, total=total))
    ward.record(wheeze := alert_at(bed, now - 7200), alert_at(bed, now - 3600, kind="sensor-clipped"))
    ward.record(alert_at(bed, now - 3599, kind="sensor-detached"))
    ward.call(ward.service.actions.acknowledge, wheeze.id, "test")
    page = open_page("/ward", at=ward)
    # The equipment's alerts wait for an answer, and still do not hide the wheeze.
    words = r"MRN 17.*No breathing heard!! 1 h.*Wheeze 2 h.* \+1"
    expect(card(page, bed)).to_contain_text(re.compile(words))
    expect(card(page, bed).get_by_role("img")).to_have_attribute("aria-label", re.compile("at most 25%"))
    assert_accessible(page)


@pytest.mark.parametrize("place", ["#banner", "#docked", "dialog"])
def test_a_double_tap_answers_one_patient(ward, open_page, place):
    ward.record(*(alert_at(ward.new_bed(name), 1e9 + rank) for rank, name in enumerate("abc")))
    page = open_page("/ward", at=ward)
    page.set_viewport_size({"width": 1920, "height": 1080})
    if place == "dialog":
        page.locator("#open-alerts").click()
    button = page.locator(place).get_by_role("button", name="Acknowledge").first
    expect(button).to_be_enabled()
    assert button.evaluate(DOUBLE_TAP) == "Acknowledge"
    expect(button).to_be_enabled()
    assert unanswered(ward) == ["b", "a"]
    button.click()
    wait_for(lambda: unanswered(ward) == ["a"], "a tap that is meant")


def test_a_double_tap_answers_one_patient_at_the_end_of_a_scrolled_list(ward, open_page):
    ward.record(*(alert_at(ward.new_bed(), 1e9 + rank, "high", ended_time=2e9) for rank in range(14)))
    page = open_page("/ward", at=ward)
    page.get_by_role("button", name="Alerts 14").click()
    button = page.get_by_role("dialog").get_by_role("button", name="Acknowledge").last
    button.scroll_into_view_if_needed()
    expect(button).to_be_enabled()
    assert button.evaluate(DOUBLE_TAP) == "Acknowledge"
    expect(button).to_be_enabled()
    assert len(ward.call(ward.service.open_alerts)) == 13


def test_an_alert_that_arrives_under_the_finger_is_not_answered(ward, open_page):
    ward.record(alert_at(ward.new_bed("a"), 1e9))
    page = open_page("/ward", at=ward)
    button = page.locator("#banner").get_by_role("button", name="Acknowledge")
    expect(button).to_be_enabled()
    page.evaluate(
        """new MutationObserver(() => banner.querySelector("button").click())
             .observe(banner, {childList: true})"""
    )
    ward.record(alert_at(ward.new_bed("b"), 1e9, "high"))
    expect(page.locator("#banner")).to_contain_text("b · Wheeze")
    expect(button).to_be_enabled()
    assert unanswered(ward) == ["b", "a"]


def test_a_beds_page_sounds_for_the_others_after_the_ward_or_by_choice(ward, open_page, assert_accessible):
    ward.hear_remotely("near", "far")
    ward.record(alert_at("far", time.time(), "high"), relayed=True)
    nurse = open_page("/ward", at=ward, script=LISTEN)
    card(nurse, "near").get_by_role("link").click()
    nurse.get_by_role("heading", name="near").click()
    wait_until(nurse, "window.sounding")
    expect(nurse.locator("#banner")).to_contain_text(re.compile("Listening.*Another bed: far"))
    expect(nurse.get_by_role("button", name="Acknowledge")).to_have_count(0)
    ward.http.post(f"{bed_path('far')}/audio-pause", json={"duration_s": 60}).raise_for_status()
    wait_until(nurse, "!sounding")
    ward.http.post(f"{bed_path('far')}/audio-pause", json={"duration_s": 0}).raise_for_status()

    bedside = open_page("/live", at=ward, bed="near", script=LISTEN)
    bedside.get_by_role("button", name="Alerts 1").click()
    assert bedside.evaluate("bursts") == []
    assert_accessible(bedside)
    bedside.get_by_label("Sound on this screen for all beds").check()
    wait_until(bedside, "window.sounding")
    bedside.get_by_role("button", name="Acknowledge").click()
    wait_until(bedside, "!sounding")


def test_a_discharged_bed_keeps_its_card_until_the_next_admission(ward, open_page, assert_accessible):
    ward.call(ward.service.expect, bed := "cot", "chest", "sound")
    ward.http.put(f"{bed_path(bed)}/patient", json={"patient": "Leaving"}).raise_for_status()
    page = open_page("/ward", at=ward)
    expect(card(page, bed)).to_contain_text("Leaving")
    page.get_by_role("button", name="Steps for cot").click()
    page.get_by_role("button", name="Discharge").click()
    page.get_by_role("dialog", name="Discharge from cot (Leaving)?").get_by_role("button").first.click()
    expect(card(page, bed)).to_contain_text("EmptyNot monitored")
    expect(card(page, bed)).not_to_contain_text("Leaving")

    page.reload()
    page.get_by_role("button", name="Admit").click()
    page.get_by_label("Patient's reference").fill("Arriving")
    expect(page.get_by_role("radio", checked=True)).to_have_count(0)
    page.get_by_role("radio", name="Infant").check()
    assert_accessible(page)
    page.get_by_role("dialog").get_by_role("button", name="Admit").click()
    expect(card(page, bed)).to_contain_text("Arriving · Infant")
    assert ward.call(ward.service.thresholds, bed).max_rate_per_min == 65


def test_a_question_about_one_patient_is_not_answered_for_the_next(ward, open_page):
    bed = ward.new_bed("cot")
    page = open_page("/settings", at=ward, bed=bed)
    expect(page.locator("#periods li")).to_have_count(1)
    page.get_by_role("button", name="Discharge").click()
    ward.http.post(f"{bed_path(bed)}/periods", json={"patient": "Next"}).raise_for_status()
    expect(page.locator(".top")).to_contain_text("Next")
    page.get_by_role("dialog").get_by_role("button", name="Discharge").click()
    expect(page.locator(".notice")).to_contain_text("patient has changed")
    assert ward.call(ward.service.period, bed).patient == "Next"


def test_among_500_beds_the_most_urgent_is_in_sight_and_any_can_be_found(ward, open_page):
    ward.hear_remotely(*(f"home {number}" for number in range(500)))
    ward.record(alert_at("home 300", 1e9), alert_at("home 498", 1e9, "high"), relayed=True)
    page = open_page("/", at=ward)
    names = page.locator(".card:not([hidden]) h2")
    expect(names).to_have_count(500)
    expect(page.locator("#banner")).to_contain_text("home 498")
    page.get_by_label("Find a bed").fill("E 30")
    expect(names).to_have_count(11)
    card(page, "home 300").get_by_role("button", name="Acknowledge").click()
    expect(card(page, "home 300")).to_contain_text("acknowledged")


def test_an_acknowledged_alert_hides_no_missed_one(ward, open_page):
    bed, now = ward.new_bed("cot"), time.time()
    going = alert_at(bed, now, kind="fast-breathing")
    ward.record(alert_at(bed, now - 300, ended_time=now - 200), going)
    ward.call(ward.service.actions.acknowledge, going.id, "nurse")
    page = open_page("/ward", at=ward)
    expect(page.locator("#banner")).to_contain_text("Missed: wheeze")
    expect(card(page, bed)).to_contain_text(re.compile("acknowledged.*Missed: wheeze"))
    card(page, bed).get_by_role("button", name="Seen").click()
    expect(page.locator("#banner")).to_contain_text("Acknowledged")


def test_switching_off_names_the_alerts_that_it_closes_and_none_that_came_since(ward, open_page):
    ward.record(alert_at(bed := ward.new_bed(), time.time()))
    page = open_page("/settings", at=ward, bed=bed)
    dialog = page.get_by_role("dialog")
    page.locator("#switch-off").click()
    expect(dialog).to_contain_text("closes the alert “Wheeze”, which nobody has answered")
    ward.record(alert_at(bed, time.time(), "high", kind="silent-chest"))
    expect(page.locator("#banner")).to_contain_text("fading")
    dialog.get_by_role("button", name="Switch off").click()
    expect(page.locator(".notice")).to_contain_text("“Breath sounds fading” has come meanwhile")
    assert unanswered(ward) == [bed, bed]


def test_a_link_opened_before_any_sound_leads_to_the_first_bed(ward, open_page):
    page = open_page("/", at=ward)
    expect(page.locator("#banner")).to_contain_text("No beds yet")
    ward.new_bed("cot")
    expect(page.locator("h1")).to_have_text("cot")


def test_a_tablet_shows_the_whole_advice_a_failed_search_and_the_handovers_notes(ward, open_page):
    bed, text = ward.new_bed("bed 12"), "Breath sounds have faded after wheeze: check the patient now"
    ward.call(ward.service.actions.name_patient, bed, "A. Patient", "nurse")
    ward.record(alert_at(bed, time.time(), "high", kind="silent-chest", text=text))
    page = open_page("/ward", at=ward)
    whole = "node => node.scrollWidth <= node.clientWidth && node.scrollHeight <= node.clientHeight + 1"
    expect(advice := page.locator("#banner .words p")).to_have_text(f"A. Patient · {text}")
    for width in (1920, 1700, 1280, 1024, 768):
        page.set_viewport_size({"width": width, "height": 1024})
        assert advice.evaluate(whole), width
    page.get_by_label("Find a bed").fill("nobody")
    expect(page.locator("#no-match")).to_be_visible()
    page.goto(f"{ward.url}/api/v1/handover")
    assert page.locator(".scrolls").evaluate(whole)
