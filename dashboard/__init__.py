"""The HTTP API, the WebSocket, the pages and the reports."""

__all__: list[str] = []
