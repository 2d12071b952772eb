"""Serves the app as one task among the service's others."""

import asyncio
import contextlib
import socket
from collections.abc import Generator
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp

from wheezewatch.dashboard.guard import MAX_BODY_BYTES

_GRACE_S = 1.0


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Generator[None, None, None]:
        """Signals belong to whoever runs the event loop."""
        yield


def listen(host: str, port: int) -> socket.socket:
    """Bind at once, so that a port in use is an `OSError` before anything else starts."""
    return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


async def serve(
    app: ASGIApp, sock: socket.socket, certificate: Path | None = None, key: Path | None = None
) -> None:
    """Run until cancelled, over TLS if a certificate is given."""
    config = uvicorn.Config(
        app,
        ssl_certfile=certificate,
        ssl_keyfile=key,
        lifespan="off",
        log_config=None,
        log_level="warning",
        access_log=False,
        server_header=False,
        ws_max_size=MAX_BODY_BYTES,
        ws_per_message_deflate=False,
    )
    server = _Server(config)
    serving = asyncio.create_task(server.serve([sock]))
    try:
        await asyncio.shield(serving)
    except asyncio.CancelledError:
        server.should_exit = True
        await asyncio.wait([serving], timeout=_GRACE_S)
        # A viewer that does not read would hold its connection open for ever.
        for connection in list(server.server_state.connections):
            connection.transport.abort()
        await serving
        raise
