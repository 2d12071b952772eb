"""The parts of `wheezewatch compare`."""
