import os
import subprocess
import sys

import numpy as np
import pytest

from support import plain_emd
from wheezewatch.dsp.modes import ceemd, emd
from wheezewatch.dsp.modes.kernel.lanes import LANES
from wheezewatch.dsp.modes.kernel.sifter import Sifter

N = np.arange(300)
NOISE = np.random.default_rng(0).standard_normal((16, len(N))) / 4
SHAPES = [
    np.clip(np.sin(N / 5) + np.sin(N / 17), -0.8, 0.6),
    np.sign(np.sin(N / 7 + 0.1)),
    np.round(2 * np.sin(N / 9) + np.sin(N / 2)) / 3,
    np.sin(N / 3) * (abs(N - 150) < 40),
    np.sin(N / 2) * np.exp(-N / 80),
    np.cos(N / 2) * np.exp((N - 300) / 80),
    N / 300 + np.sin(N / 4) / 10,
    np.sin(N / 35),
    np.sin(N / 50),
    np.sin(N / 100),
    N / 300,
    0 * N,
    1.0 * (N == 100),
    (-1.0) ** N,
    np.cos(N / 10) * np.exp(-N / 50),
    NOISE[0],
]


def first_modes(signals, sifts):
    sifter = Sifter(signals.shape[1], sifts)
    found = []
    for batch in signals.reshape(-1, LANES, signals.shape[1]):
        sifter.rest[:] = batch.T
        sifter.take(sifter.rest, np.zeros(LANES, np.float32), np.zeros((1, signals.shape[1]), np.float32))
        found.extend(sifter.mode.T.copy())
    return np.array(found)


@pytest.mark.parametrize("signals", [NOISE, np.array(SHAPES)], ids=["noise", "plateaus-and-trends"])
def test_each_lane_sifts_as_scipy_does(signals):
    expected = [plain_emd.first_mode(x, 1) for x in signals]
    np.testing.assert_allclose(first_modes(signals, 1), expected, atol=2e-5)


@pytest.mark.parametrize("samples", range(1, 12))
def test_the_shortest_signals_sift_as_scipy_does(samples):
    expected = [plain_emd.first_mode(x, 2) for x in NOISE[:, :samples]]
    np.testing.assert_allclose(first_modes(NOISE[:, :samples], 2), expected, atol=2e-5)


@pytest.mark.parametrize("period", [5, 9, 14, 40])
@pytest.mark.parametrize("samples", [297, 298, 299, 4500])
def test_slow_waves_sift_as_scipy_does_at_every_width_of_stride(period, samples):
    n, lanes = np.arange(samples), np.arange(16)[:, None]
    signals = np.sin(2 * np.pi * n / period + lanes + np.sin(n / 31)) / 2 + np.sin(n / 50 + lanes) / 4
    signals[0, 100:110] += NOISE[0, :10]
    expected = [plain_emd.first_mode(x, 1) for x in signals[:4]]
    np.testing.assert_allclose(first_modes(signals, 1)[:4], expected, atol=2e-5)


def test_each_lane_stops_by_rillings_rule_on_its_own():
    signals = np.array([np.sin(N * 0.9) + k / 8 * np.sin(N * 0.2 + k) for k in range(16)]) / 3
    expected = [plain_emd.first_mode(x, "rilling") for x in signals]
    found = first_modes(signals, "rilling")
    np.testing.assert_allclose(found, expected, atol=2e-5)
    assert all(map(plain_emd.meets_rilling_rule, found))


def test_emd_matches_its_twin_over_several_modes():
    x = NOISE[1] - NOISE[1].mean()
    np.testing.assert_allclose(emd(x, max_imfs=4).imfs, plain_emd.modes(x, 4, 10), atol=1e-4)


@pytest.mark.parametrize("samples", [2048, 2049, 2050, 9000])
@pytest.mark.parametrize("pause", [0, 700, 3000])
def test_blocks_leave_no_seam(samples, pause):
    signals = np.random.default_rng(1).standard_normal((16, samples)) / 4
    signals[1] = np.convolve(signals[1], np.hanning(20) / 5, "same")
    signals[2] = 0
    signals[3, 3500 : 3500 + pause] = 0
    expected = [plain_emd.first_mode(x, 1) for x in signals[:4]]
    # Over the pause an envelope swings wide, and the rounding errors grow with it.
    np.testing.assert_allclose(first_modes(signals, 1)[:4], expected, atol=2e-5 + 1e-7 * pause)


def test_the_plainest_cpu_gives_the_same_modes(tmp_path):
    script = (
        "import sys, numpy as np; from wheezewatch.dsp.modes import ceemd;"
        "np.save(sys.argv[1], ceemd(np.sin(np.arange(300) / 3), ensemble=20, max_imfs=3).imfs)"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script, tmp_path / "imfs.npy"], env=os.environ | plain, check=True)
    expected = ceemd(np.sin(N / 3), ensemble=20, max_imfs=3).imfs
    assert np.std(np.load(tmp_path / "imfs.npy") - expected) < 1e-3


@pytest.mark.parametrize("phase", [0.0, 0.7, 1.6, 4.0])
def test_mirrored_ends_leave_a_tone_whole(phase):
    tone = np.sin(N / 8 + phase)
    np.testing.assert_allclose(emd(tone).imfs[0], tone, atol=0.005)


def test_rounding_errors_make_no_extrema_on_a_very_slow_wave():
    n = np.arange(200_000)
    slow = np.sin(2 * np.pi * n / 50_000)
    imfs = emd(slow + np.sin(n * 2 * np.pi / 8)).imfs
    assert np.std(imfs[1] - slow) < 0.02
