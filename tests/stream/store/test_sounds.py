"""Series, other sounds, and the sums that come from sound."""

import pytest

from support.night import event_at
from wheezewatch.stream.account.figures import breathing_source, figures_of
from wheezewatch.stream.findings import CasEvent, Minute, Series, Sound, Tally
from wheezewatch.stream.store.records import Span
from wheezewatch.stream.store.store import Store

START = 1_750_000_200


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path) as store:
        yield store


@pytest.mark.parametrize("series_first", [False, True])
def test_a_series_makes_its_own_beds_events_count_and_none_is_sent_again(store, series_first):
    beds = {"named": "a", "name": "a", "elsewhere": "b"}
    events = [event_at(bed, START, id=name, isolated=True) for name, bed in beds.items()]
    series = Series(id="series", bed="a", time=START + 9, events=("named", "elsewhere", "unknown"))
    store.save([series] if series_first else events)
    sent = store.last_sequence()
    store.save(events if series_first else [series])
    assert [event.id for event in store.each(CasEvent, Span()) if not event.isolated] == ["named"]
    assert len(store.changes(CasEvent, sent)) == 3 * series_first


def test_sounds_can_be_asked_for_by_kind(store):
    common = {"bed": "a", "channel": "chest", "start_s": 0, "end_s": 1, "score": 0.9}
    kinds = ["cough", "snore", "cough", "voice", "cough"]
    store.save([Sound(id=str(at), time=START + at, kind=kind, **common) for at, kind in enumerate(kinds)])
    first = store.page(Sound, Span("a"), kind="cough", limit=2)
    rest = store.page(Sound, Span("a"), kind="cough", cursor=first.next)
    assert [sound.id for sound in first.items + rest.items] == ["4", "2", "0"]


def test_a_trend_takes_its_breathing_rate_from_sound_only_where_there_is_no_flow(store):
    heard = {"heard_breaths": 15, "heard_breathing_s": 30, "heartbeats": 50, "heart_s": 30}
    sounds = {"sounds_s": 60, "coughs": 2, "voice_s": 3, "snore_s": 4, "total": Tally(crackles=5)}
    minutes = [{"total": Tally()}, heard | sounds, heard | sounds | {"breaths": 20, "breathing_s": 60}]
    store.save(
        [
            Minute(id=str(at), bed="a", time=START + 60 * at, monitored_s=60, **sums)
            for at, sums in enumerate(minutes)
        ]
    )
    assert [
        (
            breathing_source(point),
            *map(figures_of(point).get, ("breathing_rate_per_min", "heart_rate_per_min")),
        )
        for point in store.trend(Span("a"), 60)
    ] == [(None, None, None), ("sound", 30, 100), ("flow", 20, 100)]
    [whole] = store.trend(Span("a"), 600)
    assert (whole.sounds_s, whole.coughs, whole.voice_s, whole.snore_s, whole.total.crackles) == (
        120,
        4,
        6,
        8,
        10,
    )
