from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wheezewatch.dsp.breath.settings import COACHED_PEAK_L_S, BreathSettings
from wheezewatch.dsp.breath.tracker import BreathTracker

RATE_HZ = 100


def breathing(seconds, per_min=15, peak_l_s=0.5, rate_hz=RATE_HZ):
    """Half a sine in for 40% of each cycle, and the same volume out in the rest."""
    cycle = np.arange(round(seconds * rate_hz)) / rate_hz * per_min / 60 % 1
    inward, outward = np.sin(np.pi * cycle / 0.4), -2 / 3 * np.sin(np.pi * (cycle - 0.4) / 0.6)
    return peak_l_s * np.where(cycle < 0.4, inward, outward)


def noise(seconds, size_l_s=0.003):
    return np.random.default_rng(0).normal(0, size_l_s, round(seconds * RATE_HZ))


def heartbeat(seconds):
    return 0.05 * np.sin(2 * np.pi * 1.2 * np.arange(seconds * RATE_HZ) / RATE_HZ) + noise(seconds)


def track(*pieces, rate_hz=RATE_HZ, rules=None):
    tracker = BreathTracker(rate_hz, 0, rules)
    return tracker.feed(np.concatenate(pieces)) + tracker.finish()


def breaths(steps, after_s=-1):
    return [breath for step in steps for breath in step.breaths if breath.start_s > after_s]


def longest_apnoea_s(steps):
    return max(step.still_s for step in steps if step.quality == "good")


@pytest.mark.parametrize(
    ("per_min", "peak_l_s", "rate_hz"),
    [(15, 0.5, 100), (6, 0.8, 25), (60, 0.1, 100), (80, 0.04, 125), (30, 0.3, 10), (20, 2.4, 12_500)],
)
def test_each_breath_is_measured(per_min, peak_l_s, rate_hz):
    period_s = 60 / per_min
    steps = track(breathing(20 * period_s, per_min, peak_l_s, rate_hz), rate_hz=rate_hz)
    assert len(breaths(steps)) == 20
    for number, breath in enumerate(breaths(steps)[4:-1], 4):
        assert breath.start_s == pytest.approx(number * period_s, abs=0.2)
        assert breath.rate_per_min == pytest.approx(per_min, rel=0.05)
        assert breath.peak_flow_l_s == pytest.approx(peak_l_s, rel=0.06)
        assert breath.tidal_volume_l == pytest.approx(peak_l_s * 0.4 * period_s * 2 / np.pi, rel=0.06)
        assert breath.ie_ratio == pytest.approx(2 / 3, abs=0.12)
    assert steps[-1].rate_per_min == pytest.approx(per_min, rel=0.03)


def test_a_noisy_infant_is_followed():
    found = breaths(track(breathing(60, 60, 0.1) + noise(60, 0.015) + 0.02), after_s=14.5)
    assert [round(breath.start_s) for breath in found] == list(range(15, 60))


def test_phases_alternate_and_never_start_before_what_was_settled():
    steps = track(breathing(12), noise(3), breathing(8))
    phases = [change.phase for step in steps for change in step.phases]
    assert phases == ["inspiration", "expiration"] * 3 + ["pause"] + ["inspiration", "expiration"] * 2
    for before, step in pairwise(steps):
        assert before.end_s == step.start_s
        assert all(change.start_s >= before.settled_s for change in step.phases)


@pytest.mark.parametrize(
    "drift",
    [
        lambda t: 0.2 + 0 * t,
        lambda t: 2.5 + 0 * t,
        lambda t: -2.5 + 0 * t,
        lambda t: t / 400,
        lambda t: 0.1 * np.sin(t / 30),
    ],
)
def test_drift_is_removed(drift):
    steps = track(breathing(200) + drift(np.arange(200 * RATE_HZ) / RATE_HZ))
    found = breaths(steps, after_s=22)
    assert [round(breath.start_s) for breath in found] == list(range(24, 200, 4))
    assert [breath.peak_flow_l_s for breath in found] == pytest.approx([0.5] * len(found), abs=0.06)


