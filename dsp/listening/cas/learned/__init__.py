"""The default detector: a small causal network on spectral and EEMD-IF evidence."""
