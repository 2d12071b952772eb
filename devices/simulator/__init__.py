"""A seeded patient who breathes, wheezes and has a heartbeat."""
