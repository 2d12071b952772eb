import pytest

from support.nights import at, at_level, dose_at, minutes
from wheezewatch.stream.account.nights import nights_of


def slept(night, hours=4, level_db=-40, **each_minute):
    return minutes("cot", at(night, 22), at(night, 22 + hours), **at_level(level_db), **each_minute)


def test_the_usual_is_known_after_five_nights_that_were_heard_long_enough(store, period):
    for night, (hours, cas_s) in enumerate([(4, 0), (4, 1), (3, 30), (4, 2), (4, 3), (4, 60), (4, 2)]):
        store.save(slept(night, hours, cas_s=cas_s))
    *unknown, last = nights_of(store, period, until=at(6, 30))
    assert [(night.usual, night.change) for night in unknown] == [(None, None)] * 6
    assert dict(last.usual["wheeze_rate"]) == pytest.approx(
        {"middle": 2 / 60, "spread": 1.4826 / 60}, abs=1e-5
    )
    assert nights_of(store, period, at(6, 23), at(6, 24)) == [last]
    assert nights_of(store, period, at(16, 23), at(16, 24))[0].usual is None


@pytest.mark.parametrize(
    ("last", "change", "risen"),
    [
        (slept(5, cas_s=3), "usual", ()),
        (slept(5, cas_s=6), "worse", ("wheeze_rate",)),
        (slept(5, 1, cas_s=6), "worse", ("wheeze_rate",)),
        (slept(5, cas_s=0, heard_breaths=30), "worse", ("breathing_rate_per_min",)),
        ([*slept(5, cas_s=3), dose_at("cot", at(5, 23)), dose_at("cot", at(5, 25))], "worse", ("doses",)),
        (slept(5, cas_s=0), "better", ()),
        (slept(5, level_db=-46, cas_s=0), None, ()),
        (minutes("cot", at(5, 22), at(5, 26)), None, ()),
        (slept(5, 2, cas_s=3), None, ()),
        ([], None, ()),
    ],
)
def test_a_night_is_set_against_the_usual_and_unheard_or_quieter_is_never_good(
    store, period, last, change, risen
):
    store.save([minute for night in range(5) for minute in slept(night, cas_s=3)] + last)
    night = nights_of(store, period, until=at(5, 30))[5]
    assert (night.change, night.risen) == (change, risen)
