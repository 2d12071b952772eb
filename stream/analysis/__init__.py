"""Frames to findings on this machine: queues, the overload policy, and threads and processes."""
