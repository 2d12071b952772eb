import pytest

from support.night import alert_at, event_at
from support.nights import at, dose_at, minutes, wheezy
from wheezewatch.stream.account.account import account_of
from wheezewatch.stream.account.episodes import episodes_of, find_episode, mark_episode
from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.store.records import Span
from wheezewatch.stream.takes.take import Take

START = at(0, 22)


@pytest.mark.parametrize(("pause_min", "lengths_s"), [(5, [200]), (6, [100, 100])])
def test_a_pause_of_more_than_five_minutes_ends_an_episode(store, period, pause_min, lengths_s):
    again = START + 600 + 60 * pause_min
    store.save([*wheezy("cot", START, START + 600), *wheezy("cot", again, again + 600)])
    assert [each.wheeze_s for each in episodes_of(store, period)] == lengths_s


def test_an_episode_has_its_edges_its_worst_minute_its_alerts_and_its_doses(store, period):
    store.save([*wheezy("cot", START, START + 120), *wheezy("cot", START + 120, START + 180, each_min=15)])
    alert, dose = alert_at("cot", START + 10, ended_time=START + 230), dose_at("cot", START + 200)
    store.save([alert, alert_at("cot", START + 20, kind="cannot-hear"), dose, dose_at("cot", START + 900)])
    [episode] = episodes_of(store, period)
    assert (episode.time, episode.end_time, episode.wheeze_s) == (START + 1, START + 164, 35)
    assert (episode.peak_wheeze_rate, episode.peak_time) == (0.25, START + 120)
    assert (episode.alerts, episode.doses) == ((alert.id,), (dose.id,))


def test_a_long_episode_is_whole_and_keeps_its_id_from_any_moment_of_it(store, period):
    store.save(minutes("cot", START, START + 9 * 3600, cas_s=1))
    [whole] = episodes_of(store, period)
    assert episodes_of(store, period, START + 5 * 3600, START + 5 * 3600 + 1) == [whole]
    store.save([event_at("cot", START + 9 * 3600 + 5)])
    assert find_episode(store, whole.id).wheeze_s == whole.wheeze_s + 0.5


@pytest.mark.parametrize("id", ["", "p", "p.", "p.60", "q.60", "p.\N{SUPERSCRIPT TWO}", "p." + "9" * 400])
def test_an_id_that_names_no_episode_is_unknown(store, id):
    store.save(wheezy("cot", START, START + 60))
    with pytest.raises(KeyError):
        find_episode(store, id)


def test_a_wrong_episode_leaves_the_figures_stays_listed_and_can_be_put_back(store, period):
    store.save([*wheezy("cot", START, START + 600), alert_at("cot", START + 10, ended_time=START + 630)])
    store.save([alert_at("cot", START + 90, kind="fast-breathing", ended_time=START + 100)])
    before, [episode] = account_of(store, period, until=START + 900), episodes_of(store, period)
    mark_episode(store, episode, "wrong")
    after = account_of(store, period, until=START + 900)
    assert (after.wheeze_s, after.sums.rejected_s, after.heard_s, after.figures["pitch_hz"]) == (
        0,
        100,
        600,
        None,
    )
    assert [alert.kind for alert in after.alerts] == ["fast-breathing"]
    assert Take.stored(store, Span("cot", START, START + 600), events=True).events == []
    assert episodes_of(store, period) == [episode.model_copy(update={"mark": "wrong"})]
    mark_episode(store, episode, None)
    assert account_of(store, period, until=START + 900) == before


def test_what_is_heard_after_a_rejection_counts_and_so_does_its_alert(store, period):
    store.save([*wheezy("cot", START, START + 120), alert_at("cot", START + 10, ended_time=START + 660)])
    mark_episode(store, episodes_of(store, period)[0], "wrong")
    store.save(wheezy("cot", START + 120, START + 600))
    assert [(each.wheeze_s, each.mark) for each in episodes_of(store, period)] == [(20, "wrong"), (80, None)]
    account = account_of(store, period)
    assert (account.wheeze_s, len(account.alerts)) == (80, 1)


def test_events_marked_wrong_one_by_one_leave_the_figures_too(store, period):
    store.save(wheezy("cot", START, START + 60))
    for number, event in enumerate(store.each(CasEvent, Span()), 1):
        store.mark(event.id, "wrong")
        sums = account_of(store, period).sums
        assert (sums.total.cas_s, sums.channels["chest"].cas_s, sums.rejected_s) == (
            *[10 - number] * 2,
            number,
        )
    assert episodes_of(store, period) == []
