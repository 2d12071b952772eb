import numpy as np
import pytest

from wheezewatch.dsp.listening.spans import LONGEST_SPAN_S, PeakFinder

STEP_S = 0.1


def peaks_of(*runs):
    """From (logit, steps) pairs."""
    finder = PeakFinder(-2.0, STEP_S, 0)
    return finder.feed(np.repeat(*zip(*runs, strict=True)).tolist()) + finder.finish()


def test_a_peak_has_its_edges_and_its_highest_moment():
    [peak] = peaks_of((-5, 20), (2, 4), (3, 1), (2, 5), (-5, 20))
    assert (peak.start_s, peak.end_s, peak.at_s, peak.logit) == pytest.approx((2.0, 3.0, 2.45, 3))


def test_a_short_dip_does_not_split_it_and_a_longer_one_does():
    assert len(peaks_of((4, 10), (-3, 1), (4, 10))) == 1
    assert len(peaks_of((4, 10), (-1, 3), (4, 10))) == 2


def test_the_tail_of_a_clear_peak_is_no_second_one():
    assert len(peaks_of((5, 10), (-0.5, 4), (-1, 4), (-1.5, 4), (-5, 4))) == 1


def test_an_endless_tone_is_cut_into_bounded_spans():
    assert [peak.end_s - peak.start_s for peak in peaks_of((5, 240))] == pytest.approx([LONGEST_SPAN_S] * 3)