def test_a_jump_of_the_zero_is_recovered_from():
    steps = track(breathing(60), breathing(80) + 0.6)
    assert len(breaths(steps, after_s=98)) == 10
    assert longest_apnoea_s(steps) < 10


@settings(max_examples=15)
@given(
    st.lists(st.integers(0, 2500), max_size=30), st.sampled_from([25, 100, 128, 441.5]), st.integers(0, 9999)
)
def test_results_do_not_depend_on_the_frames(cuts, rate_hz, first_index):
    flow = breathing(20, rate_hz=rate_hz)
    whole, cut = BreathTracker(rate_hz, first_index), BreathTracker(rate_hz, first_index)
    in_pieces = [step for piece in np.split(flow, sorted(cuts)) for step in cut.feed(piece)]
    assert in_pieces + cut.finish() == whole.feed(flow) + whole.finish()


def test_a_breath_under_way_at_the_start_is_not_reported():
    assert round(breaths(track(breathing(20)[80:]))[0].start_s, 0) == 3


def test_the_papers_rules_mark_breaths_without_dropping_them():
    coached = BreathSettings(min_peak_l_s=COACHED_PEAK_L_S)

    def validity(flow, rules=None):
        return {breath.valid for breath in breaths(track(flow, rules=rules))[1:-1]}

    held = np.tile(np.insert(breathing(4), 160, np.zeros(100)), 6)
    assert validity(breathing(30), coached) == validity(breathing(30, peak_l_s=0.2)) == {True}
    assert validity(breathing(30, peak_l_s=0.2), coached) == {False}
    assert validity(breathing(60, per_min=6)) == validity(held) == {False}


def test_the_heart_does_not_end_an_apnoea_however_long():
    steps = track(breathing(60), heartbeat(180))
    assert (steps[-1].quality, steps[-1].rate_per_min) == ("good", None)
    assert steps[-1].still_s == pytest.approx(180, abs=1)
    assert not breaths(steps, after_s=59)


@pytest.mark.parametrize(("per_min", "peak_l_s", "beats_hz"), [(60, 0.1, 2), (40, 0.12, 1.3), (22, 0.5, 0.8)])
def test_a_slow_uneven_heart_is_never_learnt_as_breathing(per_min, peak_l_s, beats_hz):
    times_s = np.arange(300 * RATE_HZ) / RATE_HZ
    beats = np.sin(2 * np.pi * beats_hz * times_s + np.sin(times_s)) + 0.3 * np.sin(2.1 * times_s)
    steps = track(breathing(60, per_min, peak_l_s), 0.1 * peak_l_s * beats + noise(300, 0.002))
    assert steps[-1].still_s == pytest.approx(300, abs=1)


def test_a_gasp_at_the_start_does_not_hide_the_breaths_after_it():
    assert len(breaths(track(breathing(2, 30, 8), breathing(60)), after_s=20)) == 10


def test_a_breath_that_is_held_is_an_apnoea():
    steps = track(breathing(60), 3 * breathing(1.6), noise(13), 3 * breathing(4)[160:], breathing(20))
    assert longest_apnoea_s(steps) == pytest.approx(13.5, abs=1)


@pytest.mark.parametrize("trickle_l_s", [0, 0.06])
def test_puffs_of_held_air_do_not_delay_an_apnoea(trickle_l_s):
    puff = np.concatenate([-0.3 * np.sin(np.linspace(0, np.pi, 50)), np.zeros(200)])
    leaking = np.tile(puff, 3) - trickle_l_s
    steps = track(breathing(61.6), leaking + noise(7.5), noise(14.5), breathing(20))
    assert longest_apnoea_s(steps) == pytest.approx(22, abs=1)


def resting_breaths(count, rest_s):
    """Even breaths of 2.4 s, each with a rest in which the heartbeat shows."""
    breath = 0.8 * np.sin(np.linspace(0, 2 * np.pi, 240))
    return np.tile(np.concatenate([breath, heartbeat(rest_s)]), count)


