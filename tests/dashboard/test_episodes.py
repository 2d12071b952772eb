"""The routes for episodes, nights, doses, the plan, and the sound of an alert."""

import csv
import io
import time

import numpy as np
import pytest
import soundfile

from support.beds import SOUND_HZ, cut
from support.commands import run
from support.monitors.served import bed_path, served
from support.night import alert_at, event_at
from support.nights import wheezy
from training.corpus import load_corpus
from wheezewatch.dashboard.access import Access
from wheezewatch.stream.findings import Excerpt, Sound


@pytest.fixture
def home(tmp_path):
    """Listening is allowed, no clips are kept, and nothing is analysed."""
    with served(tmp_path, Access("look", "act", listen_live=True), clips=False) as home:
        home.http.headers["Authorization"] = "Bearer act"
        home.service.analysis.put = lambda *_: None
        home.new_bed("cot")
        yield home


def sound_an_alert(home, *findings):
    """25 s at 300 Hz, an alert, 10 s at 600 Hz, and then a minute at 900 Hz."""
    now, index = time.time(), 0
    for pitch_hz, length_s in ((300, 25), (600, 10), (900, 60)):
        tone = 0.1 * np.sin(2 * np.pi * pitch_hz * np.arange(length_s * SOUND_HZ) / SOUND_HZ)
        for frame in cut(tone, "sound", 1, bed="cot", first_index=index):
            home.call(home.service.put, frame)
        if not index:
            home.record(event_at("cot", now - 1, channel="chest"), alert := alert_at("cot", now), *findings)
        index += len(tone)
    home.call(home.service.recorder.flush)
    return alert, home.http.get(f"{bed_path('cot')}/episodes").json()["items"][0]


def pitches_hz(answer):
    sound, rate_hz = soundfile.read(io.BytesIO(answer.raise_for_status().content))
    seconds = np.resize(sound, (round(len(sound) / rate_hz), rate_hz))
    return list(np.abs(np.fft.rfft(seconds)).argmax(axis=1))


def test_an_alerts_half_minute_waits_in_memory_for_whoever_may_listen(home):
    (alert, episode), path = sound_an_alert(home), f"{bed_path('cot')}/half-minute"
    assert pitches_hz(home.http.get(path, params={"alert": alert.id})) == [300] * 20 + [600] * 10
    assert pitches_hz(home.http.get(path)) == [900] * 30
    assert home.http.get("/api/v1/audit").json()["items"][0]["action"] == "listened-back"
    assert home.http.get(path, headers={"Authorization": "Bearer look"}).status_code == 403
    assert home.http.get(f"/api/v1/episodes/{episode['id']}/clip").status_code == 404
    home.http.post(f"{bed_path('cot')}/periods", json={})
    assert home.http.get(path, params={"alert": alert.id}).status_code == 404


def test_no_sound_is_held_or_given_unless_someone_has_chosen_that(tmp_path):
    with served(tmp_path, clips=False) as home:
        home.service.analysis.put = lambda *_: None
        sound_an_alert(home)
        assert home.http.get(f"{bed_path('cot')}/half-minute").status_code == 403
        assert home.service.roster.beds["cot"].recent.sound() is None


def test_once_chosen_it_is_kept_and_a_marked_episode_exports_with_it(home, tmp_path):
    assert home.http.get(f"{bed_path('cot')}/clips").json() == {"kept": False}
    home.http.put(f"{bed_path('cot')}/clips", json={"kept": True}).raise_for_status()
    _, episode = sound_an_alert(home)
    assert pitches_hz(home.http.get(f"/api/v1/episodes/{episode['id']}/clip")) == [300] * 20 + [600] * 10
    for mark, label in (("wrong", "normal"), ("right", "cas")):
        home.http.put(f"/api/v1/episodes/{episode['id']}/mark", json={"mark": mark}).raise_for_status()
        run("export", "--data-dir", tmp_path, "--format", "training", "-o", tmp_path / mark)
        assert [recording.label for recording in load_corpus(tmp_path / mark)] == [label]
    assert [alert.state for alert in home.service.open_alerts("cot") if alert.kind == "wheeze"] == ["active"]


def test_a_half_minute_with_a_voice_in_it_is_not_kept(home):
    home.http.put(f"{bed_path('cot')}/clips", json={"kept": True})
    voice = Sound(
        id="v", bed="cot", time=time.time(), channel="chest", kind="voice", start_s=0, end_s=1, score=1
    )
    _, episode = sound_an_alert(home, voice)
    assert home.http.get(f"/api/v1/episodes/{episode['id']}/clip").status_code == 404


def test_choosing_to_keep_no_sound_holds_at_once_against_the_configuration(monitor):
    monitor.http.put(f"{bed_path(bed := monitor.new_bed())}/clips", json={"kept": False}).raise_for_status()
    monitor.record(Excerpt(bed, time.time(), bed, 0, b"spectrum", b"sound"))
    assert (monitor.service.store.excerpt(bed).spectrum, monitor.service.store.excerpt(bed).wav) == (
        b"spectrum",
        None,
    )


def test_a_plan_outlasts_a_restart_and_is_not_the_next_patients(tmp_path):
    path, plan = f"{bed_path('cot')}/plan", {"text": "Two puffs.\n<b>Call</b>"}
    with served(tmp_path) as home:
        home.new_bed("cot")
        assert home.http.put(path, json={"text": "x" * 2001}).status_code == 422
        home.http.put(path, json=plan).raise_for_status()
    with served(tmp_path) as home:
        assert home.http.get(path).json() == plan
        home.http.post(f"{bed_path('cot')}/periods", json={})
        assert home.http.get(path).json() == {"text": ""}


def test_episodes_come_in_pages(monitor):
    bed, now = monitor.new_bed(), time.time() // 60 * 60
    for ago_s in (3000, 2000, 1000):
        monitor.service.store.save(wheezy(bed, now - ago_s // 60 * 60, now - ago_s // 60 * 60 + 60))
    first = monitor.http.get(path := f"{bed_path(bed)}/episodes", params={"limit": 2}).json()
    rest = monitor.http.get(path, params={"cursor": first["next"]}).json()
    assert [now - each["time"] for each in first["items"] + rest["items"]] == [959, 1979, 2999]
    assert rest["next"] is None
    assert monitor.http.get(path, params={"cursor": "x"}).status_code == 422
    assert monitor.http.put("/api/v1/episodes/x/mark", json={"mark": "wrong"}).status_code == 404


def test_a_night_counts_the_notes_that_are_doses(monitor):
    notes = f"{bed_path(bed := monitor.new_bed('=1'))}/notes"
    sent = [{"kind": "dose"}, {"kind": "symptom"}, {}, {"kind": "other"}]
    answers = [monitor.http.post(notes, json={"text": "Puffs"} | each).json().get("kind") for each in sent]
    assert answers == ["dose", "symptom", "note", None]
    table = monitor.http.get("/api/v1/nights", params={"bed": bed, "format": "csv"}).text[1:]
    [night] = csv.DictReader(io.StringIO(table))
    assert [night[name] for name in ("bed", "doses", "wheeze_s", "change")] == ["'=1", "1", "", ""]
    for query, status in (({"days": 0}, 422), ({"days": 1001}, 422), ({"bed": "nowhere"}, 404)):
        assert monitor.http.get("/api/v1/nights", params=query).status_code == status
