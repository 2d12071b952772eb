"""The whole monitor, as the real command in a process of its own."""
