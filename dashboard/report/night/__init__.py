"""The report of one night, or of one recording."""
