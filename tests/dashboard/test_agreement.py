"""Whatever was heard and marked, every page, report and export gives the figures of plain arithmetic."""

import csv
import io
import itertools
import json
import re
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.monitors.served import bed_path
from support.night import event_at
from support.nights import minute_at
from wheezewatch.dashboard.export.fhir import fhir_lines
from wheezewatch.dashboard.report.night.wording import night_report
from wheezewatch.dashboard.report.nights.wording import nights_report
from wheezewatch.dashboard.report.words import duration, percent
from wheezewatch.dashboard.selection import select
from wheezewatch.stream.findings import ChannelVitals, Memory, Sound, Vitals
from wheezewatch.stream.store.records import Period, Span

MINUTES = 24
# Its wheezes of one second, how many of them someone marked wrong, its coughs, and its rate of breathing.
MINUTE = st.tuples(
    st.sampled_from([0, 0, 0, 0, 2, 5]), st.integers(0, 2), st.integers(0, 2), st.integers(15, 40)
)
NAMES = (f"agreeing {number}" for number in itertools.count())


@pytest.fixture(scope="module", autouse=True)
def _in_the_morning():
    """So that the last half hour is in last night, whenever this runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", f"ANY{time.gmtime().tm_hour - 6:+d}")
        time.tzset()
        yield
    time.tzset()


def live_through(monitor, start, heard):
    """The last minute is left running, as its vitals, events and coughs alone."""
    bed, store = next(NAMES), monitor.service.store
    monitor.call(monitor.service.roster.admit, bed)
    monitor.call(monitor.service.recorder.flush)
    kept = monitor.service.roster.beds[bed]
    store.delete_period(kept.period.id)
    kept.period = Period(id=bed, bed=bed, time=start)
    store.save([kept.period])
    for number, (wheezes, wrong, coughs, rate) in enumerate(heard):
        at = start + 60 * number
        events = [event_at(bed, at + 2 + 4 * each, channel="chest", end_s=11) for each in range(wheezes)]
        store.save(events)
        for event in events[:wrong]:
            store.mark(event.id, "wrong")
        if number < MINUTES - 1:
            store.save([minute_at(bed, at, cas_s=wheezes, coughs=coughs, heard_breaths=rate)])
    cough = {"bed": bed, "channel": "chest", "kind": "cough", "start_s": 0, "end_s": 1, "score": 1}
    store.save([Sound(id=f"{bed} {each}", time=at + each, **cough) for each in range(coughs)])
    channel = ChannelVitals(channel="chest", quality="good", level_db=-40, wheeze_rate=0)
    told = {"wheeze_rate": 0, "usable_share": 1, "channels": [channel], "breathing_rate_per_min": rate}
    vitals = (Vitals(bed=bed, time=at + second, start_s=second, **told) for second in range(31))
    monitor.record(*vitals, Memory(bed=bed, time=at + 30))
    return bed


def expected(heard, rejected, first=0, last=MINUTES):
    chosen = [(number, 30 if number == MINUTES - 1 else 60, *heard[number]) for number in range(first, last)]
    usable_s = sum(length_s for _, length_s, *_ in chosen)
    wheeze_s = sum(max(found - wrong, 0) for number, _, found, wrong, *_ in chosen if number not in rejected)
    return {
        "usable_s": usable_s,
        "wheeze_s": wheeze_s,
        "rejected_s": sum(found for _, _, found, *_ in chosen) - wheeze_s,
        "coughs": sum(coughs for *_, coughs, _ in chosen),
        "breathing_rate_per_min": sum(length_s * rate for _, length_s, *_, rate in chosen) / usable_s,
    }


def assert_worded(shown, truth):
    assert (shown["Wheeze"], shown["Coughs"]) == (duration(truth["wheeze_s"]), str(truth["coughs"]))
    assert abs(int(shown["Breathing rate"].split()[0]) - truth["breathing_rate_per_min"]) <= 0.501
    assert shown.get("Wheeze rate") in (None, percent(round(truth["wheeze_s"] / truth["usable_s"], 6)))


@settings(max_examples=15, deadline=None, database=None)
@given(
    heard=st.lists(MINUTE, min_size=MINUTES, max_size=MINUTES),
    rejections=st.lists(st.booleans(), min_size=4, max_size=4),
    edges=st.lists(st.integers(0, MINUTES), min_size=2, max_size=2, unique=True),
    step_s=st.sampled_from([60, 300, 600, 3600]),
)
def test_all_agree_for_any_span_with_the_running_minute_and_marks(monitor, heard, rejections, edges, step_s):
    start = time.time() // 60 * 60 - 60 * MINUTES
    bed, rejected = live_through(monitor, start, heard), set()

    def get(path, **query):
        return monitor.http.get(
            path if "/" in path else f"{bed_path(bed)}/{path}", params=query
        ).raise_for_status()

    for episode, rejection in zip(get("episodes").json()["items"], rejections, strict=False):
        if rejection:
            monitor.http.put(
                f"/api/v1/episodes/{episode['id']}/mark", json={"mark": "wrong"}
            ).raise_for_status()
            rejected |= set(
                range(int(episode["time"] - start) // 60, int(episode["end_time"] - start) // 60 + 1)
            )

    first, last = sorted(edges)
    truth, span = (
        expected(heard, rejected, first, last),
        {"since": start + 60 * first, "until": start + 60 * last},
    )
    assert_worded(get("account", **span, step_s=step_s).json()["headline"], truth)
    assert_worded(night_report(select(monitor.service.store, Span(bed, **span))).blocks[0].values, truth)
    rows = list(csv.DictReader(io.StringIO(get("export", **span, table="minutes").text[1:])))
    for name in ("usable_s", "wheeze_s", "rejected_s", "coughs"):
        assert sum(float(row[name]) for row in rows) == pytest.approx(truth[name])
    points = get("trends", **span).json()["items"]
    assert sum(point["total"]["cas_s"] for point in points) == pytest.approx(truth["wheeze_s"])
    events = get("events", **span, limit=1000).json()["items"]
    assert sum(event["mark"] != "wrong" for event in events) == truth["wheeze_s"]

    truth, whole = expected(heard, rejected), select(monitor.service.store, Span(bed))
    [night] = get("/api/v1/nights", bed=bed).json()["items"]
    assert {name: night[name] for name in truth} == pytest.approx(truth, abs=0.01)
    morning = get("last-night").json() | {"rejected_s": truth["rejected_s"]}
    morning["usable_s"] = morning["heard_s"]
    assert {name: morning[name] for name in truth} == pytest.approx(truth, abs=0.06)
    assert morning["text"].startswith("No wheeze") == (truth["wheeze_s"] == 0)
    assert ("marked as not wheeze" in morning["text"]) == (truth["rejected_s"] > 0)
    assert_worded(nights_report(whole, 7).blocks[0].values, truth)
    episodes = get("episodes").json()["items"]
    assert sum(each["wheeze_s"] for each in episodes if each["mark"] != "wrong") == truth["wheeze_s"]
    on_the_live_page = get("lately").json()["episode"]
    assert [on_the_live_page and on_the_live_page | {"has_clip": 0}] == [
        episodes[0] | {"has_clip": 0} if episodes else None
    ]
    row = re.search(f"<strong>{bed}</strong>.*?</tr>", get("/api/v1/handover").text)[0]
    *_, wheeze, coughs, rates, _, _, _ = row.split("</td>")
    assert wheeze.startswith(f"<td>{duration(truth['wheeze_s'])}," if truth["wheeze_s"] else "<td>None")
    assert ("marked as not wheeze" in wheeze) == (truth["rejected_s"] > 0)
    assert coughs == f"<td>{truth['coughs']}"
    assert abs(int(re.search(r"\d+", rates)[0]) - truth["breathing_rate_per_min"]) <= 0.501
    resources = (entry["resource"] for entry in json.loads("".join(fhir_lines(whole)))["entry"])
    shares = [each for each in resources if each.get("code", {}).get("text") == "Wheeze rate"]
    sent_s = sum(
        each["valueQuantity"]["value"] * each["component"][0]["valueQuantity"]["value"] for each in shares
    )
    assert sent_s / 100 == pytest.approx(truth["wheeze_s"], abs=0.75)
    monitor.call(monitor.service.actions.discharge, bed, "test")
