"""Trains and scores the models that wheezewatch ships."""
