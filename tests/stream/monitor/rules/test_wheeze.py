import numpy as np
import pytest

from support.beds import cas_event
from wheezewatch.stream.monitor.hearing.repetition import Repetition
from wheezewatch.stream.monitor.rules.wheeze import WheezeRule
from wheezewatch.stream.monitor.thresholds import Thresholds


def active_seconds(events, until_s, usable=lambda now_s: True):
    """Events are (start, length, score), or those and a pitch."""
    rule, waiting, active = WheezeRule(Thresholds().wheeze_breaths), sorted(events, reverse=True), []
    repetition = Repetition()
    for now_s in range(until_s):
        while waiting and sum(waiting[-1][:2]) <= now_s:
            for event in repetition.add(cas_event(*waiting.pop())):
                rule.add(event)
        if rule.update(now_s, usable=usable(now_s)):
            active.append(now_s)
    return active


def every(period_s, until_s, length_s=0.5, score=0.995):
    return [(start_s, length_s, score) for start_s in np.arange(1, until_s, period_s)]


@pytest.mark.parametrize(("period_s", "by_s"), [(1, 6), (4, 15), (12, 30)])
def test_repeated_wheeze_raises_it(period_s, by_s):
    assert active_seconds(every(period_s, 120), 120)[0] <= by_s


def test_one_breath_is_not_enough_however_many_pitches_and_microphones():
    assert not active_seconds([(5 + 0.02 * n, 1.5, 1.0) for n in range(40)], 60)


def test_two_wheezes_are_not_enough():
    assert not active_seconds([(5, 2.5, 1.0), (10, 2.5, 1.0)], 60)


def test_three_are_enough_whatever_their_pitches():
    assert active_seconds([(5, 0.5, 1.0, 400), (8, 0.5, 1.0, 210), (11, 0.5, 1.0, 900)], 60)


def test_low_snore_like_tones_raise_it_too_after_twice_the_breaths():
    assert 16 < active_seconds([(*event, 130) for event in every(3, 120)], 120)[0] < 19


@pytest.mark.parametrize("lesser", [{"score": 0.41}, {"length_s": 0.105}])
def test_doubtful_or_brief_wheeze_needs_twice_the_breaths(lesser):
    assert 20 < active_seconds(every(4, 120, **lesser), 120)[0] < 25


def test_doubtful_wheeze_keeps_it_up():
    doubtful = [(start_s + 20, *rest) for start_s, *rest in every(4, 200, length_s=0.25, score=0.3)]
    active = active_seconds(every(4, 20) + doubtful, 220)
    assert active == list(range(active[0], 220))


def test_wheeze_that_never_pauses_raises_it():
    assert active_seconds(every(2, 30, length_s=2), 30)


def test_hours_of_doubtful_events_with_bursts_stay_quiet():
    rng = np.random.default_rng(0)
    lone = rng.uniform(0, 4 * 3600, 300)
    bursts = [start_s + rng.uniform(0, 10, 4) for start_s in rng.uniform(0, 4 * 3600, 40)]
    starts = np.concatenate([lone, *bursts])
    assert not active_seconds(
        [(at, rng.uniform(0.08, 0.25), rng.uniform(0.15, 0.3)) for at in starts], 4 * 3600
    )


def test_it_outlasts_a_lull_and_then_clears():
    lull = every(4, 40) + [(start_s + 80, *rest) for start_s, *rest in every(4, 40)]
    active = active_seconds(lull, 400)
    assert active == list(range(active[0], active[-1] + 1))
    assert 150 < active[-1] < 200


def test_time_in_which_nothing_is_heard_does_not_clear_it():
    assert 600 < active_seconds(every(4, 40), 700, usable=lambda now_s: not 40 < now_s < 600)[-1] < 650
