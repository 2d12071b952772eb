"""Empirical mode decomposition (EMD) and its noise-assisted relatives."""
