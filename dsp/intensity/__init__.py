"""The intensity of normal lung sound against airflow, and the statistics that compare two takes."""

from wheezewatch.dsp.intensity.curve import Curve, fit_curve
from wheezewatch.dsp.intensity.power import BandMeter

__all__ = ["BandMeter", "Curve", "fit_curve"]
