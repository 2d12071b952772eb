import time
from datetime import datetime

import numpy as np
import pytest

from support.commands import run
from support.night import alert_at, event_at
from support.nights import at, dead_sensor, minute_at, minutes, switched_off
from wheezewatch.dashboard.report.nights.chart import heard_spans
from wheezewatch.dashboard.report.nights.morning import last_night
from wheezewatch.dashboard.report.nights.spectra import worst_episodes
from wheezewatch.dashboard.report.nights.wording import gather_nights
from wheezewatch.dashboard.selection import select
from wheezewatch.stream.account.episodes import episodes_of
from wheezewatch.stream.findings import Excerpt
from wheezewatch.stream.store.records import Note, Period, Span
from wheezewatch.stream.store.store import Store
from wheezewatch.stream.tiles import Tile


def with_spectrum(event):
    levels = np.zeros((100, 300), np.uint8)
    levels[20:70, 80] = 200
    tile = Tile("cot", event.channel, 9.8, event.time - 0.2, "good", 0.01, 5, levels)
    return [event, Excerpt("cot", event.time, event.group, 8, tile.encode(), None)]


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """A calm night, a wheezy one, one switched off, one whose sensor died, and one before coughs counted."""
    with Store(tmp_path_factory.mktemp("week")) as store:
        store.save([Period(id="p", bed="cot", time=at(0, 22), end_time=at(4, 31), patient="<Ref 17>")])
        store.save(
            [
                *minutes("cot", at(0, 22), at(0, 30)),
                switched_off("cot", at(0, 30), at(1, 22)),
                *minutes("cot", at(1, 22), at(1, 26)),
                *minutes("cot", at(1, 26), at(1, 27), cas_s=15, coughs=1),
                *with_spectrum(event_at("cot", at(1, 26) + 5, end_s=13, isolated=True)),
                *with_spectrum(event_at("cot", at(1, 26) + 15)),
                alert_at("cot", at(1, 26), ended_time=at(1, 27)),
                Note(id="n", bed="cot", time=at(1, 26.5), text="Two puffs", actor="a"),
                switched_off("cot", at(1, 27), at(3, 22)),
                *minutes("cot", at(3, 22), at(3, 23)),
                dead_sensor("cot", at(3, 23), at(3, 30)),
                *minutes("cot", at(4, 22), at(4, 23), cas_s=1, sounds_s=0, heard_breathing_s=0),
            ]
        )
        yield store


def test_each_night_has_a_row_and_time_unheard_or_off_is_never_calm(week, tmp_path, table_of):
    run("report", "--data-dir", week.path.parent, "--nights", 7, "-o", tmp_path)
    page = (tmp_path / "nights-report.html").read_text()
    assert [list(row.values())[1:] for row in table_of(page.partition("</table>")[0]).values()] == [
        ["8.0", "0", "6.0", "0", "0", "22 sound", "", ""],
        ["5.0", "0", "19.0", "15", "60", "22 sound", "Wheeze", "02:30 Two puffs"],
        ["none", "0", "24.0", "\u2013", "\u2013", "\u2013", "", ""],
        ["1.0", "13.0", "10.0", "0", "0", "22 sound", "No signal from a sensor", ""],
        ["1.0", "18.0", "0", "1", "\u2013", "\u2013", "", ""],
    ]
    for words in (
        "Nothing earlier is stored",
        "most on the night of Tue 04 Mar",
        "On 3 nights",
        "&lt;Ref 17&gt;",
    ):
        assert words in page
    assert "data:image/png" in page
    assert "No spectrum is kept" in page
    assert (tmp_path / "nights-report.pdf").read_bytes().startswith(b"%PDF")


