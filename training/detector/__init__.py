"""Trains the default detector."""
