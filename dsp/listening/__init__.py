"""The analysis of one microphone: what it hears, and whether it can be trusted."""
