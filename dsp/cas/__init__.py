"""Finds and measures continuous adventitious sounds (CAS) in a stream of chest sound."""
