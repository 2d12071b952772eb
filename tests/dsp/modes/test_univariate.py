import numpy as np
import pytest
from PyEMD import EEMD, EMD

from support import plain_emd
from wheezewatch.dsp.modes import ceemd, ceemdan, eemd, emd, iceemdan
from wheezewatch.dsp.modes.kernel.noise import Noise

N = np.arange(1000)
BURST = np.sin(2 * np.pi * 0.255 * (N - 500)) * (abs(N - 624.5) < 125)
TONE = np.sin(2 * np.pi * 0.065 * N)
SHORT = (BURST + TONE)[400:600] - (BURST + TONE)[400:600].mean()


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def white(members):
    return Noise(members, 0.0, 0).members(len(SHORT)).astype(float)


def test_eemd_matches_its_twin():
    expected = np.mean([plain_emd.modes(SHORT + 0.1 * SHORT.std() * w, 3, 4) for w in white(5)], axis=0)
    np.testing.assert_allclose(
        eemd(SHORT, ensemble=5, snr_db=20, max_imfs=3, sifts=4).imfs, expected, atol=1e-4
    )


def test_ceemdan_matches_its_twin():
    added = [[w, *plain_emd.modes(w, 2, 4)] for w in white(3)]
    residue = SHORT
    for k, found in enumerate(ceemdan(SHORT, ensemble=3, snr_db=0, max_imfs=3, sifts=4).imfs):
        copies = [residue + residue.std() * w[k] / np.sqrt(np.mean(w[k] ** 2)) for w in added]
        mode = np.mean([plain_emd.first_mode(copy, 4) for copy in copies], axis=0)
        np.testing.assert_allclose(found, mode, atol=1e-4)
        residue = residue - mode
    assert k == 2


def test_iceemdan_matches_its_twin():
    added = np.array([plain_emd.modes(w, 3, 4) for w in white(3)])
    added[:, 0] /= np.sqrt(np.mean(added[:, 0] ** 2, axis=1, keepdims=True))
    residue = SHORT
    for k, found in enumerate(iceemdan(SHORT, ensemble=3, snr_db=0, max_imfs=3, sifts=4).imfs):
        copies = residue + residue.std() * added[:, k]
        local_mean = np.mean([copy - plain_emd.first_mode(copy, 4) for copy in copies], axis=0)
        np.testing.assert_allclose(found, residue - local_mean, atol=1e-4)
        residue = local_mean
    assert k == 2


def test_eemd_is_as_near_to_pyemd_as_to_itself_with_another_seed():
    x = BURST + TONE + np.sin(2 * np.pi * 0.015 * N)
    peer = EEMD(trials=48, noise_width=x.std() / np.ptp(x), ext_EMD=EMD(FIXE=10), parallel=False)
    peer.noise_seed(0)
    theirs = peer.eemd(x, max_imf=4)[:4, 50:-50]
    ours, again = (eemd(x, ensemble=48, max_imfs=4, seed=seed).imfs[:, 50:-50] for seed in (0, 1))
    assert np.all((ours - theirs).std(axis=1) < 1.3 * (ours - again).std(axis=1))
    np.testing.assert_allclose(ours.std(axis=1), theirs.std(axis=1), rtol=0.1)


@pytest.mark.parametrize("method", [eemd, ceemd, ceemdan, iceemdan])
def test_noise_ends_the_mode_mixing_of_emd(method):
    assert error(emd(BURST + TONE).imfs[0], BURST) > 1
    assert error(method(BURST + TONE, snr_db=14).imfs[0], BURST) < 0.1


def test_iceemdan_stops_when_what_is_left_is_a_mode():
    imfs = iceemdan(BURST + TONE).imfs
    assert len(imfs) == 2
    assert error(imfs[1], TONE) < 0.05


@pytest.mark.parametrize(
    ("method", "tolerance"), [(emd, 1e-12), (ceemd, 1e-5), (ceemdan, 1e-12), (iceemdan, 1e-12)]
)
def test_modes_and_residue_add_up(method, tolerance):
    x = 40 + np.random.default_rng(0).standard_normal(700)
    np.testing.assert_allclose(method(x).reconstruct(), x, rtol=0, atol=tolerance)


@pytest.mark.parametrize("ensemble", [1, 25, 400])
def test_the_noise_left_by_eemd_falls_with_the_root_of_the_ensemble(ensemble):
    left = eemd(TONE, ensemble=ensemble, snr_db=6, max_imfs=2).reconstruct() - TONE
    assert left.std() == pytest.approx(TONE.std() / 2 / np.sqrt(ensemble), rel=0.1)


@pytest.mark.parametrize("method", [eemd, ceemd, ceemdan, iceemdan])
def test_the_seed_decides_the_result_and_max_imfs_only_cuts_it_short(method):
    x = np.random.default_rng(0).standard_normal(300)
    first = method(x, ensemble=4, seed=7, max_imfs=2).imfs
    np.testing.assert_array_equal(first, method(x, ensemble=4, seed=7).imfs[:2])
    assert not np.allclose(first, method(x, ensemble=4, seed=8, max_imfs=2).imfs)


def test_a_full_emd_ends_in_a_trend():
    assert not plain_emd.oscillates(emd(np.random.default_rng(0).standard_normal(3000)).residue)
