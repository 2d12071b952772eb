"""The curve of each site over a run of breaths, and how the sides compare."""

import math
from collections.abc import Mapping
from statistics import median, median_low
from typing import Literal

import numpy as np
from pydantic import Field

from wheezewatch.dsp.intensity.curve import MIN_BREATHS, Curve, fit_curve
from wheezewatch.dsp.intensity.estimates import mean_of
from wheezewatch.dsp.intensity.sides import pair_sides
from wheezewatch.stream.findings import BreathIntensity, Record
from wheezewatch.stream.monitor.intensity.site import HOLD_OVER_PAUSES_DB
from wheezewatch.stream.takes.take import Take

MAX_POINTS = 400
SAME_CORRECTION_DB = 0.05  # more than the rounding of stored levels, and less than a calibration's step
_LINE_POINTS = 17
# A pair of microphones is calibrated on sound that stands clear of their own noise, and that both hear alike.
CALIBRATION_BREATHS, CALIBRATION_OVER_BACKGROUND_DB, CALIBRATION_MARGIN_DB = 8, 6.0, 1.0


class Fit(Record):
    """The straight line, and the polynomial of `degree` 1 to 3 that suits the breaths best.

    A margin is half of a 95% confidence interval.
    """

    slope_db_per_l_s: float
    margin_db_per_l_s: float
    intercept_db: float
    r_squared: float
    degree: int
    curve: tuple[tuple[float, float, float], ...] = Field(description="(L/s, dB, margin)")


class SiteCurve(Record):
    """Of the `breaths` that the site heard, the `measured` ones had an inspiration without CAS."""

    breaths: int
    measured: int
    background_db: float
    background: Literal["hold", "pauses"]
    band_hz: tuple[float, float]
    points: tuple[tuple[float, float], ...] = Field(description="(L/s, dB over the background), thinned")
    fit: Fit | None


class Pair(Record):
    """`difference_db` is left less right, over the breaths that both measured since the last calibration.

    `correction_db` is what the microphones' gains added to it.
    """

    left: str
    right: str
    breaths: int
    difference_db: float | None
    margin_db: float | None
    correction_db: float = 0.0


class Curves(Record):
    sites: dict[str, SiteCurve]
    pairs: dict[str, Pair]


class SiteBreaths:
    """What one site heard, over a single background: the take's holds, or a recent one, or the pauses."""

    def __init__(self, take: Take, site: str) -> None:
        self.breaths = [breath for breath in take.breaths if site in breath.sites]
        heard = [breath.sites[site] for breath in self.breaths]
        quiet = [each for each in heard if each.background == "hold"] or heard
        self.background, self.band_hz = quiet[0].background, median_low(each.band_hz for each in heard)
        self.background_db = median(each.background_db for each in quiet)
        held_db = [hold.background_db.get(site, math.inf) for hold in take.holds]
        if held_db := [each for each in held_db if each < self.background_db + HOLD_OVER_PAUSES_DB]:
            self.background, self.background_db = "hold", median(held_db)
        points = [
            (breath.flow_l_s, each.level_db - self.background_db)
            for breath, each in zip(self.breaths, heard, strict=True)
            if each.level_db is not None and each.band_hz == self.band_hz
        ]
        self.flow_l_s, self.intensity_db = np.reshape(points, (-1, 2)).T
        self.curve = fit_curve(self.flow_l_s, self.intensity_db)

    def describe(self) -> SiteCurve:
        points = np.column_stack([self.flow_l_s, self.intensity_db.round(2)])
        return SiteCurve(
            breaths=len(self.breaths),
            measured=len(points),
            background_db=round(self.background_db, 2),
            background=self.background,
            band_hz=self.band_hz,
            points=points[:: len(points) // MAX_POINTS + 1].tolist(),
            fit=None if self.curve is None else _describe_fit(self.curve),
        )


def _describe_fit(curve: Curve) -> Fit:
    flows_l_s = np.linspace(curve.low_l_s, curve.high_l_s, _LINE_POINTS).tolist()
    line = {flow_l_s: curve.mean_db(flow_l_s, flow_l_s) for flow_l_s in flows_l_s}
    return Fit(
        slope_db_per_l_s=round(curve.slope_db_per_l_s.value, 2),
        margin_db_per_l_s=round(curve.slope_db_per_l_s.margin, 2),
        intercept_db=round(curve.intercept_db.value, 2),
        r_squared=round(curve.r_squared, 3),
        degree=curve.degree,
        curve=tuple((round(at, 4), round(db.value, 2), round(db.margin, 2)) for at, db in line.items()),
    )


def curves_of(take: Take) -> Curves:
    sites, pairs = take.sites, {}
    for place, (left, right) in pair_sides(sites).items():
        breaths = [each for each in take.breaths if place in each.left_right_db]
        corrections_db = [_correction_db(each, place, left, right) for each in breaths]
        latest_db = corrections_db[-1] if breaths else 0.0
        differences_db = [
            each.left_right_db[place]
            for each, correction_db in zip(breaths, corrections_db, strict=True)
            if abs(correction_db - latest_db) < SAME_CORRECTION_DB
        ]
        mean = mean_of(np.array(differences_db)) if len(differences_db) >= MIN_BREATHS else None
        pairs[place] = Pair(
            left=left,
            right=right,
            breaths=len(differences_db),
            difference_db=None if mean is None else round(mean.value, 2),
            margin_db=None if mean is None else round(mean.margin, 2),
            correction_db=round(latest_db, 2) if abs(latest_db) >= SAME_CORRECTION_DB else 0.0,
        )
    return Curves(sites={site: SiteBreaths(take, site).describe() for site in sites}, pairs=pairs)


def _correction_db(breath: BreathIntensity, place: str, left: str, right: str) -> float:
    """A breath keeps its raw levels, and their difference under the gains of its time."""
    return (
        breath.left_right_db[place] - (breath.sites[left].level_db or 0) + (breath.sites[right].level_db or 0)
    )


def calibrate(take: Take, place: str, gains_db: Mapping[str, float]) -> dict[str, float]:
    """`gains_db`, with the left microphone of a pair matched to the right, from a time side by side."""
    if (pair := pair_sides(take.sites).get(place)) is None:
        raise ValueError(f"no left and right microphones at {place!r} were heard in that time")
    differences_db = [
        (right.level_db or 0) - (left.level_db or 0)
        for left, right in (
            [each.sites[site] for site in pair] for each in take.breaths if place in each.left_right_db
        )
        if min(left.intensity_db or 0, right.intensity_db or 0) >= CALIBRATION_OVER_BACKGROUND_DB
    ]
    if len(differences_db) < CALIBRATION_BREATHS:
        raise ValueError(
            f"both microphones heard {len(differences_db)} breaths at {CALIBRATION_OVER_BACKGROUND_DB:g} dB "
            f"or more over their background; {CALIBRATION_BREATHS} are needed"
        )
    if (gain := mean_of(np.array(differences_db))).margin > CALIBRATION_MARGIN_DB:
        raise ValueError(
            f"the microphones' difference is only known to within {gain.margin:.1f} dB, and "
            f"{CALIBRATION_MARGIN_DB:g} dB is needed: keep both still, on the same spot"
        )
    return {**gains_db, pair[0]: round(gain.value + gains_db.get(pair[1], 0), 1)}
