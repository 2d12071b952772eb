"""The curve of intensity against airflow."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander

from wheezewatch.dsp.arrays import Flags, Floats
from wheezewatch.dsp.intensity.estimates import Estimate

MIN_BREATHS = 5
MAX_DEGREE = 3  # Lozano's thesis fits a line in chapter 2, and a cubic in chapter 5
_BREATHS_PER_TERM = 5
_LEAST_SCATTER_DB = 0.05
_OUTLIER_SIGMAS, _OUTLIER_DB = 4.0, 4.0
_MAD_TO_SIGMA = 1.4826
_AVERAGED_FLOWS = 16


@dataclass(frozen=True)
class _Polynomial:
    """Fitted by least squares, in flow scaled to run from -1 to 1."""

    coefficients: Floats
    covariance: Floats
    residuals_db: Floats

    @classmethod
    def fit(cls, scaled: Floats, intensity_db: Floats, degree: int) -> "_Polynomial":
        terms = polyvander(scaled, degree)
        solver = np.linalg.pinv(terms)
        residuals_db = intensity_db - terms @ (coefficients := solver @ intensity_db)
        variance = max(float(residuals_db @ residuals_db) / (len(scaled) - degree - 1), _LEAST_SCATTER_DB**2)
        return cls(coefficients, variance * solver @ solver.T, residuals_db)

    def weigh(self, weights: Floats) -> Estimate:
        return Estimate(
            float(weights @ self.coefficients),
            float(np.sqrt(weights @ self.covariance @ weights)),
            len(self.residuals_db) - len(weights),
        )

    def information(self) -> float:
        """Schwarz's criterion with twice the penalty, so that chance seldom bends a line. Lower is better."""
        count = len(self.residuals_db)
        variance = max(float(np.mean(self.residuals_db**2)), _LEAST_SCATTER_DB**2)
        return float(count * np.log(variance) + 2 * len(self.coefficients) * np.log(count))


class Curve:
    """A polynomial of up to the third `degree`, and beside it the straight line and its `r_squared`.

    It holds from `low_l_s` to `high_l_s`. `kept` marks the breaths that it was fitted to.
    """

    def __init__(self, flow_l_s: Floats, intensity_db: Floats, kept: Flags) -> None:
        flow_l_s, intensity_db = flow_l_s[kept], intensity_db[kept]
        self.kept = kept
        self.low_l_s, self.high_l_s = float(flow_l_s.min()), float(flow_l_s.max())
        highest = np.clip(len(np.unique(flow_l_s)) // _BREATHS_PER_TERM - 1, 1, MAX_DEGREE)
        scaled = self._scaled(flow_l_s)
        fits = [_Polynomial.fit(scaled, intensity_db, degree) for degree in range(1, highest + 1)]
        self._line, self._best = fits[0], min(fits, key=_Polynomial.information)
        self.degree = len(self._best.coefficients) - 1
        self.residuals_db = self._best.residuals_db
        self.r_squared = float(max(1 - self._line.residuals_db.var() / max(intensity_db.var(), 1e-12), 0))

    @property
    def slope_db_per_l_s(self) -> Estimate:
        return self._line.weigh(np.array([0, 2 / (self.high_l_s - self.low_l_s)]))

    @property
    def intercept_db(self) -> Estimate:
        return self._line.weigh(polyvander(self._scaled(np.zeros(1)), 1)[0])

    def mean_db(self, low_l_s: float, high_l_s: float) -> Estimate:
        """The curve's mean between two flows, which may be the same."""
        flows_l_s = low_l_s + (high_l_s - low_l_s) * (np.arange(_AVERAGED_FLOWS) + 0.5) / _AVERAGED_FLOWS
        return self._best.weigh(polyvander(self._scaled(flows_l_s), self.degree).mean(axis=0))

    def _scaled(self, flow_l_s: Floats) -> Floats:
        return (2 * flow_l_s - self.low_l_s - self.high_l_s) / (self.high_l_s - self.low_l_s)


def fit_curve(flow_l_s: Floats, intensity_db: Floats) -> Curve | None:
    """Fit one site's breaths, leaving out those far from the rest, such as a cough.

    Gives None for fewer than `MIN_BREATHS`, or if they all have the same flow.

    >>> flow_l_s = np.linspace(0.5, 2.5, 12)
    >>> round(fit_curve(flow_l_s, 4 + 10 * flow_l_s).slope_db_per_l_s.value, 1)
    10.0
    """
    flow_l_s, intensity_db = np.asarray(flow_l_s, float), np.asarray(intensity_db, float)
    if flow_l_s.ndim != 1 or flow_l_s.shape != intensity_db.shape:
        raise ValueError(
            f"flow and intensity have shapes {flow_l_s.shape} and {intensity_db.shape}, not (n,)"
        )
    if not np.isfinite(flow_l_s + intensity_db).all():
        raise ValueError("flow and intensity must be finite")
    kept = np.ones(len(flow_l_s), bool)
    while kept.sum() >= MIN_BREATHS and np.ptp(flow_l_s[kept]) > 0:
        curve = Curve(flow_l_s, intensity_db, kept.copy())
        off_db = np.abs(curve.residuals_db - np.median(curve.residuals_db))
        far = off_db > max(_OUTLIER_SIGMAS * _MAD_TO_SIGMA * float(np.median(off_db)), _OUTLIER_DB)
        if not far.any() or (~far).sum() < MIN_BREATHS:
            return curve
        kept[kept] = ~far
    return None
