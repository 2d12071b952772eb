from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from support.rhythms import breathing, hops
from support.tones import RATE_HZ
from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, EDGES_HZ, FRAMES
from wheezewatch.dsp.resample import to_analysis_band


def levels(sound, rate_hz=RATE_HZ, frame=None):
    return np.hstack([each for _, each in hops(sound, rate_hz, frame) if each is not None])


def test_the_bands_are_those_of_filters_that_never_stop():
    sound = np.random.default_rng(0).normal(size=8000)
    found = levels(sound)
    sound = to_analysis_band(sound, RATE_HZ)
    edges = np.arange(found.shape[1]) * 1000 // FRAMES
    for band, edges_hz in enumerate(pairwise(EDGES_HZ), 1):
        power = signal.sosfilt(signal.butter(3, edges_hz, "bandpass", fs=RATE_HZ, output="sos"), sound) ** 2
        expected = 10 * np.log10(np.add.reduceat(power, edges) / 62.5)
        assert np.abs(found[band] - expected)[FRAMES:].mean() < 0.2


@pytest.mark.parametrize("rate_hz", [1000, 4000, 44_100])
def test_the_lowest_band_hears_below_the_high_pass_whatever_the_offset(rate_hz):
    seconds = np.arange(2 * rate_hz) / rate_hz
    sound = 0.5 + np.sin(2 * np.pi * 35 * seconds) * np.where(seconds < 1, 0.001, 0.1)
    lowest = levels(sound, rate_hz)[0]
    assert lowest[55:95].mean() - lowest[5:45].mean() == pytest.approx(40, abs=1)


def test_pieces_give_what_one_pass_gives():
    sound = breathing(20, 3)
    assert np.array_equal(levels(sound, frame=137), levels(sound))


def test_a_short_last_hop_has_no_envelopes():
    (_, whole), (_, short) = hops(np.zeros(1500))
    assert whole.shape == (BANDS, FRAMES)
    assert np.isfinite(whole).all()
    assert short is None
