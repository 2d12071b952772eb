"""The checks that every request passes before it reaches a route, and the headers of every answer."""

from urllib.parse import urlencode

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wheezewatch.dashboard.access import Access

MAX_BODY_BYTES = 16 * 1024

_OPEN_PATHS = ("/healthz", "/sign-in", "/api/v1/session")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; media-src blob:; object-src 'none'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Guard:
    """Refuses by default: a new route needs a token, and an operator's if it changes anything."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        refusal = self._refusal(HTTPConnection(scope))
        if scope["type"] == "http":
            await (refusal or self._app)(scope, _limited(receive), _with_headers(send, scope["path"]))
        elif refusal:
            await send({"type": "websocket.close"})
        else:
            await self._app(scope, receive, send)

    def _refusal(self, connection: HTTPConnection) -> Response | None:
        path, host = connection.scope["path"], connection.headers.get("host", "")
        if not self._access.allows_host(host):
            return _error(400, "this monitor is not served under that host name; add it to `hosts`")
        if not self._access.allows_origin(connection.headers.get("origin"), host):
            return _error(403, "requests from other sites' pages are refused")
        if path in _OPEN_PATHS or path.startswith("/static/"):
            return None
        role = self._access.role_of(connection)
        if role is None and "text/html" in connection.headers.get("accept", ""):
            wanted = f"{path}?{connection.url.query}".removesuffix("?")
            return RedirectResponse(f"/sign-in?{urlencode({'next': wanted})}", 303)
        if role is None:
            return _error(401, "a valid token is needed", {"WWW-Authenticate": "Bearer"})
        if role != "operator" and connection.scope.get("method", "GET") not in ("GET", "HEAD"):
            return _error(403, "the operator's token is needed to change anything")
        return None


def _error(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": detail}, status, headers)


def _limited(receive: Receive) -> Receive:
    received_bytes = 0

    async def receive_within_limit() -> Message:
        nonlocal received_bytes
        message = await receive()
        received_bytes += len(message.get("body", b""))
        if received_bytes > MAX_BODY_BYTES:
            raise HTTPException(413, f"a request's body may have at most {MAX_BODY_BYTES} bytes")
        return message

    return receive_within_limit


def _with_headers(send: Send, path: str) -> Send:
    async def send_with_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in _HEADERS.items():
                headers.setdefault(name, value)
            headers["Cache-Control"] = "no-cache" if path.startswith("/static/") else "no-store"
        await send(message)

    return send_with_headers
