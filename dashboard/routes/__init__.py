"""The HTTP and WebSocket routes, which docs/api.md describes."""