@pytest.mark.parametrize("rest_s", [2, 6])
@pytest.mark.parametrize("pause_s", [2, 5, 25])
def test_a_start_in_a_pause_agrees_with_one_in_a_breath(pause_s, rest_s):
    flow = [resting_breaths(14, rest_s), heartbeat(30)]
    steps = track(heartbeat(pause_s), *flow)
    found = [breath.start_s - pause_s for breath in breaths(steps, after_s=pause_s + 30)]
    assert found == pytest.approx([breath.start_s for breath in breaths(track(*flow), after_s=30)], abs=0.1)
    assert "noisy" not in {step.quality for step in steps}
    assert steps[-1].still_s == pytest.approx(30 + rest_s, abs=1.5)


def test_sighs_and_slow_breathing_are_no_apnoea():
    assert longest_apnoea_s(track(breathing(40), breathing(12, peak_l_s=2.5), breathing(60, 6, 0.3))) < 4


def test_quiet_breathing_is_followed_at_once_after_deep_breathing():
    steps = track(breathing(100, peak_l_s=2.4), breathing(40, peak_l_s=0.35))
    assert len(breaths(steps, after_s=98)) == 10
    assert longest_apnoea_s(steps) < 4


def test_the_trace_stays_at_zero_through_a_breath_hold():
    steps = track(breathing(60, peak_l_s=1), noise(10))
    assert max(abs(flow) for step in steps if step.start_s > 60 for flow in step.trace) < 0.06


def test_a_lasting_fall_in_size_is_an_apnoea_first_and_then_learnt():
    steps = track(breathing(60), breathing(80, peak_l_s=0.1))
    assert longest_apnoea_s(steps) > 20
    assert len(breaths(steps, after_s=98)) == 10


@pytest.mark.parametrize(
    ("fault", "quality"),
    [
        (np.zeros(6000), "flat"),
        (np.full(6000, 3.0), "flat"),
        (noise(60) - 1.5, "offset"),
        (noise(60, 0.4), "noisy"),
    ],
)
def test_a_faulty_sensor_is_no_apnoea_and_recovers(fault, quality):
    steps = track(breathing(60), fault, breathing(80))
    assert {step.quality for step in steps if 68 < step.end_s < 120} == {quality}
    assert longest_apnoea_s(steps) < 10
    assert steps[-1].quality == "good"
    assert len(breaths(steps, after_s=158)) == 10


@pytest.mark.parametrize("size_l_s", [0.003, 0.05, 1])
def test_a_sensor_that_never_saw_a_breath_is_never_good(size_l_s):
    assert {step.quality for step in track(noise(120, size_l_s))} == {"waiting"}


def test_what_was_learnt_crosses_a_gap():
    before = BreathTracker(RATE_HZ, 0)
    before.feed(breathing(60) + 0.3)
    steps = BreathTracker(RATE_HZ, 7000, previous=before).feed(heartbeat(15) + 0.3)
    assert not breaths(steps)
    assert longest_apnoea_s(steps) > 14


def test_inverted_flow_is_noticed():
    assert track(-breathing(40))[-1].looks_inverted
    assert not any(step.looks_inverted for step in track(breathing(40)))


@pytest.mark.parametrize("period_s", [3, 6.5, 12])
def test_the_rest_after_a_ventilators_breath_belongs_to_its_expiration(period_s):
    outward = -2.8 * np.exp(-np.arange(round((period_s - 1) * RATE_HZ)) / 18)
    flow = np.tile(np.concatenate([np.linspace(0.85, 0.15, RATE_HZ), outward]), 15)
    flow = (flow + noise(15 * period_s))[RATE_HZ:]
    steps = track(flow)
    assert not any(step.looks_inverted for step in steps)
    assert [breath.ie_ratio for breath in breaths(steps)[-9:-1]] == pytest.approx(
        [1 / (period_s - 1)] * 8, rel=0.1
    )
    assert track(-flow)[-1].looks_inverted


def test_even_phases_do_not_look_inverted():
    sine = np.sin(2 * np.pi * np.arange(6000) / 400)
    assert not any(step.looks_inverted for offset in (0, 0.01) for step in track(sine + offset))


def test_samples_that_are_not_finite_are_refused():
    with pytest.raises(ValueError, match="finite"):
        BreathTracker(RATE_HZ, 0).feed(np.array([0.1, np.nan]))
