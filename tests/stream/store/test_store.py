import sqlite3

import pytest

from support.night import alert_at, event_at, night
from wheezewatch.stream.findings import Alert, Breath, CasEvent, Excerpt, Minute
from wheezewatch.stream.store import schema
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Change, Note, Period, Span
from wheezewatch.stream.store.schema import FILE_NAME, StoreError
from wheezewatch.stream.store.store import Store

DAY = 86_400
START = 20_000 * DAY


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path) as store:
        yield store


def times(store, model=CasEvent, **span):
    return [record.time for record in store.each(model, Span(**span))]


def test_a_repeat_is_not_news_and_is_not_counted_twice(store):
    records = [record for record in night("a", START) if isinstance(record, Minute | CasEvent)]
    assert store.save(records) == records
    assert store.save(records) == []
    assert sum(point.monitored_s for point in store.trend(Span("a"), 3600)) == 460 * 60


@pytest.mark.parametrize("newest_first", [True, False])
def test_pages_give_each_record_once_even_at_equal_times(store, newest_first):
    events = [event_at("a", START + number // 4 / 3, id=f"{number:02}") for number in range(25)]
    store.save([*events, event_at("other", START)])
    seen, cursor = [], None
    while not seen or cursor:
        page = store.page(CasEvent, Span("a"), cursor=cursor, limit=3, newest_first=newest_first)
        seen, cursor = seen + page.items, page.next
    assert seen == events[:: -1 if newest_first else 1]


def test_a_made_up_cursor_is_refused(store):
    with pytest.raises(ValueError, match="not a cursor"):
        store.page(CasEvent, Span(), cursor="'; DROP TABLE records")


@pytest.mark.parametrize("step_s", [60, 180, 1200, 7200])
def test_trends_are_the_sums_of_their_minutes(store, step_s):
    records = night("a", START)
    store.save(records)
    points = store.trend(Span("a"), step_s)
    for point in points:
        minutes = [
            each for each in records if isinstance(each, Minute) and 0 <= each.time - point.time < step_s
        ]
        assert point.total.cas_s == pytest.approx(sum(minute.total.cas_s for minute in minutes))
        assert point.channels["trachea"].usable_s == sum(
            each.channels["trachea"].usable_s for each in minutes
        )
        assert point.breaths == sum(minute.breaths for minute in minutes)
    assert sum(point.monitored_s for point in points) == 460 * 60


def test_a_changed_alert_comes_again_in_the_sequence(store):
    first, second = alert_at("a", START), alert_at("a", START + 1)
    store.save([first, second])
    seen = store.last_sequence()
    ended = first.model_copy(update={"ended_time": START + 5})
    store.save([ended])
    assert store.changes(Alert, seen) == [Change(seen + 1, ended)]
    assert store.unclosed_alerts() == [second]


def test_deleting_a_period_leaves_no_trace_in_the_file_and_spares_the_next(store):
    store.save([*night("a", START, patient="Jane Roe"), Excerpt("a", START, "group", 0, None, b"her voice")])
    event = store.page(CasEvent, Span("a")).items[0]
    store.mark(event.id, "right")
    store.save([Period(id="next", bed="a", time=START + DAY), event_at("a", START + DAY)])
    assert times(store, period="next") == [START + DAY]
    store.delete_period(store.periods("a")[1].id)
    assert times(store) == [START + DAY]
    assert (store.trend(Span("a"), 60), store.marked_events(Span()), times(store, Note)) == ([], [], [])
    on_disk = b"".join(path.read_bytes() for path in store.path.parent.iterdir())
    assert not [word for word in (b"Jane Roe", b"her voice", b"Inhaler") if word in on_disk]


def test_retention_by_age_spares_open_alerts(store):
    store.save([*night("a", START), alert_at("a", START), *night("a", START + DAY)])
    store.forget_before(START + DAY)
    assert min(times(store) + times(store, Minute)) == START + DAY
    assert store.trend(Span("a"), 3600)[0].time == START + DAY
    assert times(store, Alert, until=START + DAY) == [START]


def test_retention_by_size_takes_clips_first_then_the_oldest(store):
    store.save([event_at("a", START + number) for number in range(4000)])
    bare = store.used_bytes()
    store.save([Excerpt("a", START + number, str(number), 0, None, bytes(10_000)) for number in range(200)])
    store.shrink_to(bare + 1_200_000)
    assert (store.excerpt("0"), len(times(store))) == (None, 4000)
    assert store.excerpt("199") is not None
    store.shrink_to(bare / 2)
    assert START + 1500 < times(store)[0] < START + 3000
    assert store.path.stat().st_size <= bare / 2


def test_retention_by_size_takes_old_breaths_before_todays_clips_or_any_event(store):
    shape = {
        "start_s": 0,
        "inspiration_end_s": 1,
        "end_s": 3,
        "peak_flow_l_s": 1,
        "tidal_volume_l": 1,
        "ie_ratio": 1,
    }
    store.save([Breath(id=str(at), bed="a", time=START + at, **shape) for at in range(4000)])
    store.save([event_at("a", START), *night("a", START + 2 * DAY)])
    store.save([Excerpt("a", START + 2 * DAY, "today", 0, None, b"clip")])
    store.shrink_to(store.used_bytes() - 500_000)
    assert times(store, Breath)[0] > START + 500
    assert (times(store)[0], store.excerpt("today").wav) == (START, b"clip")


def test_a_later_format_takes_over_an_earlier_database(tmp_path, monkeypatch):
    with Store(tmp_path) as store:
        store.save([event_at("a", START)])
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, "CREATE TABLE later (x)"))
    with Store(tmp_path) as store:
        assert times(store) == [START]
    monkeypatch.undo()
    with pytest.raises(StoreError, match=f"has format {len(schema.MIGRATIONS) + 1}"):
        Store(tmp_path)


def test_a_file_that_is_not_ours_is_left_alone(tmp_path):
    path = tmp_path / FILE_NAME
    path.write_text("a shopping list, long enough to have a header " * 5)
    with pytest.raises(StoreError, match="not a database"):
        Store(tmp_path)
    path.unlink()
    sqlite3.connect(path).execute("CREATE TABLE theirs (x)").connection.close()
    with pytest.raises(StoreError, match="not a wheezewatch database"):
        Store(tmp_path)


def test_reading_makes_no_database(tmp_path):
    with pytest.raises(StoreError, match="nothing has been stored"):
        History(tmp_path)
    assert not list(tmp_path.iterdir())
