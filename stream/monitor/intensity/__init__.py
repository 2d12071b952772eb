"""Lung sound intensity as it is heard: each breath's, and left against right."""
