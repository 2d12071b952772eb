"""Scores the alerts on streams that are made of labelled recordings."""
