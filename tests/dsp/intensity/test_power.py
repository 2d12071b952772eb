import numpy as np
import pytest
import soundfile
from scipy import signal

from wheezewatch.dsp.intensity.power import BandMeter


def power_db(sound, rate_hz, **options):
    meter = BandMeter(rate_hz, **options)
    meter.add(sound)
    return 10 * np.log10(np.mean(meter.take().values))


def tone(hz, rate_hz, seconds=2):
    return np.sin(2 * np.pi * hz * np.arange(seconds * rate_hz) / rate_hz)


def welch_db(sound, rate_hz):
    hz, density = signal.welch(sound, rate_hz, "hann", round(0.08 * rate_hz), nfft=1 << 15, detrend=False)
    return 10 * np.log10(density[(hz >= 70) & (hz <= 2000)].sum() * hz[1])


@pytest.mark.parametrize("rate_hz", [4000, 11_025, 12_500, 48_000])
def test_it_is_welchs_estimate_at_any_rate(rate_hz):
    noise = np.random.default_rng(0).standard_normal(2 * rate_hz)
    assert power_db(noise, rate_hz) == pytest.approx(welch_db(noise, rate_hz), abs=0.03)


def test_it_is_welchs_estimate_on_real_breaths(data):
    for path in sorted((data / "lung" / "sprsound").glob("*.flac"))[:5]:
        sound, rate_hz = soundfile.read(path)
        assert power_db(sound, rate_hz) == pytest.approx(welch_db(sound, rate_hz), abs=0.3)


def test_sound_above_the_analysis_band_counts_but_rumble_hiss_and_offset_do_not():
    assert power_db(tone(1900, 12_500), 12_500) == pytest.approx(-3.01, abs=0.01)
    assert power_db(tone(20, 12_500) + tone(2200, 12_500), 12_500) < -40
    assert power_db(0.9 + 1e-4 * tone(300, 44_100), 44_100) == pytest.approx(-83.01, abs=0.05)


def test_a_slow_source_says_which_band_it_allowed():
    assert BandMeter(3000).take().band_hz == (70, 1500)
    assert power_db(tone(900, 8000), 8000, band_hz=(75, 600)) < -60
    with pytest.raises(ValueError, match="600 to 75 Hz"):
        BandMeter(8000, band_hz=(600, 75))


def test_segments_follow_the_sample_index_however_the_sound_is_cut():
    noise = np.random.default_rng(1).standard_normal(22_050).astype(np.float32)
    whole, pieces, late = BandMeter(11_025), BandMeter(11_025), BandMeter(11_025, first_index=5000)
    whole.add(noise)
    late.add(noise[5000:])
    expected, taken = whole.take(), []
    for piece in np.array_split(noise, 97):
        pieces.add(piece)
        taken += pieces.take().values
    np.testing.assert_allclose(taken, expected.values, rtol=1e-5)
    later = late.take(before_s=1.0)
    assert (expected.first_s, later.first_s) == (0.04, 0.52)
    np.testing.assert_allclose(later.values, expected.values[12:24], rtol=1e-5)
