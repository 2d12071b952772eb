import re
import time

import pytest
from playwright.sync_api import expect

from support.browsing import LISTEN, wait_until
from support.monitors.served import served
from support.night import alert_at
from wheezewatch.dashboard.access import Access, sign_in_link

OPERATOR = "to act +&#%/"


@pytest.fixture
def guarded(tmp_path):
    with served(tmp_path, Access("to look", OPERATOR)) as guarded:
        guarded.new_bed("cot")
        yield guarded


def sign_in(place, token):
    place.get_by_label("Token").fill(token)
    place.get_by_role("button", name="Sign in").click()


def test_signing_in_leads_on_to_the_page_with_the_rights_of_the_token(guarded, open_page, assert_accessible):
    guarded.record(alert_at("cot", time.time()), alert_at(guarded.new_bed("other"), time.time(), "low"))
    page = open_page("/", at=guarded, bed="cot")
    sign_in(page, "a guess")
    expect(page.get_by_role("alert")).to_contain_text("not one of this monitor's tokens")
    assert_accessible(page)
    sign_in(page, "to look")
    expect(page.locator("h1")).to_have_text("cot")
    expect(page.locator("#banner")).to_contain_text("Repeated wheeze")
    expect(page.get_by_role("button", name="Acknowledge")).to_have_count(0)
    page.get_by_role("button", name="Viewer").click()
    sign_in(page, OPERATOR)
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#banner")).to_contain_text("Acknowledged")
    page.get_by_role("button", name="Operator").click()
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("main")).to_contain_text("sounds no alerts until you sign in")


def test_a_link_signs_in_without_its_token_in_any_address(guarded, open_page):
    page, asked = open_page("/healthz", at=guarded), []
    page.on("request", lambda request: asked.append(request.url.partition("#")[0] + str(request.headers)))
    page.goto(sign_in_link(guarded.url, OPERATOR))
    expect(page.get_by_role("button", name="Operator")).to_be_visible()
    expect(page.locator("h1")).to_have_text("cot")
    visited = page.context.new_cdp_session(page).send("Page.getNavigationHistory")["entries"]
    assert not [each for each in (*asked, *(entry["url"] for entry in visited)) if "to%20act" in each]


def test_a_screen_whose_token_is_withdrawn_stays_and_sounds(guarded, open_page, browser, assert_accessible):
    office = open_page("/people", at=guarded)
    sign_in(office, OPERATOR)
    office.get_by_role("button", name="Add a person").click()
    office.get_by_label("Name").fill("Night nurse")
    office.get_by_role("button", name="Add", exact=True).click()
    link = office.get_by_label("Link that signs in").input_value()
    office.get_by_role("button", name="Close").click()
    assert_accessible(office)
    with browser.new_context(reduced_motion="reduce") as tablet:
        tablet.add_init_script(LISTEN)
        page = tablet.new_page()
        page.goto(link)
        expect(page.locator("#account")).to_have_text("Night nurse")
        page.locator("h1").click()
        office.get_by_role("button", name="Withdraw").click()
        office.get_by_role("dialog").get_by_role("button", name="Withdraw").click()
        expect(office.locator("#audit tr").first).to_contain_text(re.compile("withdrawn.*Night nurse"))
        expect(page.locator("#banner")).to_contain_text(re.compile("Signed out.*token was withdrawn"))
        wait_until(page, "window.sounding")
        expect(page.locator("main")).to_be_hidden()
        page.get_by_role("button", name="Sign in").click()
        sign_in(page.get_by_role("dialog"), "to look")
        expect(page.locator("#account")).to_have_text("Viewer")
        wait_until(page, "!sounding")


def test_every_tab_follows_who_is_signed_in(guarded, open_page):
    ann, bob = (
        guarded.call(guarded.app.state.people.add, name, "operator", "")[1] for name in ("Ann", "Bob")
    )
    first = open_page("/settings", at=guarded, bed="cot")
    sign_in(first, ann)
    expect(first.locator("#account")).to_have_text("Ann")
    second = open_page("/settings", at=guarded, bed="cot")
    for token, name in ((bob, "Bob"), ("to look", "Viewer")):
        second.locator("#account").click()
        sign_in(second.get_by_role("dialog"), token)
        expect(first.locator("#account")).to_have_text(name)
    expect(first.locator("main button:visible:enabled")).to_have_count(0)
    cookies = second.context.cookies()
    second.locator("#account").click()
    second.get_by_role("button", name="Sign out").click()
    expect(first.locator("#banner")).to_contain_text("signed out in another tab")
    expect(second.locator("#token")).to_be_visible()
    first.context.add_cookies(cookies)
    first.reload()
    expect(first.locator("#ended")).to_be_visible()
