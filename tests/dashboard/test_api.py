import re
from pathlib import Path

import pytest

from support.monitors.served import bed_path, served
from support.night import alert_at, night
from support.waiting import free_port
from wheezewatch.dashboard.routes import (
    account,
    actions,
    bedside,
    documents,
    history,
    live,
    overview,
    pages,
    session,
)
from wheezewatch.devices.zeromq.source import ZeroMqSettings, ZeroMqSource

MANUAL = (Path(__file__).parents[2] / "docs" / "integrate" / "api.md").read_text(encoding="utf-8")
START = 1_800_000_000
BED = bed_path("ward 3/bed 1")


@pytest.fixture(scope="module")
def http(monitor):
    monitor.new_bed("ward 3/bed 1", lambda name: night(name, START))
    return monitor.http


def test_one_bed_is_the_home_page_and_several_make_a_ward(monitor, http):
    assert http.get("/").headers["Location"] == "/live?bed=ward+3%2Fbed+1"
    monitor.hear_remotely("far", wheeze_rate=0.25)
    assert http.get("/").headers["Location"] == "/ward"
    far, near = http.get("/api/v1/beds").json()["items"]
    assert (far["remote"], far["vitals"]["wheeze_rate"]) == (True, 0.25)
    assert (near["online"], near["vitals"]) == (False, None)


@pytest.mark.parametrize("first", ["newest", "oldest"])
def test_cursors_lead_through_every_event_once(http, first):
    times, query = [], {"limit": 50, "first": first}
    while query.get("cursor", True):
        page = http.get(f"{BED}/events", params=query).json()
        times += [event["time"] for event in page["items"]]
        query["cursor"] = page["next"]
    stored = [record.time for record in night("", START) if getattr(record, "type", "") == "cas"]
    assert len(stored) > 100
    assert times == sorted(stored, reverse=first == "newest")


def test_trends_add_up_the_minutes(http):
    query = {"since": START, "until": START + 8 * 3600, "step_s": 3600}
    points = http.get(f"{BED}/trends", params=query).json()["items"]
    assert [point["total"]["usable_s"] / 60 for point in points] == [60, 60, 30, 60, 60, 60, 60, 40]


def test_acknowledging_twice_keeps_the_first_time(monitor, http):
    monitor.record(alert_at(monitor.new_bed(), START, id="one"))
    first, second = (http.post("/api/v1/alerts/one/acknowledge").json() for _ in range(2))
    assert (first["state"], first["acknowledged_by"]) == ("acknowledged", "operator at 127.0.0.1")
    assert first == second


def test_alerts_are_listed_while_the_disk_takes_no_writes(tmp_path):
    with served(tmp_path) as monitor:
        monitor.record(alert_at("cot", 1))
        monitor.service.store._writer.execute("PRAGMA query_only = ON")
        monitor.record(alert_at("cot", 1, ended_time=2), alert_at("cot", 3))
        listed = monitor.http.get("/api/v1/alerts", params={"until": 10}).json()["items"]
    assert [(alert["time"], alert["state"]) for alert in listed] == [(3, "active"), (1, "closed")]


def test_health_fails_while_the_analysis_hangs(monitor, http, monkeypatch):
    monkeypatch.setattr(type(monitor.service.watchdog), "hung", True)
    answer = http.get("/healthz")
    assert (answer.status_code, "analysis does not answer" in answer.text) == (503, True)
    monkeypatch.undo()
    assert http.get("/healthz").status_code == 200


def test_the_documents_can_be_fetched(http):
    query = {"period": f"period {START} ward 3/bed 1"}
    assert http.get(f"{BED}/report", params=query | {"format": "pdf"}).content.startswith(b"%PDF")
    table = http.get(f"{BED}/export", params=query | {"table": "minutes"})
    assert len(table.text.splitlines()) == 1 + 460


