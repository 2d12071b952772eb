"""The detector that runs a model file of format 1: small causal networks, with no judge."""
