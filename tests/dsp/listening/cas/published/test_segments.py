import numpy as np
import pytest

from wheezewatch.dsp.listening.cas.published.segments import Segment, find_segments

VERY_LOW, LOW, BELOW_MEAN, HIGH = 0.2, 0.6, 0.9, 1.3


def segments(*runs):
    return find_segments(np.concatenate([np.full(steps, level) for level, steps in runs]))


@pytest.mark.parametrize(
    ("level", "steps", "kind", "candidate"),
    [(VERY_LOW, 40, 1, True), (VERY_LOW, 20, 2, False), (LOW, 40, 3, True), (LOW, 20, 4, False)],
)
def test_type_follows_depth_and_length(level, steps, kind, candidate):
    (found,) = segments((HIGH, 5), (level, steps), (HIGH, 5))
    assert (found, found.candidate) == (Segment(5, 5 + steps, kind), candidate)


def test_merged_segments_take_the_best_type():
    (found,) = segments((LOW, 20), (BELOW_MEAN, 5), (VERY_LOW, 20))
    assert (found, found.candidate) == (Segment(0, 45, 2), True)


def test_a_chain_of_type_4_is_no_candidate():
    (found,) = segments((LOW, 20), (BELOW_MEAN, 5), (LOW, 20))
    assert not found.candidate


@pytest.mark.parametrize("gap", [(HIGH, 2), (BELOW_MEAN, 11)])
def test_a_high_or_long_gap_keeps_segments_apart(gap):
    assert len(segments((LOW, 40), gap, (LOW, 40))) == 2
