import numpy as np
import pytest

from support.beds import SOUND_HZ, cut, only, wheezing
from support.night import alert_at
from support.nights import at, at_level, dose_at, minutes
from wheezewatch.stream.account.changes import around_dose, since_ten_minutes
from wheezewatch.stream.findings import Minute
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import monitor_frames

GIVEN = at(0, 23)


@pytest.mark.parametrize(
    ("after", "verdict"),
    [
        ({"cas_s": 3, **at_level(-41)}, "less"),
        ({"cas_s": 0, **at_level(-44)}, "less-and-quieter"),
        ({"cas_s": 0}, "less-loudness-unknown"),
        ({"cas_s": 13}, "same"),
        ({"cas_s": 25}, "more"),
        ({"usable_s": 0}, None),
    ],
)
def test_less_wheeze_is_only_that_if_the_breathing_is_as_loud(store, period, after, verdict):
    store.save(minutes("cot", GIVEN - 900, GIVEN, cas_s=15, **at_level(-40)))
    store.save([*minutes("cot", GIVEN, GIVEN + 1800, **after), dose := dose_at("cot", GIVEN - 5)])
    assert around_dose(store, period, dose).verdict == verdict
    assert since_ten_minutes(store, period, GIVEN + 300).verdict == verdict


@pytest.mark.parametrize(
    ("lately", "verdict"),
    [
        (minutes("cot", GIVEN + 240, GIVEN + 300, **at_level(-46)), "less-and-quieter"),
        ([alert_at("cot", GIVEN + 280, "high", kind="silent-chest")], "less-and-quieter"),
        ([alert_at("cot", GIVEN + 280, kind="sensor-detached")], "less-loudness-unknown"),
        ([alert_at("cot", GIVEN + 200, kind="noisy-breathing")], "noisy"),
        ([alert_at("cot", GIVEN - 600)], "noisy"),
        ([alert_at("cot", GIVEN - 600, ended_time=GIVEN + 55)], "less"),
    ],
)
def test_breathing_that_has_just_faded_or_turned_noisy_is_not_good_news(store, period, lately, verdict):
    store.save([period := period.model_copy(update={"end_time": GIVEN + 300})])
    store.save(minutes("cot", GIVEN - 900, GIVEN, cas_s=15, **at_level(-40)))
    store.save([*minutes("cot", GIVEN, GIVEN + 240, **at_level(-40)), *lately])
    assert around_dose(store, period, dose_at("cot", GIVEN - 5)).verdict == verdict


def test_a_dose_is_judged_from_when_the_wheeze_began_until_the_next_dose(store, period):
    store.save(
        [*minutes("cot", GIVEN - 900, GIVEN - 120), *minutes("cot", GIVEN - 120, GIVEN + 600, cas_s=15)]
    )
    store.save([*minutes("cot", GIVEN + 600, GIVEN + 1800), dose_at("cot", GIVEN + 590)])
    change = around_dose(store, period, dose_at("cot", GIVEN - 5))
    assert [side.figures["wheeze_rate"] for side in (change.before, change.after)] == [0.25, 0.25]


def test_a_minutes_loudness_follows_the_breath_sounds():
    def level_db(gain):
        frames = cut(gain * np.asarray(wheezing()[0]), "sound", 4, rate_hz=SOUND_HZ)
        [minute] = only(monitor_frames(frames, MonitorSettings()), Minute)
        assert 0 < minute.loudness_s < minute.total.usable_s - minute.total.cas_s
        return minute.loudness_sum_db_s / minute.loudness_s

    assert level_db(1) - level_db(0.5) == pytest.approx(6, abs=0.5)
