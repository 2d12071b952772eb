"""A process that takes on beds of a ward."""
