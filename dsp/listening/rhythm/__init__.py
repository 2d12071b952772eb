"""Breathing rate and heart rate, from how the sound's level comes and goes."""
