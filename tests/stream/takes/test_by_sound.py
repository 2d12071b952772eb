import pytest

from support.takes import heard_take, made_take
from wheezewatch.dashboard.response.wording import findings, remarks
from wheezewatch.stream.store.records import Span
from wheezewatch.stream.store.store import Store
from wheezewatch.stream.takes.by_sound import compare_as_able
from wheezewatch.stream.takes.take import Take


def found(comparison):
    return {measure for measure, contrast in comparison.rows[0].measures.items() if contrast.found}


def test_wheeze_that_stops_is_found():
    comparison = compare_as_able(heard_take(cas_share=1), heard_take(1))
    assert found(comparison) == {"wheeze_rate", "cas_per_min"}
    measures = comparison.rows[0].measures
    assert measures["wheeze_rate"].before == pytest.approx(0.5 / 3.7, abs=0.01)
    assert measures["cas_per_min"].before == pytest.approx(60 / 3.7, abs=0.5)
    assert findings(comparison)[0].startswith("chest: wheeze rate fell from")


@pytest.mark.parametrize("cas_share", [0.1, 0.6])
def test_chance_alone_seldom_makes_a_finding(cas_share):
    pairs = [[heard_take(2 * seed + side, cas_share=cas_share) for side in (0, 1)] for seed in range(100)]
    assert sum(bool(found(compare_as_able(*pair))) for pair in pairs) <= 2


def test_time_that_was_not_heard_is_no_response():
    comparison = compare_as_able(*(heard_take(cas_share=1, length_s=600, usable_s=each) for each in (60, 20)))
    assert not found(comparison)
    assert comparison.rows[0].heard_after_s == 200


def test_isolated_events_are_no_wheeze():
    comparison = compare_as_able(heard_take(cas_share=1, isolated=True), heard_take(1))
    assert comparison.rows[0].measures["wheeze_rate"].before == 0


def test_what_sound_cannot_tell_is_said():
    with_airflow = heard_take()
    with_airflow.breaths.extend(made_take().breaths)
    after = heard_take(cas_share=1, phase=None, length_s=60, usable_s=30)
    said = " ".join(remarks(compare_as_able(with_airflow, after, "expiration")))
    for words in ("lack of airflow after:", "phase of 8 CAS after is not known", "only 30 s", "22 before"):
        assert words in said


def test_a_stored_span_holds_only_its_own_time(tmp_path):
    night = heard_take(time=6000, length_s=600, cas_share=1)
    with Store(tmp_path) as store:
        store.save([*night.minutes, *(event for event in night.events if event.time < 6330)])
        spans = Span("bed", 6030, 6130), Span("bed", 6330, 6700)
        (row,) = compare_as_able(*(Take.stored(store, span, events=True) for span in spans)).rows
    assert (row.heard_before_s, row.heard_after_s) == (100, 270)
    rates = row.measures["cas_per_min"]
    assert (rates.before, rates.after) == (pytest.approx(60 / 3.7, abs=0.6), 0)


def test_a_take_that_was_not_heard_is_refused():
    with pytest.raises(ValueError, match=r"after has 0 breaths with airflow and 0\.0 s of usable sound"):
        compare_as_able(heard_take(cas_share=1), heard_take(usable_s=0))
