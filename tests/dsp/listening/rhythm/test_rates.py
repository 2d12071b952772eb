import pickle

import numpy as np
import pytest
from scipy import signal

from support.rhythms import breathing, heartbeats, hiss, hops, play
from support.tones import RATE_HZ, breath, glide
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.dsp.listening.rhythm.model import SHIPPED, load_model
from wheezewatch.dsp.listening.rhythm.tracker import Rates, RhythmTracker


def heard(*sounds):
    return play(RhythmTracker(), *map(hops, sounds))


def last(*sounds):
    return heard(*sounds).popitem()[1]


@pytest.mark.parametrize("per_min", [6, 12, 20, 35, 60, 80])
def test_breathing_gives_its_rate_and_no_heart_rate(per_min):
    answers = heard(breathing(per_min, 40))
    assert answers[40].breathing_per_min == pytest.approx(per_min, rel=0.05)
    assert all(each.heart_per_min is None for each in answers.values())


@pytest.mark.parametrize("per_min", [45, 70, 130, 180])
def test_a_heart_gives_its_rate_and_no_breathing_rate(per_min):
    answers = heard(heartbeats(per_min, 30))
    assert answers[30].heart_per_min == pytest.approx(per_min, rel=0.025)
    assert all(each.breathing_per_min is None for each in answers.values())


@pytest.mark.parametrize("per_min", [45, 60, 80])
def test_a_loud_murmur_is_not_fast_breathing(per_min):
    for rates in heard(heartbeats(per_min, 30, murmur=2)).values():
        assert rates.breathing_per_min is None
        assert rates.heart_per_min in (None, pytest.approx(per_min, rel=0.04))


def test_an_infant_gives_both_within_ten_seconds():
    rates = last(breathing(55, 10) + 2 * heartbeats(150, 10))
    assert (rates.breathing_per_min, rates.heart_per_min) == pytest.approx((55, 150), rel=0.04)


def test_an_expiration_as_loud_as_the_inspiration_is_no_second_breath():
    rates = {each.breathing_per_min for each in heard(breathing(14, 40, expiration=1)).values()} - {None}
    assert rates
    assert all(rate == pytest.approx(14, abs=1.5) for rate in rates)


def test_a_wheeze_and_a_cough_leave_the_rate():
    sound = breathing(15, 32) + sum(glide(32, at_s + 1.8, at_s + 3, 420, 380) for at_s in (4, 8, 20, 24))
    sound[17 * RATE_HZ : 18 * RATE_HZ] += 400 * hiss(1) * np.exp(-np.arange(RATE_HZ) / 500)
    assert last(sound).breathing_per_min == pytest.approx(15, abs=1)


@pytest.mark.parametrize("per_min", [10, 45])
def test_the_simulated_patient_is_heard_at_its_rate(per_min):
    settings = PatientSettings(rate_hz=4000, breaths_per_min=per_min, episodes=False)
    frames = [frame.samples for frame in SimulatedPatient(settings).frames(32, 32) if frame.kind == "sound"]
    answers = play(RhythmTracker(), *(hops(site, 4000) for site in frames[0].T))
    assert answers[32].breathing_per_min == pytest.approx(per_min, rel=0.1)


def test_gain_changes_nothing_and_colouring_little():
    sound = breathing(18, 20) + heartbeats(80, 20)
    plain = last(sound)
    for other, within in ((1e-4 * sound, 1e-3), (signal.lfilter([1], [1, -0.9], sound), 0.02)):
        assert vars(last(other)) == pytest.approx(vars(plain), rel=within)


@pytest.mark.parametrize(("before", "after"), [(14, 40), (40, 10), (20, 30), (30, 15)])
def test_a_change_is_followed_within_30_s_by_way_of_no_third_rate(before, after):
    answers = heard(np.concatenate((breathing(before, 36), breathing(after, 30, seed=1))))
    assert answers[66].breathing_per_min == pytest.approx(after, rel=0.05)
    rates = [each.breathing_per_min for each in answers.values() if each.breathing_per_min]
    assert min(before, after) - 2.5 < min(rates) < max(rates) < 1.15 * max(before, after)


