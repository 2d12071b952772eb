"""The HTTP API, the WebSocket, the pages and the reports."""
