"""Who may look, and who may act."""

import hmac
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from wheezewatch.devices.loopback import is_loopback

Role = Literal["viewer", "operator"]

COOKIE = "wheezewatch"


@dataclass(frozen=True)
class Access:
    """Without tokens, whoever reaches the port is an operator.

    `hosts` lists names that the pages are served under besides loopback, such as a reverse proxy's.
    """

    viewer_token: str | None = field(default=None, repr=False)
    operator_token: str | None = field(default=None, repr=False)
    hosts: tuple[str, ...] = ()
    max_viewers: int = 32

    @property
    def needs_token(self) -> bool:
        return bool(self.viewer_token or self.operator_token)

    def role_of(self, connection: HTTPConnection) -> Role | None:
        if not self.needs_token:
            return "operator"
        scheme, _, token = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.role_of_token(token.strip())
        return self._match(connection.cookies.get(COOKIE, ""), cookie_for)

    def role_of_token(self, token: str) -> Role | None:
        return self._match(token, str)

    def allows_host(self, host: str) -> bool:
        """A site that points its own name at this machine gains no token, but would gain an open monitor."""
        name = _host_name(f"//{host}")
        return self._is_listed(name) or is_loopback(name) or (self.needs_token and not self.hosts)

    def allows_origin(self, origin: str | None, host: str) -> bool:
        """Programs send no origin; a browser's must be that of our own pages."""
        if origin is None or origin.lower().partition("://")[2] == host.lower():
            return True
        return self._is_listed(_host_name(origin))

    def _is_listed(self, name: str) -> bool:
        return name in map(str.lower, self.hosts)

    def _match(self, offered: str, form: Callable[[str], str]) -> Role | None:
        tokens: dict[Role, str | None] = {"operator": self.operator_token, "viewer": self.viewer_token}
        for role, token in tokens.items():
            if token and hmac.compare_digest(offered.encode(errors="replace"), form(token).encode()):
                return role
        return None


def cookie_for(token: str) -> str:
    """The browser keeps this digest, and never the token."""
    return hmac.new(token.encode(), b"cookie", "sha256").hexdigest()


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
