"""Sifting and noise for 16 signals at once, one to each SIMD lane."""
