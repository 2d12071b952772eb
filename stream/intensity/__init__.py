"""Lung sound intensity: each breath's, the curves of a span, left against right, and before against after."""
