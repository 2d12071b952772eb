"""The steps of `wheezewatch decompose`."""
