import numpy as np
import pytest

from wheezewatch.dsp.hilbert import (
    band_energies,
    demodulate,
    hilbert_spectrum,
    marginal_spectrum,
    mode_energies,
    spectral_entropy,
)

RATE_HZ = 3125
TIME_S = np.arange(RATE_HZ) / RATE_HZ
TONES = np.array([2 * np.sin(2 * np.pi * 402 * TIME_S), np.sin(2 * np.pi * 111 * TIME_S)])


def spectrum_of(imfs, step_s=0.008):
    found = demodulate(imfs, RATE_HZ)
    return hilbert_spectrum(found.amplitude, found.kay_hz, RATE_HZ, step_s=step_s, step_hz=5, max_hz=1250)


def test_the_spectrum_matches_a_plain_loop():
    rng = np.random.default_rng(0)
    amplitude, frequency_hz = rng.random((3, 110)), rng.uniform(-100, 1400, (3, 110))
    expected = np.zeros((5, 25))
    for (mode, n), hz in np.ndenumerate(frequency_hz):
        if 0 <= hz < 1250:
            expected[n // 25, int(hz // 50)] += amplitude[mode, n] / (25 if n < 100 else 10)
    found = hilbert_spectrum(amplitude, frequency_hz, RATE_HZ, step_s=0.008, step_hz=50, max_hz=1250)
    np.testing.assert_allclose(found.dense(), expected, rtol=1e-6)
    assert len(found.amplitude) == np.count_nonzero(expected)


@pytest.mark.parametrize("step_s", [1 / RATE_HZ, 0.008, 0.0333])
def test_tones_read_their_amplitudes_at_any_step(step_s):
    found = spectrum_of(TONES, step_s)
    np.testing.assert_allclose(found.dense()[:, [80, 22]], [[2, 1]] * found.shape[0], rtol=1e-4)
    assert len(found.amplitude) == 2 * found.shape[0]


def test_silence_stores_no_cell():
    found = spectrum_of(0 * TONES)
    assert (found.shape, len(found.amplitude)) == ((125, 250), 0)
    assert spectral_entropy(marginal_spectrum(found)) == 0


def test_a_step_below_one_sample_is_refused():
    with pytest.raises(ValueError, match="step_s"):
        spectrum_of(TONES, 1e-5)


def test_the_marginal_spectrum_is_the_mean_over_time():
    marginal = marginal_spectrum(spectrum_of(TONES * [TIME_S < 0.5, TIME_S >= 0]))
    assert marginal[[80, 22]] == pytest.approx([1, 1], abs=0.05)


def test_entropy_runs_from_a_tone_to_a_sweep():
    sweep = np.sin(2 * np.pi * 625 * TIME_S**2)
    assert spectral_entropy(marginal_spectrum(spectrum_of(TONES[0]))) == 0
    assert spectral_entropy(marginal_spectrum(spectrum_of(sweep))) > 0.99


def test_band_energies_share_out_the_modes_energies():
    found = demodulate(TONES, RATE_HZ)
    assert mode_energies(TONES, RATE_HZ) == pytest.approx([2, 0.5])
    bands = band_energies(found.amplitude, found.kay_hz, RATE_HZ, [0, 200, 300, 1000])
    np.testing.assert_allclose(bands, [[0, 0, 2], [0.5, 0, 0]], rtol=1e-4)
