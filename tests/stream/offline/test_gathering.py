import pytest

from wheezewatch.stream.findings import Breath, CasEvent, Minute, Series, Sound, Tally
from wheezewatch.stream.offline.gathering import Gathering

AT = {"bed": "a", "time": 0}


def gathered(*findings, duration_s=120):
    gathering = Gathering()
    for finding in findings:
        gathering.add(finding)
    return gathering.result(duration_s)


def minute(**sums):
    return Minute(**AT, id="m", monitored_s=60, **{"total": Tally(usable_s=60)} | sums)


def breaths(*starts_s):
    sizes = {"peak_flow_l_s": 1, "tidal_volume_l": 1, "ie_ratio": 1, "rate_per_min": 15}
    return [
        Breath(**AT, id="b", start_s=at_s, inspiration_end_s=at_s + 1, end_s=at_s + 3, **sizes)
        for at_s in starts_s
    ]


def rates(result):
    return result["breathing_rate_per_min"], result["breathing_source"], result["heart_rate_per_min"]


def test_a_series_makes_the_events_that_it_names_count():
    same = {"group": "g", "channel": "c", "mean_hz": 300, "intensity_db": 9, "kind": "wheeze", "score": 1}
    events = [CasEvent(**AT, **same, id=str(n), start_s=n, end_s=n + 1, isolated=True) for n in range(2)]
    result = gathered(*events, Series(**AT, id="s", events=("1", "unknown")))
    assert [event["isolated"] for event in result["events"]] == [True, False]


def test_other_sounds_are_listed_apart_from_events():
    cough = {"id": "s", "channel": "c", "kind": "cough", "start_s": 1, "end_s": 1.3, "score": 0.9}
    result = gathered(Sound(**AT, **cough))
    assert (result["events"], result["sounds"]) == ([], [cough | {"phase": None}])


def test_rates_from_sound_are_over_the_time_in_which_they_were_known():
    heard = minute(heard_breaths=10, heard_breathing_s=30, heartbeats=20, heart_s=10)
    assert rates(gathered(heard, minute())) == (20, "sound", 120)
    assert rates(gathered(minute())) == (None, None, None)


@pytest.mark.parametrize("starts_s", [(0, 4, 8, 12), (3, 7, 11)])
def test_airflow_wins_wherever_the_ends_cut_its_breaths(starts_s):
    both = minute(breaths=len(starts_s), breathing_s=16, heard_breaths=10, heard_breathing_s=16)
    assert rates(gathered(both, *breaths(*starts_s), duration_s=16)) == (15, "flow", None)


def test_a_pause_lowers_the_rate_and_a_scrap_of_airflow_gives_none():
    assert rates(gathered(minute(breathing_s=60), *breaths(0, 4, 8), duration_s=60))[0] < 4
    assert rates(gathered(minute(breathing_s=60)))[:2] == (0, "flow")
    assert rates(gathered(minute(breathing_s=2), duration_s=2))[0] is None


def test_a_recording_too_short_for_a_wheeze_has_no_wheeze_rate():
    assert gathered(minute(total=Tally(usable_s=0.006)), duration_s=0.006)["wheeze_rate"] is None
    assert gathered(minute())["wheeze_rate"] == 0
