"""When to tell someone, and the state of what they have been told."""
