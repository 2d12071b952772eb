import re
import time
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from support.browsing import fit_microphone
from support.monitors.served import bed_path
from support.night import alert_at, event_at, night
from support.nights import minutes
from wheezewatch.stream.findings import Minute, Sound, Tally

HOSTILE = "<img src=x onerror=boom()>/ü?&#"


@pytest.fixture
def bed(monitor):
    """Its earlier patient stayed for a night."""
    start = time.time() // 3600 * 3600 - 9 * 3600
    return monitor.new_bed(stored=lambda name: night(name, start, "A. Patient"))


def test_the_next_patient_starts_clean_and_the_last_night_can_be_read(bed, open_page, assert_accessible):
    page = open_page("/history", bed=bed)
    expect(page.locator("#summary")).to_contain_text("Wheeze rate\N{EN DASH}")
    expect(page.locator("#no-events")).to_be_visible()

    page.get_by_label("Monitoring period").select_option(index=1)
    expect(page.locator("#summary dd")).to_have_text(["7 h 40 min", "13 min", "3.1%", "19 /min", "90%", "2"])
    expect(page.locator("#timeline li")).to_contain_text(
        ["Not monitored", "Inhaler", "Wheeze", "No breathing"]
    )
    expect(page.locator("#chest svg")).to_have_attribute(
        "aria-label", re.compile("Left base: 0%.*Right base: 3%")
    )
    assert_accessible(page)

    page.get_by_role("button", name="Show more").click()
    expect(page.locator("#events tr")).to_have_count(30)
    # Of the twelve hours shown, the wheeze is at its height three hours before the end.
    charts = page.locator("#charts")
    charts.click(position={"x": 72 + 0.746 * (charts.bounding_box()["width"] - 72), "y": 100})
    expect(page.locator("#events tr")).to_have_count(5)

    for name, bar in (("Month", "4 h"), ("Hour", "1 min")):
        page.get_by_role("button", name=name).click()
        expect(page.locator("#readout")).to_contain_text(f"Each bar is {bar}")
    expect(page.locator("#summary")).to_contain_text("Wheeze rate0%")
    page.get_by_role("button", name="Earlier").click()
    expect(page.locator("#summary")).to_contain_text("Monitored59 min")

    with page.expect_popup() as report:
        page.get_by_role("link", name="Report", exact=True).click()
    expect(report.value.locator("h1")).to_contain_text("A. Patient")
    assert_accessible(report.value)


def test_an_old_stay_is_not_headed_with_the_present_patient(monitor, bed, open_page):
    monitor.http.post(f"{bed_path(bed)}/periods", json={"patient": "B. Next"}).raise_for_status()
    page = open_page("/history", bed=bed)
    name = page.locator("header.top").get_by_text("B. Next")
    expect(name).to_be_visible()
    page.get_by_label("Monitoring period").select_option(index=2)
    expect(name).to_be_hidden()


def test_names_and_notes_stay_text(monitor, open_page):
    monitor.record(alert_at(monitor.new_bed(HOSTILE), time.time(), text=HOSTILE))
    page = open_page("/ward")
    page.get_by_role("link", name=HOSTILE).click()
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator("#banner")).to_contain_text(HOSTILE)
    page.get_by_role("link", name="History").click()
    page.get_by_label("Note", exact=True).fill(HOSTILE)
    page.get_by_role("button", name="Add note").click()
    note = page.locator('#timeline [data-tone="note"]')
    expect(note).to_contain_text(HOSTILE)
    page.get_by_role("button", name="Delete the note").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(note).to_have_count(0)


