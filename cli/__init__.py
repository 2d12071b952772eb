"""Commands and configuration: the only package that wires the others together."""

__all__: list[str] = []
