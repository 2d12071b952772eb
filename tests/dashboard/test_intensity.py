import time

import pytest

from support.monitors.served import bed_path
from support.takes import made_take

# A full hour that is still to come when the beds are admitted, however long the tests before these take.
START = 3600 * (time.time() // 3600 + 2)
SPANS = {
    "before_since": START,
    "before_until": START + 120,
    "after_since": START + 600,
    "after_until": START + 720,
}


@pytest.fixture
def bed(monitor):
    name = monitor.new_bed()
    for seed, changes in enumerate(({"cas_share": 1, "left_db": -9}, {})):
        take = made_take(seed, bed=name, time=START + 600 * seed, **changes)
        monitor.record(*take.breaths, *take.events)
    return name


def get(monitor, bed, route, **query):
    return monitor.http.get(f"{bed_path(bed)}/{route}", params=query)


def test_breaths_curves_and_the_trend_come_from_the_store(monitor, bed):
    assert len(get(monitor, bed, "intensity").json()["items"]) == 56
    curves = get(monitor, bed, "curves", since=START, until=START + 120).json()
    assert curves["sites"]["left-base"]["fit"]["slope_db_per_l_s"] == pytest.approx(10, abs=0.6)
    trend = get(monitor, bed, "balance", since=START, until=START + 3600, step_s=600).json()["items"]
    assert [(point["time"], point["breaths"]) for point in trend] == [(START, 28), (START + 600, 28)]
    assert [point["difference_db"] for point in trend] == pytest.approx([-9, 0], abs=0.5)


def test_events_marked_wrong_do_not_count(monitor, bed):
    for event in get(monitor, bed, "events").json()["items"][:7]:
        monitor.http.put(f"/api/v1/events/{event['id']}/mark", json={"mark": "wrong"}).raise_for_status()
    assert "fell from 75 to 0%" in get(monitor, bed, "comparison", **SPANS).json()["findings"][1]


def test_a_calibration_is_applied_and_audited(monitor, bed):
    body = {"place": "base", "since": START, "until": START + 120}
    monitor.http.post(f"{bed_path(bed)}/calibration", json=body).raise_for_status()
    assert get(monitor, bed, "thresholds").json()["microphone_gains_db"] == {
        "left-base": pytest.approx(9, abs=0.5)
    }
    assert "microphone_gains_db" in monitor.http.get("/api/v1/audit", params={"bed": bed}).text


def test_a_calibration_between_two_takes_is_no_recovery(monitor):
    name = monitor.new_bed()
    for seed, correction_db in enumerate((0, 9)):
        take = made_take(seed, bed=name, time=START + 600 * seed, left_db=-9, correction_db=correction_db)
        monitor.record(*take.breaths)
    compared = get(monitor, name, "comparison", **SPANS).json()
    pairs = [compared[take]["pairs"]["base"] for take in ("before", "after")]
    assert [pair["difference_db"] for pair in pairs] == pytest.approx([0, 0], abs=0.5)
    assert "calibrated in between" in compared["remarks"][1]
    across = get(monitor, name, "curves", since=START, until=START + 720).json()["pairs"]["base"]
    assert (across["breaths"], across["correction_db"]) == (28, 9)


def test_the_trend_says_where_the_microphones_were_calibrated(monitor):
    name, now = monitor.new_bed(), time.time()
    for ahead_s in (-300, 120, 300):
        monitor.record(*made_take(bed=name, time=60 * (now // 60) + ahead_s, breaths=10, left_db=-9).breaths)
    body = {"place": "base", "since": now - 400, "until": now}
    monitor.http.post(f"{bed_path(name)}/calibration", json=body).raise_for_status()
    trend = get(monitor, name, "balance", since=now - 600, until=now + 600).json()["items"]
    assert [point["recalibrated"] for point in trend] == [False, True, False]


def test_only_a_simulated_patient_can_be_given_a_simulated_dose(monitor, bed):
    assert get(monitor, bed, "simulator").json() == {"running": False}
    assert monitor.http.post(f"{bed_path(bed)}/simulator", json={"cue": "dose"}).status_code == 404
    assert not get(monitor, bed, "notes").json()["items"]


def test_names_stay_text_in_the_report(monitor):
    name = monitor.new_bed("<b>bed")
    for seed in (0, 1):
        for breath in made_take(seed, bed=name, time=START + 600 * seed, breaths=8).breaths:
            monitor.record(breath.model_copy(update={"sites": {"<i>$x^": breath.sites["left-base"]}}))
    report = get(monitor, name, "comparison", **SPANS, format="html").raise_for_status().text
    assert "&lt;i&gt;$x^" in report
    assert "<i>" not in report
    assert "<b>" not in report


def test_two_patients_are_never_compared(monitor):
    name, now = monitor.new_bed(), time.time()
    period = monitor.http.post(f"{bed_path(name)}/periods", json={}).json()
    times = now - 60, period["time"], period["time"], now + 60
    answer = get(monitor, name, "comparison", **dict(zip(SPANS, times, strict=True)))
    assert (answer.status_code, "two patients" in answer.text) == (422, True)


def test_spans_past_the_limits_are_refused(monitor, bed):
    assert get(monitor, bed, "curves").status_code == 422
    assert get(monitor, bed, "curves", since=0, until=START).status_code == 422
    assert get(monitor, bed, "balance", since=0, until=START, step_s=86_400).status_code == 422
    assert monitor.http.post(f"{bed_path(bed)}/manoeuvres", json={"since": 9, "until": 3}).status_code == 422
    assert get(monitor, "nobody", "curves", since=0, until=9).status_code == 404
