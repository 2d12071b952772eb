"""Commands and configuration: the only package that wires the others together."""
