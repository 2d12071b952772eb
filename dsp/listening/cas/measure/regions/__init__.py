"""Lozano 2016, §6.1: analysis areas, region growing and region linking."""
