import numpy as np
import pytest

from wheezewatch.dsp.modes import ceemd, denoise, emd, iceemdan

TIME_S = np.arange(5000) / 500
WAVES = [(0.15, 0.2, 0.025), (-0.1, 0.33, 0.008), (1, 0.36, 0.011), (-0.2, 0.39, 0.008), (0.3, 0.6, 0.05)]
ECG = sum(height * np.exp(-(((TIME_S % 0.8 - at) / width) ** 2) / 2) for height, at, width in WAVES)
NOISE = np.random.default_rng(0).standard_normal(len(TIME_S))


@pytest.mark.parametrize("method", [ceemd, iceemdan])
@pytest.mark.parametrize(("level", "gain_db"), [(0.02, 2), (0.2, 4), (0.6, 6)])
def test_a_noisy_ecg_gets_cleaner_at_any_noise_level(method, level, gain_db):
    noise = level * ECG.std() * NOISE
    left = denoise(ECG + noise, method(ECG + noise, ensemble=48, snr_db=14)) - ECG
    assert 10 * np.log10(noise.var() / left.var()) > gain_db


def test_a_fast_tone_is_not_taken_for_noise():
    x = np.sin(2 * np.pi * 140 * TIME_S) + 0.1 * NOISE
    np.testing.assert_allclose(denoise(x, emd(x)), x, atol=1e-12)


def test_leaving_out_the_residue_removes_a_drift():
    tone = np.sin(2 * np.pi * 5 * TIME_S)
    assert np.std(emd(tone + 0.3 * TIME_S).reconstruct([0], residue=False) - tone) < 0.01
