import pytest

from benchmarks.formats import FORMS, TOLERANCE, wheeze_rates


def test_the_same_sound_saved_another_way_has_the_same_wheeze_rate(data, tmp_path):
    lossless = list(FORMS)[:5]
    original, *others = wheeze_rates(data / "lung/sprsound/40976541_2.7_1_p1_3305.flac", lossless, tmp_path)
    assert original > 0.1
    assert others == pytest.approx([original] * len(lossless), abs=TOLERANCE)
