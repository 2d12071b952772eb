import numpy as np
import pytest
from scipy import signal

from wheezewatch.dsp.modes import Decomposition, Mixing, Trial, best_trial, emd, measure_mixing, sweep


def band_noise(low, high):
    taps = signal.firwin(801, [low, high], pass_zero=False)
    return np.convolve(np.random.default_rng(int(100 * low)).standard_normal(200_000), taps, "valid")


def test_overlap_is_measured_on_the_middle_of_each_spectrum():
    # The middle 60% are 0.5-0.8, 0.36-0.54, 0.09-0.21 and 0.12-0.18.
    imfs = np.array(
        [band_noise(0.4, 0.9), band_noise(0.3, 0.6), band_noise(0.05, 0.25), band_noise(0.1, 0.2)]
    )
    found = measure_mixing(imfs.sum(axis=0), Decomposition(imfs, 0 * imfs[0]))
    assert found.fo_percent == pytest.approx([100 * 0.04 / 0.18, 0, 100], abs=2)
    assert (found.psdr_percent, found.cc) == pytest.approx((0, 1))


def test_psdr_sees_a_wrong_level_and_cc_a_wrong_shape():
    x = band_noise(0.1, 0.3)
    louder = measure_mixing(x, Decomposition(1.1 * x[None], 0 * x))
    assert (louder.psdr_percent, louder.cc) == pytest.approx((21, 1))
    assert measure_mixing(x, Decomposition(x[None], band_noise(0.5, 0.7))).cc == pytest.approx(
        0.707, abs=0.02
    )


def test_a_constant_has_no_mixing():
    assert measure_mixing(np.ones(100), emd(np.ones(100))) == Mixing((0, 0, 0), 0, 1)


def test_the_sweep_shows_the_trade_between_overlap_and_residual_noise():
    n = np.arange(3000)
    signals = [np.sin(0.41 * n) + np.sin(1.6 * n) * (n % 1000 > 750)]
    found = {(t.ensemble, t.snr_db): t.mixing for t in sweep(signals, ensembles=[4, 64], snrs_db=[14, 60])}
    assert found[64, 14].psdr_percent < found[4, 14].psdr_percent / 3
    assert found[64, 60].psdr_percent < found[64, 14].psdr_percent / 10
    assert found[64, 14].fo_percent[0] < found[64, 60].fo_percent[0] - 20


def test_the_best_trial_is_the_cheapest_within_the_limit_or_else_the_nearest():
    def trial(ensemble, fo, psdr):
        return Trial(ensemble, 0.0, Mixing((0, fo, 0), psdr, 1))

    trials = [trial(16, 1, 9), trial(64, 2.9, 1), trial(64, 2, 2), trial(64, 8, 0), trial(400, 1, 1)]
    assert best_trial(trials) is trials[2]
    assert best_trial(trials, limit_percent=0.5) is trials[4]
    assert best_trial([trial(16, 7.0, 6.9), trial(64, 7.1, 2)]).ensemble == 64
