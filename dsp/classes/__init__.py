"""Sorts clips of breath sound into classes, by the Hjorth descriptors of their modes (Rizal 2017)."""

from wheezewatch.dsp.classes.classifier import CLIP_S, SoundClass, classify
from wheezewatch.dsp.classes.descriptors import hjorth

__all__ = ["CLIP_S", "SoundClass", "classify", "hjorth"]
