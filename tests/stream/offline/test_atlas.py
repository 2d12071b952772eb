import numpy as np
import pytest

from wheezewatch.devices import ChannelChoice
from wheezewatch.dsp.modes.window import ModeSettings
from wheezewatch.stream.offline.pictures.atlas import Atlas, step_of
from wheezewatch.stream.offline.pictures.columns import TOP_HZ
from wheezewatch.stream.offline.samples import recording_of

RATE_HZ, FLOW_HZ = 11_025, 12.8
TONE_S, GAP_S = (19.456, 21.504), (30.72, 32.768)  # the tone crosses from one block to the next


@pytest.fixture(scope="module")
def atlas():
    times_s = np.arange(45 * RATE_HZ) / RATE_HZ
    tone = 0.1 * np.sin(2 * np.pi * 400 * times_s) * ((times_s >= TONE_S[0]) & (times_s < TONE_S[1]))
    sound = np.column_stack([np.zeros_like(tone), tone]) + 0.3
    sound += np.random.default_rng(0).normal(0, 1e-4, sound.shape)
    sound[(times_s >= GAP_S[0]) & (times_s < GAP_S[1])] = np.nan
    ramp = np.arange(45 * FLOW_HZ) / FLOW_HZ / 100
    atlas = Atlas(recording_of(sound, RATE_HZ, (ramp, FLOW_HZ), ChannelChoice(), "bed"), ModeSettings())
    list(atlas.survey())
    return atlas


def span_of(chosen, first, zoom):
    return tuple((first + np.flatnonzero(chosen)[[0, -1]] + [0, 1]) * step_of(zoom))


@pytest.mark.parametrize("zoom", [0, 3, 7, 8, 10])
def test_the_waveform_shows_the_tone_and_the_gap_where_they_are(atlas, zoom):
    first, count = round(18 / step_of(zoom)), round(16 / step_of(zoom))
    trace = atlas.trace(1, zoom, first, count)
    assert span_of(trace[:, 1] > 0.05, first, zoom) == pytest.approx(TONE_S, abs=0.005 + step_of(zoom))
    assert span_of(np.isnan(trace[:, 1]), first, zoom) == pytest.approx(GAP_S, abs=0.002)
    assert np.nanmax(trace) == pytest.approx(0.1, rel=0.15)
    assert np.nanmax(atlas.trace(0, zoom, first, count)) < 0.001


@pytest.mark.parametrize("zoom", [2, 7, 8])
def test_airflow_keeps_its_time_at_a_rate_that_fits_no_grid(atlas, zoom):
    column = round(40 / step_of(zoom))
    assert atlas.trace(2, zoom, column, 1).mean() == pytest.approx(
        (column + 0.5) * step_of(zoom) / 100, abs=0.001
    )


@pytest.mark.parametrize(
    ("kind", "zoom"), [("hilbert", 2), ("hilbert", 5), *(("spectrogram", z) for z in (3, 7, 9))]
)
def test_a_spectrum_shows_the_tone_at_its_time_pitch_and_level(atlas, kind, zoom):
    first = round(18.5 / step_of(zoom))
    levels = getattr(atlas, kind)(1, zoom, first, round(4 / step_of(zoom)))
    loud = levels.max(axis=1) > 255 - 2 * 32
    assert span_of(loud, first, zoom) == pytest.approx(TONE_S, abs=0.03 + step_of(zoom))
    assert np.median(levels[loud].argmax(axis=1)) * TOP_HZ / levels.shape[1] == pytest.approx(400, abs=5)
    assert (np.median(levels[loud].max(axis=1)) - 255) / 2 == pytest.approx(
        -20, abs=6 if kind == "hilbert" else 1
    )


def test_beyond_the_end_there_is_nothing(atlas):
    assert np.isnan(atlas.trace(1, 4, 10**6, 5)).all()
    assert np.isnan(atlas.trace(1, 9, 10**6, 5)).all()
    assert not atlas.hilbert(1, 4, 10**6, 5).any()


def test_pieces_of_sound_join_into_the_whole(atlas):
    pieces = [atlas.sound(1, start_s, start_s + 1, 16_000) for start_s in (19, 20)]
    np.testing.assert_allclose(np.concatenate(pieces), atlas.sound(1, 19, 21, 16_000), atol=1e-3)
