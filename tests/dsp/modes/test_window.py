from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from wheezewatch.dsp.modes import ceemd, eemd, iceemdan
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window

SOUND = np.random.default_rng(0).standard_normal(1280).astype(np.float32)
every_method = pytest.mark.parametrize("method", ["eemd", "ceemd", "iceemdan"])


@pytest.mark.parametrize("function", [eemd, ceemd, iceemdan])
def test_a_window_is_the_public_decomposition(function):
    found = decompose_window(SOUND, 0, ModeSettings(function.__name__, 32, 6, 0.0, 4, 0.7, 1))
    expected = function(SOUND, ensemble=32, sifts=6, snr_db=0, max_imfs=4, noise_cutoff=0.7, seed=1)
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, expected.imfs, atol=1e-6)


@pytest.mark.parametrize("ensemble", [2, 16, 22, 32])
def test_ceemd_is_exactly_odd(ensemble):
    settings = ModeSettings("ceemd", ensemble)
    np.testing.assert_array_equal(
        decompose_window(-SOUND, 9, settings), -decompose_window(SOUND, 9, settings)
    )


@every_method
def test_modes_scale_with_gain(method):
    settings = ModeSettings(method)
    quiet = decompose_window(SOUND * 3e-5, 0, settings) / 3e-5
    assert np.std(quiet - decompose_window(SOUND, 0, settings)) < 1e-3


@every_method
@pytest.mark.parametrize("x", [np.zeros(1280), np.ones(1)], ids=["silence", "one-sample"])
def test_missing_modes_are_zero(method, x):
    np.testing.assert_array_equal(decompose_window(x, 0, ModeSettings(method)), np.zeros((4, len(x))))


def test_overlapping_windows_agree_away_from_their_ends():
    # Both windows hold the same samples in another order, so they have the same level.
    stream, settings = np.r_[SOUND, SOUND[:300]], ModeSettings()
    early = decompose_window(stream[:1280], -100, settings)[:2, 600:900]
    late, misplaced = (decompose_window(stream[300:], at, settings)[:2, 300:600] for at in (200, 201))
    assert np.std(late - early) < 1e-4
    assert np.std(misplaced - early) > 1e-2


def test_threads_do_not_disturb_each_other():
    def run(index):
        return decompose_window(SOUND, index, ModeSettings())

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(run, range(40))), list(map(run, range(40))))


@pytest.mark.parametrize(
    "setting", [{"method": "emd"}, {"ensemble": 31}, {"sifts": 0}, {"modes": 0}], ids=str
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        ModeSettings(**setting)
