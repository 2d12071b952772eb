import numpy as np
import pytest

from wheezewatch.dsp.listening.cas.measure.regions.areas import Area, find_areas
from wheezewatch.dsp.listening.cas.measure.regions.growing import Region, grow_regions
from wheezewatch.dsp.listening.cas.measure.regions.linking import link_regions
from wheezewatch.dsp.listening.cas.measure.regions.pictures import Picture


def region(start_ms, length_ms, hz=400.0):
    times_s = np.arange(start_ms, start_ms + length_ms + 1) / 1000
    return Region(times_s, np.full(len(times_s), hz), np.ones(len(times_s)), times_s[0], times_s[-1])


def area(kind="high", end_s=1.0):
    return Area(0.0, end_s, 380, 420, 0, kind)


@pytest.mark.parametrize(
    ("kind", "inside", "gap_ms", "length_ms", "hz", "kept"),
    [
        ("high", True, 19, 1, 400, True),
        ("high", False, 19, 1, 400, False),
        ("high", True, 25, 8, 400, False),
        ("high", True, 90, 55, 400, True),
        ("low", True, 90, 55, 400, False),
        ("low", True, 45, 105, 400, True),
        ("normal", True, 20, 40, 400, True),
        ("normal", False, 20, 40, 400, False),
        ("high", True, 5, 60, 423, True),
        ("normal", True, 5, 60, 423, False),
        ("normal", False, 95, 130, 500, True),
        ("high", True, 105, 130, 400, False),
    ],
)
def test_linking_follows_table_2_and_equation_19(kind, inside, gap_ms, length_ms, hz, kept):
    core, other = region(0, 200), region(200 + gap_ms, length_ms, hz)
    assert link_regions([other, core], area(kind, 1.0 if inside else 0.2)) == [core, other][: 1 + kept]


def test_a_chain_of_regions_is_linked_from_the_nearest_on():
    chain = [region(0, 200), region(215, 20), region(250, 20)]
    assert link_regions(chain[::-1], area()) == chain


@pytest.mark.parametrize(("kind", "count"), [("high", 1), ("low", 0), ("normal", 0)])
def test_a_component_needs_one_long_region(kind, count):
    assert len(link_regions([region(0, 40)], area(kind))) == count


def test_regions_grow_along_a_ridge_beyond_the_area_but_not_up_a_crackle():
    amplitude = np.zeros((300, 200))
    amplitude[20:150, 79:82] = amplitude[160:280, 79:82] = 1.0
    amplitude[100, 82:] = amplitude[20:280, 150] = 0.5
    regions = grow_regions(Picture(amplitude, 0.001, 5.0, 3.0), Area(0.05, 0.09, 380, 420, 0, "high"))
    assert [(r.start_s, r.end_s) for r in regions] == [(0.02, 0.149), (0.16, 0.279)]
    assert max(r.hz.max() for r in regions) < 420


@pytest.mark.parametrize(
    ("hz", "span_s", "kind"),
    [(400, (0.3, 0.7), "high"), (150, (0.3, 0.7), "low"), (400, (0.6, 0.9), "normal")],
)
def test_an_area_lies_where_the_frequency_is_steady(hz, span_s, kind):
    frequency_hz = np.random.default_rng(0).normal(300, 80, (1, 3125))
    frequency_hz[0, 1000:2000] = np.linspace(hz - 10, hz + 10, 1000)
    (found,) = find_areas(frequency_hz, span_s)
    assert found.type == kind
    assert (found.start_s, found.end_s) == pytest.approx((0.32, 0.64), abs=0.025)
    assert found.low_hz < hz < found.high_hz
