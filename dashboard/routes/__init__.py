"""The HTTP and WebSocket routes, which docs/network/api.md describes."""
