"""Frames over ZeroMQ: a JSON header and interleaved little-endian samples."""
