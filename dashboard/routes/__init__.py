"""The HTTP and WebSocket routes, which docs/integrate/api.md describes."""
