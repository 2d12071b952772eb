"""Fits the networks that find breathing rate and heart rate."""
