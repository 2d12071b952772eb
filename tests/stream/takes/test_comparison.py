import pytest

from support.takes import made_take
from wheezewatch.dashboard.response.wording import findings, remarks
from wheezewatch.stream.findings import Series
from wheezewatch.stream.takes.comparison import compare_takes
from wheezewatch.stream.takes.take import Take


def found(comparison):
    return {
        (row.site, row.quartile, measure)
        for row in comparison.rows
        for measure, contrast in row.measures.items()
        if contrast.found
    }


def with_sites(take, change):
    return Take([breath.model_copy(update={"sites": change(breath.sites)}) for breath in take.breaths])


def test_chance_alone_seldom_makes_a_finding():
    pairs = [[made_take(2 * seed + side, cas_share=0.6) for side in (0, 1)] for seed in range(100)]
    assert sum(bool(found(compare_takes(*pair))) for pair in pairs) <= 2


def test_deeper_breaths_are_no_response():
    deep = {"cas_share": lambda flow_l_s: flow_l_s > 1.8, "breaths": 80}
    before, after = made_take(0, flows_l_s=(0.5, 1.6), **deep), made_take(1, flows_l_s=(0.9, 3), **deep)
    comparison = compare_takes(before, after)
    assert not found(comparison)
    assert comparison.rows[4].measures["intensity_db"].before is None


@pytest.mark.parametrize(
    "after", [{"gain_db": 6, "background_db": -54}, {"background_db": -54}], ids=["gain", "room"]
)
def test_another_gain_or_a_noisier_room_is_no_response_and_is_pointed_out(after):
    comparison = compare_takes(made_take(0), made_take(1, **after))
    assert not found(comparison)
    assert any("the background moved by +6.0 dB" in remark for remark in remarks(comparison))


def test_a_trifle_is_no_finding_however_certain():
    assert not found(compare_takes(made_take(0, breaths=1500), made_take(1, breaths=1500, gain_db=0.8)))


def test_a_change_is_put_down_to_its_site_and_measure():
    comparison = compare_takes(made_take(0, cas_share=1), made_take(1, cas_share=1, pitch_hz=300, left_db=3))
    assert {(site, measure) for site, _, measure in found(comparison)} == {
        ("left-base", "intensity_db"),
        ("right-base", "cas_pitch_hz"),
    }
    pitch = comparison.rows[5].measures["cas_pitch_hz"]
    assert pitch.low < -100 < pitch.high
    assert findings(comparison)[1].startswith("right-base: CAS pitch fell from")


def test_a_change_at_high_flows_alone_is_found_in_that_quartile():
    before = made_take(0, breaths=60, cas_share=lambda flow_l_s: flow_l_s > 2)
    after = made_take(1, breaths=60, cas_share=lambda flow_l_s: 1 < flow_l_s < 1.15 or flow_l_s < 0.7)
    comparison = compare_takes(before, after)
    assert {quartile for _, quartile, _ in found(comparison)} == {4}
    assert "breaths with CAS fell from 100 to 0% at 2.00-2.50 L/s" in findings(comparison)[0]


def test_only_the_chosen_phase_counts():
    assert not found(compare_takes(made_take(0, cas_share=1), made_take(1), "inspiration"))
    assert found(compare_takes(made_take(0, cas_share=1), made_take(1), "expiration"))


def test_different_bands_are_not_compared():
    def narrowed(sites):
        return {name: site.model_copy(update={"band_hz": (70, 1000)}) for name, site in sites.items()}

    comparison = compare_takes(made_take(0), with_sites(made_take(1, gain_db=-5), narrowed))
    assert not found(comparison)
    assert any("70-2000 Hz and 70-1000 Hz" in remark for remark in remarks(comparison))


def test_what_limits_a_comparison_is_said():
    after = with_sites(
        made_take(1, breaths=4, background="pauses"), lambda sites: dict(list(sites.items())[:1])
    )
    said = " ".join(remarks(compare_takes(made_take(0), after)))
    for words in ("not compared: right-base", "No breath hold was heard after", "only 4 breaths", "too few"):
        assert words in said


@pytest.mark.parametrize(
    ("after", "cause"),
    [
        (Take(), "the take after has 0 breaths"),
        (made_take(flows_l_s=(0.1, 0.2)), "share no airflow"),
        (with_sites(made_take(), lambda sites: {"neck": sites["left-base"]}), "after has neck"),
    ],
)
def test_takes_with_nothing_in_common_are_refused(after, cause):
    with pytest.raises(ValueError, match=cause):
        compare_takes(made_take(), after)


def test_isolated_events_are_left_out_until_a_series_claims_them():
    wheezy = made_take(0, cas_share=1)
    lone = Take.of(
        [*wheezy.breaths, *(event.model_copy(update={"isolated": True}) for event in wheezy.events)]
    )
    assert not found(compare_takes(lone, made_take(1)))
    lone.add(Series(id="s", bed="bed", time=0, events=[event.id for event in lone.events]))
    assert ("right-base", None, "cas_share") in found(compare_takes(lone, made_take(1)))
