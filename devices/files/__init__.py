"""Recordings on disk, read in constant memory."""