def test_a_patient_without_a_whole_minute_has_a_report_that_says_so(http):
    assert "nothing is known about wheeze" in http.get(f"{BED}/report").text


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "cause"),
    [
        ("GET", "/api/v1/beds/nobody/events", None, 404, "no such bed"),
        ("GET", "/api/v1/events/none/clip", None, 404, "no such event"),
        ("POST", "/api/v1/alerts/none/acknowledge", None, 404, "no such alert"),
        ("DELETE", "/api/v1/periods/none", None, 404, "no such period"),
        ("GET", f"{BED}/events?cursor=junk", None, 422, "not a cursor"),
        ("GET", f"{BED}/events?limit=5000", None, 422, "limit is 5000; it must be at most 1000"),
        ("GET", f"{BED}/events?since=nan", None, 422, "since is nan"),
        ("GET", f"{BED}/trends?since=0&until=1e9", None, 422, "2000 steps"),
        ("GET", f"{BED}/trends?since=0&until=1&step_s=61", None, 422, "whole number of minutes"),
        ("GET", f"{BED}/report?since=2&until=1", None, 422, "later than its start"),
        ("POST", f"{BED}/audio-pause", '{"duration_s": 601}', 422, "from 0 to 600"),
        ("POST", f"{BED}/standby", '{"duration_s": NaN}', 422, "duration_s: "),
        ("POST", f"{BED}/standby", "{", 422, "JSON"),
        ("POST", f"{BED}/notes", '{"text": " "}', 422, "0 characters"),
        ("POST", f"{BED}/notes", r'{"text": "\ud800"}', 422, "text: "),
        ("POST", f"{BED}/notes", '{"text": "x", "time": 0}', 422, "note's time"),
        ("POST", f"{BED}/periods", '{"age": "old"}', 422, "age: "),
        ("PUT", f"{BED}/schedule", '{"on": "25:00", "off": "07:00"}', 422, "on: "),
        ("PUT", f"{BED}/schedule", '{"on": "19:00", "off": "07:00", "zone": "../x"}', 422, "time zone"),
        ("PUT", f"{BED}/thresholds", '{"min_rate_per_min": 50}', 422, "must be below"),
    ],
)
def test_a_refusal_names_its_cause(http, method, path, body, status, cause):
    answer = http.request(method, path, content=body, headers={"Content-Type": "application/json"})
    assert answer.status_code == status
    assert cause in answer.json()["detail"]


def test_the_manual_lists_every_route():
    modules = (account, actions, bedside, documents, history, live, overview, pages, session)
    routes = {
        f"{method} {route.path.replace(':path', '')}"
        for module in modules
        for route in module.router.routes
        for method in getattr(route, "methods", ())
        if route.include_in_schema  # the others serve one page alone
    }
    assert set(re.findall(r"^\| `([A-Z]+ /.*?)`", MANUAL, re.MULTILINE)) == routes - {"GET /", "GET /{name}"}


def test_the_manuals_examples_send_a_bed_and_read_its_vitals(monitor, capsys):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    receiving = monitor.spawn(ZeroMqSource(ZeroMqSettings(endpoint)).run(monitor.service))
    for example in re.findall("```python\n(.*?)```", MANUAL, re.DOTALL):
        exec(example.replace("tcp://127.0.0.1:5555", endpoint).replace(":8000", f":{monitor.port}"), {})
    monitor.cancel(receiving)
    assert capsys.readouterr().out in ("None\n", "0.0\n")
    assert monitor.call(monitor.service.status, "bed-1").streams[0].channels == ("trachea",)


def test_a_report_says_when_the_patient_was_simulated(monitor):
    bed = monitor.new_bed()
    assert "Simulated patient" not in monitor.http.get(f"{bed_path(bed)}/report").raise_for_status().text
    monitor.call(lambda: monitor.service.expect(bed, "chest", "sound", simulated=True))
    monitor.http.post(f"{bed_path(bed)}/periods", json={}).raise_for_status()
    periods = monitor.http.get(f"{bed_path(bed)}/periods").json()["items"]
    assert [period["simulated"] for period in periods] == [True, True]
    assert "Simulated patient" in monitor.http.get(f"{bed_path(bed)}/report").text


def test_a_station_does_not_make_up_the_limits_of_a_gateways_bed(monitor):
    monitor.hear_remotely("far")
    answer = monitor.http.get("/api/v1/beds/far/thresholds")
    assert (answer.status_code, "known only there" in answer.text) == (422, True)
