import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from support.tones import RATE_HZ, breath, glide
from wheezewatch.dsp.hilbert.instantaneous import demodulate
from wheezewatch.dsp.listening.cas.measure.components import measure_cas
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window
from wheezewatch.dsp.resample import to_analysis_band

METHODS = ("ridges", "hilbert", "spectrogram")


def measure(sound, span_s=(0.45, 0.95), method="ridges", start_s=0.0):
    modes = demodulate(decompose_window(sound.astype(np.float32), 0, ModeSettings()), RATE_HZ)
    span_s = (start_s + span_s[0], start_s + span_s[1])
    return measure_cas(
        sound, modes.amplitude, modes.kay_hz, start_s=start_s, span_s=span_s, score=0.9, method=method
    )


def components(*args, **kwargs):
    return [component for cas in measure(*args, **kwargs) for component in cas.components]


def wheeze(*args, **kwargs):
    return glide(1.3, 0.5, 0.9, *args, **kwargs)


@pytest.mark.parametrize("method", METHODS)
def test_a_glide_gives_its_edges_and_pitch_in_stream_time(method):
    (found,) = components(breath(1.3) + wheeze(420, 480, snr_db=12), method=method, start_s=3600.0)
    assert (found.start_s, found.end_s) == pytest.approx((3600.5, 3600.9), abs=0.025)
    assert found.mean_hz == pytest.approx(450, abs=5)
    assert np.interp(3600.6, *np.transpose(found.track)) == pytest.approx(435, abs=8)


@pytest.mark.parametrize("hz", [80, 150, 550, 1100])
@pytest.mark.parametrize("span_s", [(0.4, 1.0), (0.6, 0.8), (0.7, 1.0)])
def test_edges_do_not_depend_on_the_detectors_span(hz, span_s):
    (found,) = components(breath(1.3) + wheeze(hz), span_s)
    assert (found.start_s, found.end_s) == pytest.approx((0.5, 0.9), abs=0.012)
    assert found.mean_hz == pytest.approx(hz, abs=1)


def test_a_tone_fainter_than_the_breath_that_it_lies_in_is_measured():
    errors_s = []
    for seed in range(20):
        found = components(breath(1.3, seed) + wheeze(200, 240, snr_db=-3))
        nearest = min(found, key=lambda component: abs(component.mean_hz - 220))
        errors_s.append(abs(nearest.end_s - nearest.start_s - 0.4))
    assert np.mean(errors_s) < 0.04


@pytest.mark.parametrize("snr_db", [0, 8, 16])
def test_intensity_is_the_power_over_the_breath(snr_db):
    (found,) = components(breath(1.3) + wheeze(500, 540, snr_db=snr_db))
    assert found.intensity_db == pytest.approx(snr_db, abs=2.5)


@pytest.mark.parametrize("levels_db", [(12, 6, 3), (3, 12, 6)])
def test_harmonics_fold_into_their_fundamental(levels_db):
    tones = sum(wheeze(200 * k, 230 * k, snr_db=db) for k, db in enumerate(levels_db, 1))
    (cas,) = measure(breath(1.3) + tones)
    (found,) = cas.components
    assert (found.harmonics, cas.polyphonic) == (2, False)
    assert found.mean_hz == pytest.approx(215, abs=3)


def test_harmonics_without_their_fundamental_are_one_component():
    (found,) = components(breath(1.3) + wheeze(300, 340) + wheeze(450, 510))
    assert found.mean_hz == pytest.approx(320, abs=3)


def test_a_pitch_that_only_passes_through_the_octave_is_polyphonic():
    (cas,) = measure(breath(1.3) + wheeze(200) + wheeze(330, 470))
    assert cas.polyphonic
    assert sorted(c.mean_hz for c in cas.components) == pytest.approx([200, 400], abs=5)


def test_wheezes_that_follow_each_other_are_separate_and_monophonic():
    found = measure(breath(2) + glide(2, 0.5, 0.8, 400) + glide(2, 1.1, 1.5, 410), (0.45, 1.55))
    assert [(len(cas.components), cas.polyphonic, cas.score) for cas in found] == [(1, False, 0.9)] * 2


