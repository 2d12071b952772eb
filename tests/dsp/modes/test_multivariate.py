import numpy as np
import pytest

from support import plain_emd
from wheezewatch.dsp.modes import emd, memd, na_memd
from wheezewatch.dsp.modes.multivariate import _spread_directions

N = np.arange(800)
FAST, MIDDLE, SLOW = np.sin(N * 0.9), np.sin(N * 0.2), np.sin(N * 0.04)


def test_one_sift_matches_its_twin():
    x = np.random.default_rng(0).standard_normal((3, 200))
    x -= x.mean(axis=1, keepdims=True)
    guides = _spread_directions(3, 20) @ x
    means = [np.mean([plain_emd.envelopes(channel, guide) for guide in guides], axis=(0, 1)) for channel in x]
    np.testing.assert_allclose(memd(x, directions=20, sifts=1, max_imfs=1).imfs[0], x - means, atol=1e-4)


def test_one_channel_is_plain_emd():
    np.testing.assert_allclose(memd(FAST + SLOW).imfs[:2], emd(FAST + SLOW).imfs[:2], atol=1e-4)


@pytest.mark.parametrize("sifts", [10, "rilling"])
def test_a_shared_scale_lands_in_the_same_mode_of_every_channel(sifts):
    x = [FAST + SLOW, MIDDLE + SLOW, FAST + MIDDLE + SLOW]
    found = memd(x, sifts=sifts)
    holds_slow = abs(found.imfs @ SLOW).argmax(axis=0)
    assert len(set(holds_slow)) == 1
    assert np.all(found.imfs[holds_slow[0]] @ SLOW > 0.7 * SLOW @ SLOW)
    assert found.imfs[0, 1].std() < 0.1
    np.testing.assert_allclose(found.reconstruct(), x, atol=1e-12)


def test_noise_channels_end_mode_mixing_and_leave_no_noise():
    x = FAST * (abs(N - 400) < 100) + SLOW
    found = na_memd(x)
    assert emd(x).imfs[0, :250].std() > 0.5
    assert found.imfs[:2, :250].std() < 0.02
    np.testing.assert_allclose(found.reconstruct(), x, atol=1e-12)


def test_samples_by_channels_is_refused():
    with pytest.raises(ValueError, match="channels"):
        memd(np.ones((800, 2)))
