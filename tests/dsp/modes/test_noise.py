import numpy as np
from scipy import signal, stats

from wheezewatch.dsp.modes.kernel.noise import Noise


def test_noise_is_standard_normal_and_white():
    noise = Noise(16, 0.0, 0).members(20_000)
    assert stats.kstest(noise.ravel(), "norm").statistic < 0.005
    assert abs(noise.std() - 1) < 0.005
    power = signal.welch(noise, nperseg=32, detrend=False)[1].mean(axis=0)[1:-1]
    np.testing.assert_allclose(power, 2, rtol=0.04)


def test_no_member_repeats_another_even_with_another_seed():
    noise = np.vstack([Noise(40, 0.0, seed).members(5000) for seed in (0, 1)])
    assert noise.shape == (80, 5000)
    assert abs(np.corrcoef(noise) - np.eye(80)).max() < 0.07


def test_noise_depends_on_position_but_not_on_the_window_or_the_ensemble():
    whole = Noise(40, 0.0, 3, 0.7, first_index=10**11).members(1000)
    part = Noise(5, 0.0, 3, 0.7, first_index=10**11 + 333).members(400)
    np.testing.assert_array_equal(part, whole[:5, 333:733])


def test_band_limited_noise_keeps_its_variance():
    noise = Noise(16, 0.0, 0, 0.5).members(10_000)
    frequency, power = signal.welch(noise, fs=2)
    assert power[:, frequency > 0.62].mean() < 1e-4 * power[:, frequency < 0.4].mean()
    assert abs(noise.std() - 1) < 0.01


def test_pairs_cancel():
    noise = Noise(20, 0.0, 0, paired=True).members(100)
    assert len(np.unique(abs(noise), axis=0)) == 10
    np.testing.assert_allclose(noise.sum(axis=0), 0, atol=1e-5)