def test_a_crackle_and_a_short_break_do_not_split_a_wheeze():
    sound = breath(2) + glide(2, 0.5, 0.9, 400, 440) + glide(2, 0.95, 1.5, 445, 400)
    sound[2200:2215] += 40 * np.random.default_rng(0).normal(size=15)
    (found,) = components(sound, (0.45, 1.55))
    assert (found.start_s, found.end_s) == pytest.approx((0.5, 1.5), abs=0.015)


def test_a_steep_arch_is_followed_from_end_to_end():
    times_s = np.arange(round(1.3 * RATE_HZ)) / RATE_HZ
    hz = 350 + 300 * np.sin(np.pi * (times_s - 0.5) / 0.4)
    arch = np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ) * (np.abs(times_s - 0.7) < 0.2)
    (found,) = components(breath(1.3) + 1.5 * arch)
    assert (found.start_s, found.end_s) == pytest.approx((0.5, 0.9), abs=0.025)
    assert found.mean_hz == pytest.approx(350 + 600 / np.pi, abs=15)


def test_a_clear_but_brief_tone_is_not_stretched_to_the_span():
    (found,) = components(breath(1.3) + glide(1.3, 0.67, 0.73, 500))
    assert (found.start_s, found.end_s) == pytest.approx((0.66, 0.74), abs=0.01)


def test_an_eight_second_wheeze_is_one_component():
    (found,) = components(breath(8.8) + glide(8.8, 0.5, 8.5, 380, 420), (0.5, 8.5))
    assert (found.start_s, found.end_s) == pytest.approx((0.5, 8.5), abs=0.015)


def test_hum_is_not_a_second_pitch():
    (found,) = components(breath(1.3) + wheeze(520, 560) + glide(1.3, 0, 1.3, 350, snr_db=3))
    assert found.mean_hz == pytest.approx(540, abs=3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gain", [-1.0, 1e-6, 3e4])
def test_gain_and_polarity_change_nothing(method, gain):
    sound = breath(1.3) + wheeze(420, 480)
    (plain,), (scaled,) = components(sound, method=method), components(gain * sound, method=method)
    for field in "start_s", "end_s", "mean_hz", "intensity_db":
        assert getattr(scaled, field) == pytest.approx(getattr(plain, field), abs=0.01)


def test_breath_sound_without_a_tone_seldom_gives_a_component():
    assert sum(bool(components(breath(1.6, seed), (0.5, 1.0))) for seed in range(20)) <= 2


@given(
    st.integers(250, 3000),
    st.floats(0, 0.99),
    st.floats(0.001, 1),
    st.sampled_from(["noise", "zeros", "click", "tone"]),
)
def test_whatever_an_excerpt_gives_lasts_and_lies_inside_it(samples, start, length, kind):
    length_s = samples / RATE_HZ
    sound = {
        "noise": breath(length_s),
        "zeros": np.zeros(samples),
        "click": np.eye(1, samples, 99)[0],
        "tone": np.sin(0.8 * np.arange(samples) ** 1.01),
    }[kind]
    span_s = start * length_s, min(start + length, 1) * length_s
    for component in components(sound, span_s):
        assert 0 <= component.start_s <= component.end_s - 0.08 + 1e-9 <= length_s
        assert np.isfinite([component.mean_hz, component.intensity_db, *np.ravel(component.track)]).all()


@pytest.mark.parametrize("method", METHODS[1:])
def test_region_growing_finds_nothing_in_silence(method):
    assert measure(np.zeros(4000), method=method) == ()


def test_a_childs_gliding_wheeze_is_one_component(data):
    sound = to_analysis_band(*soundfile.read(data / "lung" / "sprsound" / "40976541_2.7_1_p1_3305.flac"))
    (found,) = components(sound[round(3.6 * RATE_HZ) : 5 * RATE_HZ], (0.4, 1.1))
    assert found.end_s - found.start_s == pytest.approx(0.58, abs=0.06)
    assert found.track[0][1] > 600 > 520 > found.track[-1][1] > 460
