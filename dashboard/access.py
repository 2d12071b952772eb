"""Who may look, and who may act."""

import hmac
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import quote, urlsplit

from starlette.requests import HTTPConnection

from wheezewatch.devices.loopback import is_loopback

Role = Literal["viewer", "operator"]

# The first release's name, under which screens may still be signed in.
COOKIE = "wheezewatch"


@dataclass(frozen=True)
class Caller:
    """`person` and `name` are those of someone with a token of their own."""

    role: Role
    person: str | None = None
    name: str | None = None


@dataclass(frozen=True)
class Access:
    """Without tokens, whoever reaches the port is an operator.

    `hosts` lists names that the pages are served under besides loopback, such as a reverse proxy's.
    `listen_live` lets operators listen to a microphone.
    """

    viewer_token: str | None = field(default=None, repr=False)
    operator_token: str | None = field(default=None, repr=False)
    hosts: tuple[str, ...] = ()
    max_viewers: int = 32
    listen_live: bool = False

    @property
    def needs_token(self) -> bool:
        return bool(self.viewer_token or self.operator_token)

    def holder_of(self, cookie: str) -> Caller | None:
        """Whoever has the shared token that this cookie was made from."""
        tokens: dict[Role, str | None] = {"operator": self.operator_token, "viewer": self.viewer_token}
        for role, token in tokens.items():
            if token and hmac.compare_digest(cookie.encode(errors="replace"), cookie_for(token).encode()):
                return Caller(role)
        return None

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


def cookie_for(token: str) -> str:
    """The digest that stands for a token. Earlier releases gave it to browsers as their cookie."""
    return hmac.new(token.encode(errors="replace"), b"cookie", "sha256").hexdigest()


def cookie_name(connection: HTTPConnection) -> str:
    """Browsers share cookies between a host's ports, so two monitors there need two names."""
    port = connection.headers.get("host", "").rpartition(":")[2]
    return f"{COOKIE}-{port}" if port.isascii() and port.isdigit() else COOKIE


def offered_cookie(connection: HTTPConnection) -> str:
    """What a request shows to get in. A bearer token counts as the cookie that it would be given."""
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return cookie_for(token.strip())
    return browser_cookie(connection)


def browser_cookie(connection: HTTPConnection) -> str:
    return connection.cookies.get(cookie_name(connection)) or connection.cookies.get(COOKIE, "")


def sign_in_link(base_url: str, token: str) -> str:
    """A link that signs a browser in. The token is in the fragment, which is never sent, so no log has it.

    >>> sign_in_link("http://192.168.1.5:8000/", "a+b")
    'http://192.168.1.5:8000/sign-in#token=a%2Bb'
    """
    return f"{base_url.rstrip('/')}/sign-in#token={quote(token, safe='')}"


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
