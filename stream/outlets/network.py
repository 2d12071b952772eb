"""Addresses, TLS, and plain words for what goes wrong with them."""

import asyncio
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from wheezewatch.stream.outlets.health import ALERT_AFTER_S, OutletError

# How OpenSSL's messages name the alerts of RFC 8446, section 6.2, that a server sends about our certificate.
_ABOUT_OUR_CERTIFICATE = {
    "certificate required": "asks for a client certificate: set certificate_file and key_file",
    "unknown ca": "does not trust the authority that signed our client certificate",
    "certificate expired": "says that our client certificate has expired",
    "certificate revoked": "says that our client certificate was revoked",
    "alert bad certificate": "refused our client certificate",
    "certificate unknown": "refused our client certificate",
    "unsupported certificate": "refused our client certificate",
    "decrypt error": "refused our client certificate",
    "handshake failure": "refused the TLS handshake; it may need a client certificate",
}


@dataclass(frozen=True)
class Address:
    """Shown, it is the host and port alone, since the rest of a URL can hold secrets."""

    host: str
    port: int
    secure: bool
    path: str = field(default="", repr=False)
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Peer:
    """A broker or a webhook's receiver. It is an alert when it has been away for `alert_after_s`."""

    address: Address
    tls: ssl.SSLContext | None = None
    alert_after_s: float = ALERT_AFTER_S
    # Dialling blocks a thread of the loop's small pool, which the store's readers need too.
    dialling: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(2), compare=False)


def parse_url(url: str, scheme: str, ports: tuple[int, int]) -> Address:
    """`ports` are the usual ones of the scheme and of its TLS form. No error repeats the URL."""
    form = ValueError(f"url must be {scheme}s://HOST[:PORT], or {scheme}://HOST[:PORT] without TLS")
    try:
        parts = urlsplit(url.strip())
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise form from None
    if parts.scheme not in (scheme, f"{scheme}s") or not host or " " in host or not host.isprintable():
        raise form
    secure = parts.scheme != scheme
    path = parts.path + (parts.query and f"?{parts.query}")
    username, password = (unquote(part) if part else None for part in (parts.username, parts.password))
    return Address(host, port or ports[secure], secure, path, username, password)


def tls_context(
    address: Address, ca_file: Path | None, certificate_file: Path | None = None, key_file: Path | None = None
) -> ssl.SSLContext | None:
    """The server's certificate and name are always checked: against `ca_file`, or the system's list."""
    if not address.secure:
        if ca_file or certificate_file:
            raise ValueError("a certificate is given, but the url's scheme is the one without TLS")
        return None
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise ValueError(f"ca_file {ca_file} {_file_fault(error, 'a PEM certificate')}") from None
    if ca_file is not None:
        # From Python 3.13 this would refuse an authority made by a plain `openssl req -x509`, which names no
        # key usage. Whoever gives a file has chosen to trust it; the chain, dates and name are still checked.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    try:
        if certificate_file is not None:
            context.load_cert_chain(certificate_file, key_file, password="")
    except OSError as error:
        cause = _file_fault(error, "a PEM certificate and its key, without a passphrase")
        raise ValueError(f"certificate_file and key_file {cause}") from None
    return context


def explain(error: BaseException, peer: str) -> OutletError:
    """`peer` is such as "the broker at example.org:8883"."""
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = f"the certificate of {peer} is not trusted ({error.verify_message.rstrip('.')})"
        return OutletError(f"{cause}: check ca_file, the host's name and this computer's date", refusal=True)
    if isinstance(error, ssl.SSLError):
        for sign, words in _ABOUT_OUR_CERTIFICATE.items():
            if sign in str(error):
                return OutletError(f"{peer} {words}", refusal=True)
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        return OutletError(f"{peer} broke off the connection; if it always does, check the port and TLS")
    if isinstance(error, socket.gaierror):
        return OutletError(f"the name of {peer} cannot be looked up")
    if isinstance(error, TimeoutError):
        return OutletError(f"{peer} does not answer")
    cause = getattr(error, "strerror", None) or "its answer cannot be read"
    return OutletError(f"{peer} cannot be reached ({cause.lower()})")


def _file_fault(error: OSError, wanted: str) -> str:
    return f"must hold {wanted}" if isinstance(error, ssl.SSLError) else f"cannot be read: {error.strerror}"
