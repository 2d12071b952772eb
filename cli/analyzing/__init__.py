"""The parts of `analyze` that only it needs."""