def test_an_alert_and_a_note_of_the_minute_that_is_still_running_are_in(tmp_path):
    summed = at(0, 23)
    note = Note(id="n", bed="cot", time=summed + 30, text="Two puffs", actor="a")
    with Store(tmp_path) as store:
        store.save([Period(id="p", bed="cot", time=at(0, 22))])
        store.save([*minutes("cot", at(0, 22), summed), alert := alert_at("cot", summed + 10), note])
        [night] = gather_nights(select(store, Span(until=summed + 50)), 7)[1].values()
    assert ([each.id for each in night.alerts], night.notes) == ([alert.id], [note])


def test_a_note_from_before_monitoring_began_is_listed_and_adds_no_night(tmp_path):
    note = Note(id="n", bed="cot", time=at(0, 9), text="Two puffs", actor="a")
    with Store(tmp_path) as store:
        store.save([Period(id="p", bed="cot", time=at(0, 22), end_time=at(0, 30))])
        store.save([*minutes("cot", at(0, 22), at(0, 30)), note])
        [night] = gather_nights(select(store, Span()), 7)[1].values()
    assert (night.unheard_s, night.notes) == (0, [note])


def test_an_outage_of_100_s_is_told_as_that(tmp_path):
    before, after = minutes("cot", at(0, 22) + 420, at(0, 23)), minutes("cot", at(0, 23) + 120, at(0, 24))
    with Store(tmp_path) as store:
        store.save(
            [Period(id="p", bed="cot", time=at(0, 22) + 420, end_time=at(0, 24) + 60), *before, *after]
        )
        store.save(
            [minute_at("cot", at(0, 23) + 100, usable_s=20, monitored_s=20), minute_at("cot", at(0, 24))]
        )
        assert "For 100 s the chest was not heard" in last_night(select(store, Span())).text


def test_the_picture_colours_only_what_was_heard(week):
    _, wheezy, off, died, _ = gather_nights(select(week, Span()), 7)[1].values()
    assert heard_spans(wheezy) == [[(at(1, 22), at(1, 26))], [], [], [(at(1, 26), at(1, 27))], []]
    assert heard_spans(died)[0] == [(at(3, 22), at(3, 23))]
    assert not any(heard_spans(off))


def test_the_worst_episodes_come_first_and_are_shown_by_an_event_that_counts(week):
    (_, shown), (other, nothing) = worst_episodes(week, episodes_of(week, week.periods()[0]))
    assert (shown[0].time, other.time, nothing) == (at(1, 26) + 15, at(4, 22), None)


def test_the_morning_tells_of_the_night_until_the_bed_was_switched_off(week):
    night = last_night(select(week, Span(until=at(1, 32))))
    assert (night.since, night.until, night.unheard_s, night.off_s) == (at(1, 22), at(1, 27), 0, 0)
    assert night.text == (
        "Wheeze was found in 15 min of the 5 h 00 min that could be heard. There were 60 coughs, or 12 an "
        "hour. Breathing was 22 a minute, from sound. Alerts: wheeze."
    )
    assert last_night(select(week, Span(until=at(2, 32)))) is None


def test_the_morning_does_not_call_a_dead_sensor_a_calm_night(week):
    night = last_night(select(week, Span(until=at(3, 31))))
    assert "For 8 h 00 min the chest was not heard" in night.text
    assert (night.alerts, night.equipment_alerts) == (0, 1)


@pytest.fixture
def in_zone(monkeypatch):
    def in_zone(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield in_zone
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(("zone", "hours"), [("CET-1CEST,M3.5.0,M10.5.0/3", 23), ("IST-5:30", 24)])
def test_nights_run_from_noon_to_noon_on_the_local_clock(tmp_path, in_zone, zone, hours):
    in_zone(zone)
    since, until = datetime(2025, 3, 29, 11).timestamp(), datetime(2025, 3, 30, 14).timestamp()
    with Store(tmp_path) as store:
        store.save(minutes("cot", since, until))
        _, nights = gather_nights(select(store, Span(until=until)), 2)
    assert {day.day: night.heard_s / 3600 for day, night in nights.items()} == {28: 1, 29: hours, 30: 2}