def test_twice_the_rate_is_doubted_at_first_and_believed_within_a_minute():
    answers = heard(np.concatenate((breathing(15, 36), breathing(30, 60, seed=1))))
    assert answers[66.24].breathing_per_min is None
    assert answers[96].breathing_per_min == pytest.approx(30, rel=0.05)


@pytest.mark.parametrize("per_min", [10, 50])
def test_the_rate_is_gone_15_s_after_the_last_breath_while_the_heart_beats_on(per_min):
    answers = heard(np.concatenate((breathing(per_min, 36), hiss(30))) + 0.5 * heartbeats(75, 66))
    assert answers[35.84].breathing_per_min is not None
    assert all(each.breathing_per_min is None for at_s, each in answers.items() if at_s >= 51)
    assert answers[66].heart_per_min == pytest.approx(75, abs=2)


def _clock():
    tick = np.sin(2 * np.pi * 900 * np.arange(60) / RATE_HZ) * np.exp(-np.arange(60) / 12)
    return np.tile(np.pad(5 * tick, (0, RATE_HZ - 60)), 40) + hiss(40)


def _tune():
    pitches_hz = 220 * 2 ** (np.random.default_rng(0).choice([0, 2, 4, 7, 9, 12], 80) / 12)
    seconds = np.arange(RATE_HZ // 2) / RATE_HZ
    return (np.sin(2 * np.pi * np.outer(pitches_hz, seconds)) * np.exp(-5 * seconds)).ravel() + hiss(40)[:-40]


ROOMS = {
    "silence": lambda: np.zeros(40 * RATE_HZ),
    "fan": lambda: breath(40),
    "clock": _clock,
    "tune": _tune,
    "one swell played over and over": lambda: np.tile(breathing(60 / 4.13, 4.13), 10),
}


@pytest.mark.parametrize("name", ROOMS)
def test_a_room_has_no_rate(name):
    assert set(heard(ROOMS[name]()).values()) == {Rates()}


def test_a_microphone_that_hears_nothing_abstains():
    assert last(hiss(20), breathing(20, 20), hiss(20, 1)).breathing_per_min == pytest.approx(20, abs=1)


def test_microphones_that_disagree_give_no_rate():
    assert last(breathing(20, 30), breathing(33, 30)).breathing_per_min is None


def test_lost_hops_do_not_shorten_the_breaths():
    kept = [hop for number, hop in enumerate(hops(breathing(20, 32))) if number % 7 != 3]
    assert play(RhythmTracker(), kept)[32].breathing_per_min == pytest.approx(20, abs=1)


def test_a_microphone_that_is_unusable_or_gone_has_no_rate():
    tracker, sound = RhythmTracker(), hops(breathing(20, 40))
    assert play(tracker, sound[:75])[24].breathing_per_min is not None
    assert tracker.rates(29) == Rates()
    for end_s, envelopes in sound[75:100]:
        tracker.feed("site0", end_s, envelopes, usable=False)
    assert tracker.rates(32) == Rates()


def test_a_hop_that_overflows_is_passed_over():
    sound = breathing(20, 32)
    sound[10_000] = 1e30
    assert last(sound).breathing_per_min == pytest.approx(20, abs=1)


def test_a_copy_goes_on_alike_and_does_not_grow():
    tracker, sound = RhythmTracker(), hops(breathing(20, 200))
    play(tracker, sound[:313])
    saved = pickle.dumps(tracker)
    assert play(pickle.loads(saved), sound[313:]) == play(tracker, sound[313:])
    assert len(pickle.dumps(tracker)) < 1.05 * len(saved)


def test_a_model_of_another_shape_is_refused(tmp_path):
    arrays = dict(np.load(SHIPPED))
    np.savez(tmp_path / "other.npz", **arrays | {"heart.taps": arrays["heart.taps"][1:]})
    with pytest.raises(ValueError, match=r"other\.npz is not a model"):
        load_model(tmp_path / "other.npz")
