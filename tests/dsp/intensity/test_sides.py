import pytest

from wheezewatch.dsp.intensity.sides import pair_sides


@pytest.mark.parametrize(
    ("left", "right", "place"),
    [
        ("left-base", "right-base", "base"),
        ("Left", "Right", "chest"),
        ("L", "R", "chest"),
        ("Lower lobe L", "lower lobe R", "lower lobe"),
        ("mic_l", "mic_r", "mic"),
        ("backLeft", "backRight", "back"),
        ("Pl", "Pr", "posterior"),
        ("107_3p2_Ll_mc", "107_3p2_Lr_mc", "107 3p2 l mc"),
    ],
)
def test_sides_are_paired_by_name(left, right, place):
    assert pair_sides(["trachea", right, left]) == {place: (left, right)}


def test_different_heights_and_words_that_merely_end_in_a_side_are_no_pair():
    assert pair_sides(["left-base", "right-upper", "apical", "apicar", "ch1", "ch2"]) == {}