def test_thresholds_start_from_a_preset_and_a_bad_one_is_explained(
    monitor, bed, open_page, assert_accessible
):
    page = open_page("/settings", bed=bed)
    page.get_by_role("button", name="Infant").click()
    page.get_by_label("Breathing slower than").fill("1")
    page.get_by_label("No breath for").fill("2")
    page.get_by_role("button", name="Save thresholds").click()
    expect(page.locator(".notice")).to_contain_text("“No breath for” is 2 s; it must be at least 5 s")
    assert_accessible(page)
    page.get_by_label("No breath for").fill("12")
    page.get_by_label("High priority from").fill("150")
    page.get_by_role("button", name="Save thresholds").click()
    expect(page.locator(".notice")).to_contain_text("rate of” is 150 %; it must be at most 100 %")
    page.get_by_label("High priority from").fill("50")
    page.get_by_role("button", name="Save thresholds").click()
    expect(page.locator("#audit")).to_contain_text("Thresholds set")
    saved = monitor.http.get(f"{bed_path(bed)}/thresholds").json()
    assert (saved["preset"], saved["apnoea_s"], saved["max_rate_per_min"]) == ("infant", 12, 65)


def test_periods_are_named_begun_and_deleted_only_after_asking(monitor, bed, open_page):
    page = open_page("/settings", bed=bed)
    periods = page.locator("#periods li")
    expect(periods).to_have_count(2)
    page.get_by_label("Reference").fill("B. Patient")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(periods.first).to_contain_text("B. Patient")
    page.get_by_role("button", name="New patient").click()
    page.get_by_role("radio", name="Child").check()
    page.get_by_role("button", name="Admit").click()
    expect(periods).to_contain_text(["Present patient", "B. Patient", "A. Patient"])
    periods.nth(1).get_by_role("button").click()
    page.get_by_role("button", name="Cancel").click()
    periods.last.get_by_role("button").click()
    page.get_by_role("button", name="Delete the period").click()
    expect(periods).to_have_text([re.compile("^Present patient"), re.compile("^B. Patient")])
    assert monitor.http.get(f"{bed_path(bed)}/events").json()["items"] == []


@pytest.mark.parametrize("name", [".", ".."])
def test_a_bed_named_like_a_folder_has_a_history(monitor, open_page, name):
    monitor.record(event_at(monitor.new_bed(name), time.time() - 60))
    expect(open_page("/history", bed=name).locator("#events tr")).to_have_count(1)


def test_one_microphone_fills_every_chart_that_it_is_given(monitor, open_page, assert_accessible):
    bed, start = monitor.new_bed(), time.time() // 60 * 60 - 600
    heard = Tally(usable_s=60)
    sums = {"monitored_s": 60, "total": heard, "channels": {"chest": heard}, "sounds_s": 60, "coughs": 2}
    sums |= {"heard_breaths": 12, "heard_breathing_s": 30, "heartbeats": 90, "heart_s": 60, "snore_s": 5}
    monitor.record(
        *(Minute(id=f"{bed} {step}", bed=bed, time=start + 60 * step, **sums) for step in range(5)),
        event_at(bed, start, isolated=True),
        Sound(id=bed, bed=bed, time=start, channel="chest", kind="cough", start_s=0, end_s=0.3, score=1),
    )
    page = open_page("/history", bed=bed)
    figures = ["Wheeze rate0%", "Coughs10", "Breathing rate24 /min", "Heart rate90 /min"]
    expect(page.locator("#summary .panel")).to_contain_text(figures)
    titles = ["Wheeze rate", "Usable sound", "Coughs", "Other sounds", "Breathing rate", "Heart rate"]
    expect(page.locator("#charts strong:visible")).to_have_text(titles)
    expect(page.locator("#sites")).to_be_hidden()
    expect(page.locator("#events tr")).to_contain_text(["Isolated tone"])
    page.get_by_role("button", name="Coughs and other sounds").click()
    expect(page.locator("#events tr")).to_contain_text(["Cough"])
    assert_accessible(page)


def test_settings_say_which_limits_need_a_sensor_that_the_bed_lacks(monitor, bed, open_page):
    fit_microphone(monitor, bed)
    page = open_page("/settings", bed=bed)
    expect(page.get_by_label("No breath for")).to_be_disabled()
    expect(page.locator("label", has_text="No breath for")).to_contain_text("only with an airflow sensor")
    expect(page.locator("label", has_text="faster than")).to_contain_text("From sound")
    expect(page.get_by_label("Wheeze alert after")).to_be_enabled()


