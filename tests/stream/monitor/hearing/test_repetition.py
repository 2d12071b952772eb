import pytest

from support.beds import cas_event, cut, only, wheezing
from wheezewatch.stream.findings import CasEvent, Minute, Series
from wheezewatch.stream.monitor.hearing.repetition import Repetition
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames


def counted(*events):
    """After each event, the starts of those that count from then on."""
    repetition = Repetition()
    return [[each.start_s for each in repetition.add(event)] for event in events]


def test_the_second_wheeze_shows_that_the_first_began_a_series():
    assert counted(cas_event(1), cas_event(4), cas_event(7)) == [[], [1, 4], [7]]


@pytest.mark.parametrize(
    "second",
    [cas_event(40), cas_event(1.1, channel="back"), cas_event(1.55, 0.1)],
    ids=["much later", "another microphone", "the same breath"],
)
def test_what_is_no_return_leaves_it_isolated(second):
    assert counted(cas_event(1), second) == [[], []]


def test_doubtful_events_begin_no_series_but_carry_one_on():
    assert counted(cas_event(1, score=0.2), cas_event(4, score=0.2)) == [[], []]
    assert counted(cas_event(1), cas_event(4), cas_event(7, score=0.3))[-1] == [7]


def test_another_pitch_of_a_wheeze_that_counts_counts_too():
    assert counted(cas_event(1), cas_event(4), cas_event(4.1, mean_hz=900))[-1] == [4.1]


def test_wheezes_count_however_close_to_a_hearts_pace_they_come():
    assert all(counted(*(cas_event(0.75 * beat, 0.3) for beat in range(20)))[1:])


def test_a_monitor_sends_each_event_once_and_counts_only_those_of_a_series():
    findings = list(monitor_frames(cut(wheezing()[0], "sound"), MonitorSettings()))
    events = only(findings, CasEvent)
    assert len({event.id for event in events}) == len(events)
    assert events[0].isolated
    promoted = {name for series in only(findings, Series) for name in series.events}
    assert events[0].id in promoted
    count = sum(not event.isolated or event.id in promoted for event in events)
    assert sum(minute.total.events for minute in only(findings, Minute)) == count
