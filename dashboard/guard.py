"""The checks that every request passes before it reaches a route, and the headers of every answer."""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING
from urllib.parse import urlencode

from fastapi.exceptions import RequestValidationError
from starlette import status
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection, Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wheezewatch.dashboard.access import Access, Caller, browser_cookie, cookie_name, offered_cookie

if TYPE_CHECKING:
    from wheezewatch.dashboard.sessions import Sessions

MAX_BODY_BYTES = 16 * 1024

_OPEN_PATHS = ("/healthz", "/sign-in", "/api/v1/session")
_LIMITS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}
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
    """Refuses by default: a new route needs a token, and an operator's if it changes anything.

    Routes find who is asking in the connection's `state.caller`.
    """

    def __init__(
        self,
        app: ASGIApp,
        access: Access,
        max_body_bytes: int = MAX_BODY_BYTES,
        sessions: "Sessions | None" = None,
    ) -> None:
        self._app = app
        self._access = access
        self._max_body_bytes = max_body_bytes
        self._sessions = sessions

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        connection = HTTPConnection(scope)
        connection.state.caller = caller = self._identify(connection)
        refusal = self._refusal(connection, caller)
        if scope["type"] == "http":
            await (refusal or self._app)(
                scope, _limited(receive, self._max_body_bytes), _with_headers(send, scope["path"])
            )
        elif refusal:
            await send({"type": "websocket.close"})
        elif self._sessions and caller and self._access.needs_token:
            endings = {}
            if cookie := browser_cookie(connection):
                endings["this browser was signed out in another tab"] = self._sessions.ending(cookie)
            if caller.person:
                endings["the token was withdrawn"] = self._sessions.people.withdrawal(caller.person)
            await self._until(endings, scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _identify(self, connection: HTTPConnection) -> Caller | None:
        if not self._access.needs_token:
            return Caller("operator")
        return (self._sessions or self._access).holder_of(offered_cookie(connection))

    def _refusal(self, connection: HTTPConnection, caller: Caller | None) -> Response | None:
        path, host = connection.scope["path"], connection.headers.get("host", "")
        if not self._access.allows_host(host):
            return _error(400, "this monitor is not served under that host name; add it to `hosts`")
        if not self._access.allows_origin(origin := connection.headers.get("origin"), host):
            return _error(
                403,
                f"requests from other sites' pages are refused: this one came from {origin} to {host}. "
                "Behind a proxy, pass the Host header on unchanged, or add the proxy's name to `hosts`",
            )
        if path in _OPEN_PATHS or path.startswith("/static/"):
            return None
        if caller is None and "text/html" in connection.headers.get("accept", ""):
            wanted = f"{path}?{connection.url.query}".removesuffix("?")
            ended = "&ended" * (cookie_name(connection) in connection.cookies)
            return RedirectResponse(f"/sign-in?{urlencode({'next': wanted})}{ended}", 303)
        if caller is None:
            return _error(401, "a valid token is needed", {"WWW-Authenticate": "Bearer"})
        if caller.role != "operator" and connection.scope.get("method", "GET") not in ("GET", "HEAD"):
            return _error(403, "an operator's token is needed to change anything")
        return None

    async def _until(
        self, endings: dict[str, asyncio.Event], scope: Scope, receive: Receive, send: Send
    ) -> None:
        """A socket is checked only as it opens, and may then stay open for months."""
        serving = asyncio.ensure_future(self._app(scope, receive, send))
        tasks = [serving, *(asyncio.create_task(ending.wait()) for ending in endings.values())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        await asyncio.wait([serving])
        if not serving.cancelled():
            serving.result()
            return
        with suppress(OSError):  # the other end may have gone already
            reason = next((words for words, ending in endings.items() if ending.is_set()), "")
            await send({"type": "websocket.close", "code": status.WS_1008_POLICY_VIOLATION, "reason": reason})


async def explain_invalid(_: Request, error: RequestValidationError) -> Response:
    fault = error.errors()[0]
    name = ".".join(part for part in fault["loc"][1:] if isinstance(part, str))
    if limit := _LIMITS.get(fault["type"]):
        (bound,) = fault["ctx"].values()
        return JSONResponse(
            {"detail": f"{name} is {fault['input']!s:.40}; it must be {limit} {bound:g}"}, 422
        )
    cause = fault["msg"].removeprefix("Value error, ")
    return JSONResponse({"detail": f"{name}: {cause}" if name else cause}, 422)


def _error(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": detail}, status, headers)


def _limited(receive: Receive, max_bytes: int) -> Receive:
    received_bytes = 0

    async def receive_within_limit() -> Message:
        nonlocal received_bytes
        message = await receive()
        received_bytes += len(message.get("body", b""))
        if received_bytes > max_bytes:
            raise HTTPException(413, f"a request's body may have at most {max_bytes} bytes")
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
