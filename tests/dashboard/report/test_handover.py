import re
import time

from support.monitors.served import bed_path
from support.night import alert_at, night
from support.nights import minutes


def test_the_sheet_has_each_bed_in_order_with_what_a_nurse_must_know(monitor, table_of):
    now, actions = time.time() // 60 * 60, monitor.service.actions
    monitor.new_bed("bed 10", stored=lambda bed: night(bed, now - 9 * 3600, "The patient before"))
    for bed in ("bed 2", "bed 3", "bed 4"):
        monitor.new_bed(bed)
    monitor.call(actions.name_patient, "bed 2", "<b>Ref 17", "nurse")
    monitor.service.store.save(minutes("bed 2", now - 7200, now - 3600, cas_s=6, coughs=1))
    monitor.call(actions.add_note, "bed 2", "Two puffs", "nurse")
    monitor.record(alert_at("bed 2", now - 4000, "high", kind="silent-chest"))
    monitor.call(actions.switch, "bed 3", False, "nurse")
    monitor.call(actions.discharge, "bed 4", "nurse")
    monitor.hear_remotely("home 1", wheeze_rate=0.2)
    monitor.hear_remotely("home 2", quality="detached", wheeze_rate=None)

    page = monitor.http.get("/api/v1/handover").text
    rows = table_of(page)
    assert list(rows) == ["bed 2", "bed 3", "bed 10", "home 1", "home 2"]
    assert "&lt;b&gt;Ref 17" in rows["bed 2"]["Bed and patient"]
    assert rows["bed 2"]["Now"].startswith("No signal\nBreath sounds fading (high) since")
    assert rows["bed 2"]["Heard"].startswith("1 h 00 min\n1 h 0")
    assert (rows["bed 2"]["Wheeze"].split("\n")[0], rows["bed 2"]["Coughs"]) == ("6 min, 10%", "60")
    assert rows["bed 2"]["Notes"].endswith("Two puffs")
    assert rows["bed 3"]["Now"].startswith("Switched off since")
    assert [rows["bed 10"][name] for name in ("Heard", "Wheeze", "Notes")] == ["Nothing", "\u2013", ""]
    assert [rows[f"home {n}"]["Now"] for n in (1, 2)] == ["Listening, wheeze rate 20%", "Cannot hear"]
    assert monitor.http.get("/api/v1/handover?format=pdf").content.startswith(b"%PDF")
    assert monitor.http.get("/api/v1/handover?hours=49").status_code == 422


def test_the_routes_give_the_present_patients_nights_alone(monitor):
    morning = time.mktime((*time.localtime()[:3], 0, 0, 0, 0, 0, -1))
    bed = monitor.new_bed(stored=lambda bed: night(bed, morning - 9 * 3600))
    assert monitor.http.get(f"{bed_path(bed)}/last-night").json() is None
    assert "Inhaler" not in monitor.http.get(f"{bed_path(bed)}/report?nights=7").text
    monitor.service.store.save(minutes(bed, morning - 1800, morning, cas_s=6))
    assert monitor.http.get(f"{bed_path(bed)}/last-night").json()["wheeze_s"] == 180
    assert "Report of 1 night" in monitor.http.get(f"{bed_path(bed)}/report?nights=7").text
    assert monitor.http.get(f"{bed_path(bed)}/report?nights=93").status_code == 422
    assert monitor.http.get(f"{bed_path('nowhere')}/last-night").status_code == 404


def test_the_sheet_shows_what_keeps_an_alert_from_being_heard(monitor, table_of):
    bed, actions = monitor.new_bed("held back"), monitor.service.actions
    monitor.record(alert_at(bed, time.time()))
    monitor.call(actions.pause_audio, bed, 600, "nurse")
    monitor.call(actions.standby, bed, 600, "nurse")
    monitor.record(alert_at(bed, time.time() + 1, "high", kind="silent-chest"))
    condition, *alerts = table_of(monitor.http.get("/api/v1/handover").text)[bed]["Now"].split("\n")
    assert re.fullmatch(r"No signal; standby until \S+; audio paused until \S+", condition)
    assert [alert.endswith("held back by the standby") for alert in alerts] == [True, True]
