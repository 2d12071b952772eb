"""Sifting and noise for 8 or 16 signals at once, one to each SIMD lane."""
