import numpy as np
import pytest

from wheezewatch.dsp.modes import ceemd, ceemdan, eemd, emd, iceemdan, memd, na_memd

N = np.arange(200)
WAVE = np.sin(N) + np.sin(N / 7)
every_method = pytest.mark.parametrize("method", [emd, eemd, ceemd, ceemdan, iceemdan, memd, na_memd])


@every_method
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (np.where(N == 17, np.nan, WAVE), "sample 17"),
        (np.where(N == 3, np.inf, WAVE), "sample 3"),
        (np.ma.masked_where(N == 5, WAVE), "sample 5"),
        ([], "1 to 4,194,304 samples"),
        (np.broadcast_to(0.0, 10**9), "1 to 4,194,304 samples"),
        (WAVE + 1j, "real numbers"),
        (["a", "b"], "real numbers"),
        (np.zeros((2, 3, 4)), r"shape is \(2, 3, 4\)"),
    ],
)
def test_a_bad_signal_is_refused_with_the_cause(method, x, cause):
    with pytest.raises(ValueError, match=cause):
        method(x)


@pytest.mark.parametrize(
    "setting",
    [
        {"ensemble": 0},
        {"ensemble": 2.5},
        {"ensemble": 7},
        {"snr_db": np.nan},
        {"max_imfs": 0},
        {"sifts": 0},
        {"sifts": 10**6},
        {"sifts": "cauchy"},
        {"seed": -1},
        {"noise_cutoff": 1150},
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        ceemd(WAVE, **setting)


@every_method
@pytest.mark.parametrize("x", [[3.0], np.zeros(50), np.full(50, 0.1)], ids=["one", "zeros", "constant"])
def test_a_constant_has_no_modes(method, x):
    found = method(x)
    assert found.imfs.shape == (0, len(x))
    np.testing.assert_allclose(found.residue, x)


@every_method
def test_full_scale_int16_does_not_overflow(method):
    x = np.where(np.sin(N) + np.sin(N / 7) > 0, 32767, -32768).astype(np.int16)
    np.testing.assert_array_equal(method(x).imfs, method(x.astype(float)).imfs)


@every_method
@pytest.mark.parametrize("sifts", [10, "rilling"])
@pytest.mark.parametrize(
    "x",
    [np.sign(np.sin(N / 5)), np.clip(WAVE, -0.3, 0.3), N // 20, N == 90],
    ids=["square", "clipped", "stairs", "spike"],
)
def test_plateaus_neither_hang_nor_divide_by_zero(method, sifts, x):
    found = method(x, sifts=sifts, max_imfs=3)
    assert np.isfinite(found.imfs).all()
    assert np.std(found.reconstruct() - x) < 0.15 * np.std(x)


@every_method
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_input_is_never_written_to(method, dtype):
    x = WAVE.astype(dtype)
    found = method(x[::2])
    np.testing.assert_array_equal(x, WAVE.astype(dtype))
    assert not np.shares_memory(found.residue, x)


@pytest.mark.parametrize(("gain", "offset"), [(2.0**-900, 0), (2.0**1020, 0), (1, 1e8)])
def test_neither_unit_nor_offset_matters(gain, offset):
    np.testing.assert_allclose(emd(gain * WAVE + offset).imfs[:2] / gain, emd(WAVE).imfs[:2], atol=1e-5)
