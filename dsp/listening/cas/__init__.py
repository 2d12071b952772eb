"""Finds and measures continuous adventitious sounds (CAS)."""
