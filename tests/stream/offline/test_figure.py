import numpy as np
import pytest

from support.beds import SOUND_HZ, wheezing
from support.pictures import FAINT_HZ, faint_over_low
from wheezewatch.stream.findings import ChannelVitals, Vitals
from wheezewatch.stream.offline.pictures.unusable import Unusable
from wheezewatch.stream.offline.results import analyze


def hatched_s(axes):
    return [(each.get_x(), each.get_x() + each.get_width()) for each in axes.patches if each.get_hatch()]


def test_a_faint_high_tone_lies_within_the_colour_range():
    (image,) = analyze(np.tile(faint_over_low(), 17), SOUND_HZ).plot().axes[1].images
    rows = image.norm(image.get_array())
    assert rows[round(FAINT_HZ / 1250 * len(rows))].max() > 0.4
    assert rows[-5].mean() < 0


def test_time_without_samples_is_hatched():
    sound = wheezing()[0][: 6 * SOUND_HZ].copy()
    sound[2 * SOUND_HZ : 3 * SOUND_HZ] = np.nan
    wave, spectrum = analyze(sound, SOUND_HZ).plot().axes[:2]
    assert hatched_s(wave) == hatched_s(spectrum)[:1] == [pytest.approx((2, 3), abs=0.02)]


def test_each_unusable_span_has_its_cause_and_its_ends():
    unusable, unknown = Unusable(), dict.fromkeys(("wheeze_rate", "breathing_rate_per_min", "usable_share"))
    for at_s, quality in enumerate(("good", "silent", "silent", "clipped", "good", "silent"), 1):
        channel = ChannelVitals(channel="chest", quality=quality, level_db=None, wheeze_rate=None)
        unusable.add(Vitals(bed="bed", time=0, start_s=at_s, channels=[channel], **unknown))
    spans = [(span.quality, span.start_s, span.end_s) for span in unusable.spans]
    assert spans == [("silent", 1, 3), ("clipped", 3, 4), ("silent", 5, None)]
