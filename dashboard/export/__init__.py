"""Stored findings in forms that other programs read."""
