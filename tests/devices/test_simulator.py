import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from support.sinks import gaps_s, joined, listening_to
from support.waiting import eventually
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.devices.simulator.source import SimulatorSource

QUICK = PatientSettings(rate_hz=5000)


def breaths(settings, seconds):
    return list(
        itertools.takewhile(lambda breath: breath.start_s < seconds, SimulatedPatient(settings).breaths())
    )


def band_db(sound):
    hz, power = welch(sound, QUICK.rate_hz, nperseg=400, axis=0)
    return 10 * np.log10(power[(hz >= 70) & (hz <= 2000)].sum(axis=0))


def test_a_seed_gives_the_same_samples_in_any_frames():
    short, long = (list(SimulatedPatient().frames(5, frame_s)) for frame_s in (0.037, 2.0))
    assert joined(short, "sound").shape == (62_500, len(SITES))
    for kind in ("sound", "flow"):
        assert np.array_equal(joined(short, kind), joined(long, kind))
        assert not gaps_s(short, kind)
    other = SimulatedPatient(PatientSettings(seed=1)).frames(5)
    assert not np.array_equal(joined(other, "sound"), joined(long, "sound"))


@pytest.mark.parametrize("seed", range(5))
def test_wheezing_starts_within_15_s(seed):
    assert any(
        wheeze.end_s < 15 for breath in breaths(replace(QUICK, seed=seed), 15) for wheeze in breath.wheezes
    )


def test_episodes_come_and_go():
    starts_s = [wheeze.start_s for breath in breaths(QUICK, 240) for wheeze in breath.wheezes]
    assert np.sum(np.diff(starts_s) > 60) == 1


def test_a_wheeze_is_where_and_at_the_pitch_that_is_stated():
    for wheezy, calm in zip(breaths(QUICK, 30), breaths(replace(QUICK, wheeze_amount=0), 30), strict=True):
        assert not calm.wheezes
        added = (wheezy.sound - calm.sound)[:, 0]
        assert added.any() == bool(wheezy.wheezes)
        if len(wheezy.wheezes) == 1:
            [wheeze], power = wheezy.wheezes, np.abs(np.fft.rfft(added)) ** 2
            assert wheezy.start_s + np.flatnonzero(added)[0] / 5000 == pytest.approx(
                wheeze.start_s, abs=0.005
            )
            hz = np.fft.rfftfreq(len(added), 1 / 5000)
            assert np.average(hz, weights=power) == pytest.approx(wheeze.mean_hz, rel=0.04)


@pytest.mark.parametrize("slope", [5.5, 10])
def test_the_manoeuvre_shows_the_set_slope_and_side_difference(slope):
    settings = replace(
        QUICK, manoeuvre=True, wheeze_amount=0, slope_db_per_l_s=slope, site_gains_db=(0, 0, 0, -8, 0)
    )
    hold, *others = breaths(settings, 100)
    flows, levels = [], []
    for breath in others:
        top = np.flatnonzero(breath.flow_l_s > 0.93 * breath.flow_l_s.max())
        flows.append(breath.flow_l_s[top].mean())
        levels.append(band_db(breath.sound[50 * top[0] : 50 * top[-1]]) - band_db(hold.sound))
    assert np.abs(hold.flow_l_s).max() < 0.02
    assert min(flows) < 0.6 < 2.3 < max(flows)
    assert np.polyfit(flows, levels, 1)[0] == pytest.approx([slope] * 5, abs=0.6)
    left_db, right_db = np.mean(levels, axis=0)[3:]
    assert right_db - left_db == pytest.approx(8, abs=0.6)


def test_the_heart_beats_through_a_breath_hold():
    hold = breaths(replace(QUICK, manoeuvre=True), 1)[0].sound[:, 1]
    loud_s = np.flatnonzero(np.abs(hold) > 0.008) / QUICK.rate_hz
    assert np.sum(np.diff(loud_s) > 0.4) in (7, 8)


async def test_the_source_says_that_it_is_simulated():
    async with listening_to(SimulatorSource(QUICK, speed=20)) as sink:
        await eventually(lambda: len(sink.frames) > 20)
    assert sorted(sink.expected) == [("demo", "chest", "sound", True), ("demo", "flow", "flow", True)]


def cued(*cues, breaths=28):
    """From a time between two episodes of wheeze."""
    patient = SimulatedPatient(replace(QUICK, rate_hz=4000))
    coming = itertools.dropwhile(lambda breath: breath.start_s < 85, patient.breaths())
    next(coming)
    for cue in cues:
        patient.cue(cue)
    return list(itertools.islice(coming, breaths))


def test_on_cue_it_does_one_manoeuvre_and_after_a_dose_wheezes_less_and_sounds_louder():
    (hold, *before, usual), (_, *after) = cued("manoeuvre", breaths=29), cued("dose", "manoeuvre")
    assert np.abs(hold.flow_l_s).max() < 0.02
    assert usual.flow_l_s.max() < 0.7 < 2.3 < max(breath.flow_l_s.max() for breath in before)
    wheezy_before, wheezy_after = (sum(bool(each.wheezes) for each in take) for take in (before, after))
    assert wheezy_after < 10 < 24 < wheezy_before
    # No wheeze sounds this early in a breath.
    levels_db = [band_db(take[13].sound[100:500, 3]) for take in (before, after)]
    assert levels_db[1] - levels_db[0] == pytest.approx(3, abs=0.5)


def test_a_later_cue_replaces_an_earlier_one():
    assert 0.4 < cued("manoeuvre", "usual", breaths=1)[0].flow_l_s.max() < 0.7