def test_the_form_follows_a_new_patient_whom_another_screen_admits(monitor, bed, open_page):
    page = open_page("/settings", bed=bed)
    expect(page.get_by_label("faster than")).to_have_value("30")
    monitor.http.post(
        f"{bed_path(bed)}/periods", json={"patient": "Next", "age": "infant"}
    ).raise_for_status()
    expect(page.get_by_label("faster than")).to_have_value("65")
    expect(page.get_by_label("Reference")).to_have_value("Next")


def test_a_schedule_switches_the_bed_off_outside_its_hours(bed, open_page):
    on, off = (f"{datetime.now(UTC) + timedelta(hours=hours):%H:%M}" for hours in (2, 10))
    page = open_page("/settings", bed=bed)
    page.get_by_label("Switch on at").fill(on)
    page.get_by_label("Switch off at").fill(off)
    page.get_by_role("button", name="Set schedule").click()
    page.get_by_role("dialog").get_by_role("button", name="Set").click()
    expect(page.locator("#banner")).to_contain_text(f"Not monitored until {on}")
    page.get_by_role("button", name="Remove schedule").click()
    expect(page.locator("#banner")).to_contain_text("No signal")


def test_a_window_narrower_than_the_charts_axis_does_not_hang_the_page(bed, open_page):
    page = open_page("/history", bed=bed)
    expect(page.locator("#no-events")).to_be_visible()
    page.set_viewport_size({"width": 60, "height": 600})
    page.wait_for_function("() => document.querySelector('#charts canvas').width < 72")


def test_a_double_tap_adds_one_note_and_a_backdated_one_is_confirmed(monitor, open_page):
    page = open_page("/history", bed=(bed := monitor.new_bed()))
    page.get_by_label("Note", exact=True).fill("Two puffs")
    then = datetime.now(UTC) - timedelta(hours=5)
    page.get_by_label("Time of the note").fill(f"{then:%Y-%m-%dT%H:%M}")
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request))
    page.get_by_role("button", name="Add note").evaluate("button => { button.click(); button.click(); }")
    expect(page.locator(".notice")).to_contain_text(re.compile(f"saved for .*{then:%H:%M}"))
    assert (len(posts), len(monitor.http.get(f"{bed_path(bed)}/notes").json()["items"])) == (1, 1)


def test_a_remote_bed_has_no_form_for_its_limits(monitor, open_page):
    monitor.hear_remotely("far")
    page = open_page("/settings", bed="far")
    expect(page.locator("#remote")).to_be_visible()
    expect(page.locator("#thresholds:visible, #schedule:visible")).to_have_count(0)


def test_crackles_are_shown_only_once_they_are_switched_on(monitor, open_page):
    bed, now = monitor.new_bed(), time.time() // 60 * 60
    monitor.service.store.save(minutes(bed, now - 120, now, crackles=20, coughs=1))
    heard = {"bed": bed, "channel": "chest", "start_s": 0, "end_s": 1, "score": 1}
    kinds = ["crackles"] * 40 + ["cough"]
    monitor.record(*(Sound(id=f"s{at}", time=now - at, kind=kind, **heard) for at, kind in enumerate(kinds)))
    assert len(monitor.http.get(f"{bed_path(bed)}/sounds").json()["items"]) == 41
    for shown, first in ((False, "Cough"), (True, "Crackles")):
        page = open_page("/history", bed=bed)
        page.get_by_role("button", name="Coughs and other sounds").click()
        expect(page.locator("#events tr").first).to_contain_text(first)
        report = monitor.http.get(f"{bed_path(bed)}/report", params={"since": now - 120})
        assert ("Crackles" in report.raise_for_status().text) == shown
        page.get_by_role("link", name="Settings").click()
        with page.expect_response(re.compile("preferences")):
            page.get_by_label("Show them").click()


def test_an_open_page_does_not_go_on_saying_none_during_an_alert(monitor, open_page):
    page = open_page("/history", bed=(bed := monitor.new_bed()))
    expect(page.locator("#no-events")).to_be_visible()
    now = time.time()
    monitor.record(*(event_at(bed, now + after_s) for after_s in (0, 0.6, 1.2)), alert_at(bed, now))
    expect(page.locator("#no-events")).to_be_hidden()
    expect(page.locator("#summary")).to_contain_text("Wheeze1.5 s")
