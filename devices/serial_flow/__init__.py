"""A flow sensor on a microcontroller that prints lines of numbers."""
