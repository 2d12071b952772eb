import numpy as np
import pytest
from scipy import interpolate, signal

from wheezewatch.dsp.hilbert import demodulate, dispersion, teager
from wheezewatch.dsp.hilbert.instantaneous import KAY_WEIGHTS, analytic_signal, smooth_phase_steps

RATE_HZ = 3125
TIME_S = np.arange(RATE_HZ) / RATE_HZ
INNER = slice(300, -300)
NOISE = np.random.default_rng(0).standard_normal((3, RATE_HZ))


def estimate(name, x):
    found = demodulate(x, RATE_HZ)
    return teager(x, RATE_HZ) if name == "teager" else (found.amplitude, getattr(found, f"{name}_hz"))


@pytest.mark.parametrize("samples", [1, 2, 100, 101])
def test_the_analytic_signal_is_scipys(samples):
    np.testing.assert_allclose(
        analytic_signal(NOISE[:, :samples]), signal.hilbert(NOISE[:, :samples]), atol=1e-12
    )


@pytest.mark.parametrize("name", ["kay", "lspd", "teager"])
def test_a_chirp_is_followed_without_delay(name):
    # Half a sample of delay would be an error of 0.18 Hz.
    envelope = 2 * np.sin(np.pi * TIME_S) ** 2
    amplitude, frequency_hz = estimate(name, envelope * np.sin(2 * np.pi * (200 * TIME_S + 550 * TIME_S**2)))
    error_hz = (frequency_hz - 200 - 1100 * TIME_S)[INNER]
    assert abs(error_hz.mean()) < 0.02
    assert abs(error_hz).max() < 3
    np.testing.assert_allclose(amplitude[INNER], envelope[INNER], rtol=0.01)


def test_kay_is_steadier_in_noise_than_lspd_and_lspd_than_teager():
    x = np.sin(2 * np.pi * 400 * TIME_S) + 0.1 * NOISE[0]
    kay, lspd, desa = (estimate(name, x)[1][INNER].std() for name in ("kay", "lspd", "teager"))
    assert 8 * kay < lspd < desa


def test_both_estimators_are_the_slopes_of_fitted_lines():
    x = np.sin(2 * np.pi * 400 * TIME_S) + 0.1 * NOISE[0]
    turns, found = np.unwrap(np.angle(signal.hilbert(x))) / (2 * np.pi), demodulate(x, RATE_HZ)

    def slope(start, stop):
        return np.polyfit(TIME_S[start:stop], turns[start:stop], 1)[0]

    assert found.lspd_hz[1000] == pytest.approx(slope(998, 1003), abs=0.01)
    assert found.kay_hz[1000] == pytest.approx((slope(984, 1016) + slope(985, 1017)) / 2, abs=0.01)
    assert KAY_WEIGHTS.sum() == pytest.approx(1)


def test_phase_smoothing_is_scipys_pchip_through_the_rising_samples():
    angle = np.angle(signal.hilbert(signal.lfilter([1], [1, -1.2, 0.5], NOISE[:, :500])))
    for phase, steps in zip(np.unwrap(angle), smooth_phase_steps(angle), strict=True):
        kept = [
            n for n, here in enumerate(phase) if np.all(phase[:n] < here) and np.all(here < phase[n + 1 :])
        ]
        assert len(kept) < 450
        expected = np.diff(interpolate.PchipInterpolator(kept, phase[kept])(np.arange(500)))
        np.testing.assert_allclose(steps[kept[1] : kept[-2]], expected[kept[1] : kept[-2]], atol=1e-5)


def test_frequency_is_never_negative():
    found = demodulate(NOISE.cumsum(axis=1), RATE_HZ)
    assert min(found.kay_hz.min(), found.lspd_hz.min()) >= 0


@pytest.mark.parametrize("name", ["kay", "lspd", "teager"])
@pytest.mark.parametrize("shape", [(4, 100), (2, 1), (2, 3), (0, 50)])
def test_silence_of_any_shape_gives_zeros(name, shape):
    np.testing.assert_array_equal(estimate(name, np.zeros(shape)), np.zeros((2, *shape)))


def test_nan_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        demodulate(np.array([0, np.nan, 1]), RATE_HZ)


def test_dispersion_is_the_deviation_over_40_ms():
    frequency_hz = (800 + NOISE).astype(np.float32)
    found = dispersion(frequency_hz, RATE_HZ)
    np.testing.assert_allclose(found[:, 1000], frequency_hz[:, 938:1063].std(axis=1), rtol=1e-3)
    np.testing.assert_allclose(found[:, 0], frequency_hz[:, :63].std(axis=1), rtol=1e-3)
