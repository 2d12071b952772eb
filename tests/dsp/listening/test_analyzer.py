from itertools import pairwise

import numpy as np
import pytest
import soxr
from scipy import signal

from support.tones import RATE_HZ, breath, glide
from wheezewatch.dsp.listening.analyzer import ChannelAnalyzer
from wheezewatch.dsp.listening.settings import CasSettings

DURATION_S = 8


def breathing(seed=0):
    swell = 0.15 + np.abs(np.sin(np.pi * np.arange(DURATION_S * RATE_HZ) / RATE_HZ / 1.6))
    return breath(DURATION_S, seed) * swell


WHEEZE = glide(DURATION_S, 3.6, 4.5, 430, 380, snr_db=3)
WHEEZING = breathing() + WHEEZE


def hops_of(sound, rate_hz=RATE_HZ, *, ambient=None, first_index=0, settings=None, **options):
    analyzer = ChannelAnalyzer(rate_hz, first_index, settings or CasSettings())
    return analyzer.feed(sound, ambient, **options) + analyzer.finish()


def heard(hops):
    """Start, end and pitch of each component."""
    components = [component for hop in hops for cas in hop.found for component in cas.components]
    return np.reshape([(c.start_s, c.end_s, c.mean_hz) for c in components], (-1, 3))


def assert_the_wheeze(hops, offset_s=0.0):
    [(start_s, end_s, mean_hz)] = heard(hops)
    assert (start_s - offset_s, end_s - offset_s) == pytest.approx((3.6, 4.5), abs=0.03)
    assert mean_hz == pytest.approx(405, abs=4)


def test_a_wheeze_over_several_hops_is_one_event_with_its_edges_and_pitch():
    assert_the_wheeze(hops_of(WHEEZING))


def test_breathing_alone_has_no_event():
    assert len(heard(hops_of(breathing()))) == 0


@pytest.mark.parametrize("gain", [-1.0, 1e-4, 300.0])
def test_gain_and_polarity_change_nothing(gain):
    np.testing.assert_allclose(heard(hops_of(gain * WHEEZING)), heard(hops_of(WHEEZING)), atol=0.01)


@pytest.mark.parametrize("pitch_hz", [750, 900])
def test_a_high_wheeze_is_found_by_a_microphone_that_favours_low_sounds(pitch_hz):
    sound = breathing() + glide(DURATION_S, 3.6, 4.5, pitch_hz + 30, pitch_hz - 30, snr_db=0)
    dull = signal.sosfilt(signal.butter(2, 200, fs=RATE_HZ, output="sos"), sound)
    [component] = [each for hop in hops_of(dull) for cas in hop.found for each in cas.components]
    assert component.mean_hz == pytest.approx(pitch_hz, abs=10)
    assert component.intensity_db < -20


@pytest.mark.parametrize("rate_hz", [2000, 8000, 44_100])
def test_the_source_rate_changes_nothing(rate_hz):
    assert_the_wheeze(hops_of(soxr.resample(WHEEZING, RATE_HZ, rate_hz), rate_hz))


@pytest.mark.parametrize("options", [{"effort": "thin"}, {"settings": CasSettings.light()}])
def test_a_thinner_ensemble_still_finds_it(options):
    assert_the_wheeze(hops_of(WHEEZING, **options))


def test_a_stretch_that_starts_weeks_in_keeps_its_times():
    first_index = 30 * 86_400 * RATE_HZ + 123
    assert_the_wheeze(hops_of(WHEEZING, first_index=first_index), first_index / RATE_HZ)


def test_a_wheeze_at_the_very_end_is_given_by_finish():
    [(start_s, end_s, _)] = heard(hops_of(WHEEZING[: int(4.3 * RATE_HZ)]))
    assert (start_s, end_s) == pytest.approx((3.6, 4.3), abs=0.05)


@pytest.mark.parametrize("count", [2, 7, 1279, 1280, 5000])
def test_hops_cover_the_stretch_exactly(count):
    hops = hops_of(np.random.default_rng(0).standard_normal(count), 4000, first_index=1200)
    assert (hops[0].start_s, hops[-1].end_s) == pytest.approx((0.3, 0.3 + count / 4000), abs=1 / RATE_HZ)
    assert all(earlier.end_s == later.start_s for earlier, later in pairwise(hops))


def test_no_event_starts_before_the_time_that_was_called_settled():
    hops = hops_of(WHEEZING + glide(DURATION_S, 6.0, 6.5, 300, 340))
    assert len(heard(hops)) == 2
    for earlier, later in pairwise(hops):
        assert (heard([later])[:, 0] >= earlier.settled_s - 1e-3).all()


@pytest.mark.parametrize("hz", [440, 523.25, 880])
@pytest.mark.parametrize(("snr_db", "known_from_s"), [(15, 0), (-3, 2.5)])
def test_the_beeps_of_equipment_are_not_wheeze(hz, snr_db, known_from_s):
    # Noise blurs a faint beep, so it is only known for one when its pitch comes again.
    beeps = sum(glide(DURATION_S, at_s, at_s + 0.25, hz, snr_db=snr_db) for at_s in np.arange(1, 7.5, 0.9))
    assert (heard(hops_of(breathing() + beeps))[:, 0] < known_from_s).all()


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_hum_is_not_wheeze_and_hides_none(mains_hz):
    hum = sum(glide(DURATION_S, 0, DURATION_S, n * mains_hz, snr_db=6 - 3 * n) for n in range(1, 10))
    assert len(heard(hops_of(breathing() + hum))) == 0
    assert_the_wheeze(hops_of(WHEEZING + hum))


def test_a_tone_that_is_clearer_in_the_room_is_dropped():
    hops = hops_of(WHEEZING, ambient=0.2 * breath(DURATION_S, seed=1) + WHEEZE)
    assert len(heard(hops)) == 0
    assert [tone.why for hop in hops for tone in hop.tones if tone.start_s < 4 < tone.end_s] == ["room"]


def test_a_wheeze_that_carries_faintly_into_the_room_is_kept():
    assert_the_wheeze(hops_of(WHEEZING, ambient=breath(DURATION_S, seed=1) + 0.1 * WHEEZE))


def test_a_channel_that_nobody_watches_has_the_same_findings_and_spectra_only_around_them():
    watched, unwatched = hops_of(WHEEZING), hops_of(WHEEZING, watched=False)
    np.testing.assert_array_equal(heard(watched), heard(unwatched))
    assert all(hop.spectrum is not None for hop in watched)
    assert all(hop.spectrum is None for hop in unwatched)
    starts_s = [start_s for hop in unwatched for start_s, _ in hop.behind]
    assert starts_s[0] < 3.6 < 4.5 < starts_s[-1] + 0.32
