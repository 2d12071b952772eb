import numpy as np
import pytest

from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ, Resampler, to_analysis_band


def sine(hz, rate_hz, duration_s=2):
    return np.sin(2 * np.pi * hz * np.arange(round(duration_s * rate_hz)) / rate_hz)


@pytest.mark.parametrize("rate_hz", [2000, 3125, 4000, 12_500, 44_100, 192_000, 12_345.6])
@pytest.mark.parametrize("hz", [80, 700])
def test_a_tone_keeps_its_level_and_phase_and_loses_its_offset(rate_hz, hz):
    error = to_analysis_band(sine(hz, rate_hz) + 3, rate_hz) - sine(hz, ANALYSIS_RATE_HZ)
    assert np.abs(error[300:-300]).max() < 0.003


@pytest.mark.parametrize("hz", [20, 45, 1800, 2900, 5000])
def test_sound_outside_the_band_is_removed(hz):
    assert np.abs(to_analysis_band(sine(hz, 12_500), 12_500)[300:-300]).max() < 0.002


def test_any_range_equals_that_part_of_one_pass():
    sound = np.random.default_rng(0).standard_normal(88_200).astype(np.float32)
    resampler = Resampler(44_100)
    part = resampler.render(sound[slice(*resampler.needs(2001, 3007))], 2001, 3007)
    np.testing.assert_allclose(part, to_analysis_band(sound, 44_100)[2001:3007], atol=1e-5)


def test_a_rate_too_low_for_sound_is_refused():
    with pytest.raises(ValueError, match="100 Hz is outside 1,000 to"):
        Resampler(100)
