"""Links the regions of each analysis area into a component (Lozano 2016, §6.1.3)."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.measure.partial import Partial
from wheezewatch.dsp.listening.cas.measure.regions.areas import Area, AreaType, find_areas
from wheezewatch.dsp.listening.cas.measure.regions.growing import Region, grow_regions
from wheezewatch.dsp.listening.cas.measure.regions.pictures import Picture
from wheezewatch.dsp.listening.cas.published.segments import SHORTEST_CAS_S


@dataclass(frozen=True)
class _Limits:
    """For each range: the widest gap in ms, and the length in ms that a region needs to cross it."""

    ranges: tuple[tuple[float, float], ...]
    step_hz: float


# Table 2, by type of area and by whether the region lies inside it. Normal areas have no third range.
_TABLE_2: dict[tuple[AreaType, bool], _Limits] = {
    ("high", True): _Limits(((20, 0), (30, 10), (100, 50)), 25),
    ("high", False): _Limits(((17.5, 5), (30, 25), (100, 50)), 25),
    ("low", True): _Limits(((17.5, 5), (30, 25), (50, 100)), 25),
    ("low", False): _Limits(((10, 15), (22.5, 35), (50, 100)), 25),
    ("normal", True): _Limits(((10, 15), (22.5, 35)), 20),
    ("normal", False): _Limits(((5, 20), (10, 55)), 20),
}
_CORE_S: dict[AreaType, float] = {"high": 0.02, "low": 0.05, "normal": 0.08}
_LONG_REGION_S, _LONG_REGION_GAP_S = 0.125, 0.1  # equation 19
_NEAREST_S = 0.02


def linked_partials(picture: Picture, frequency_hz: Floats, span_s: tuple[float, float]) -> list[Partial]:
    """The components of all areas, loudest first. There may be none."""
    linked = (link_regions(grow_regions(picture, area), area) for area in find_areas(frequency_hz, span_s))
    partials = [_partial(regions) for regions in linked if regions]
    lasting = [partial for partial in partials if partial.duration_s >= SHORTEST_CAS_S]
    return sorted(lasting, key=lambda partial: -partial.power.sum())


def link_regions(regions: list[Region], area: Area) -> list[Region]:
    """The longest region inside the area, and those that continue it, tried from the nearest on."""
    inside = [region for region in regions if region.end_s >= area.start_s and region.start_s <= area.end_s]
    if not inside or max(region.duration_s for region in regions) <= _CORE_S[area.type]:
        return []
    core = max(inside, key=lambda region: region.duration_s)
    kept = [core]
    for region in sorted(regions, key=lambda region: _gap_s(region, core)):
        if region is not core and _continues(region, kept, _TABLE_2[area.type, region in inside]):
            kept.append(region)
    return kept


def _gap_s(a: Region, b: Region) -> float:
    return max(a.start_s - b.end_s, b.start_s - a.end_s, 0.0)


def _continues(region: Region, kept: list[Region], limits: _Limits) -> bool:
    gap_s = min(_gap_s(region, other) for other in kept)
    if gap_s <= _LONG_REGION_GAP_S and region.duration_s >= _LONG_REGION_S:
        return True
    needed_ms = next((length_ms for gap_ms, length_ms in limits.ranges if 1000 * gap_s <= gap_ms), np.inf)
    if 1000 * region.duration_s < needed_ms:
        return False
    times_s, hz = np.concatenate([(other.times_s, other.hz) for other in kept], axis=1)
    away_s = np.abs(times_s - times_s.clip(region.start_s, region.end_s))
    nearest = away_s == away_s.min()
    own_away_s = np.abs(region.times_s - times_s[away_s.argmin()])
    step_hz = np.abs(np.unique(hz[nearest])[:, None] - region.hz[own_away_s == own_away_s.min()]).min()
    mean_step_hz = abs(region.hz.mean() - hz[away_s <= away_s.min() + _NEAREST_S].mean())
    return bool(max(step_hz, mean_step_hz) <= limits.step_hz)


def _partial(regions: list[Region]) -> Partial:
    at_s, hz, amplitude = np.concatenate([(r.times_s, r.hz, r.amplitude) for r in regions], axis=1)
    times_s, column = np.unique(at_s, return_inverse=True)
    total = np.bincount(column, amplitude)
    return Partial(times_s, np.bincount(column, amplitude * hz) / total, total**2 / 2)
