"""The table [nats]."""

from typing import Self

from pydantic import Field, FilePath, SecretStr, model_validator

from wheezewatch.cli.config.base import Section, read_secret
from wheezewatch.devices.loopback import is_loopback
from wheezewatch.stream.outlets.network import Address, parse_url, tls_context
from wheezewatch.stream.ward.settings import WardSettings

PORT = 4222


class NatsSection(Section):
    url: SecretStr = Field(description="`tls://HOST[:PORT]` or `nats://`; several with commas between")
    ward: str = Field(
        WardSettings.name,
        pattern=r"^[A-Za-z0-9_-]{1,32}$",
        description="Tells wards on the same servers apart",
    )
    username: str | None = Field(None, description="The name to log in with")
    password_file: FilePath | None = Field(None, description="Its password; `WHEEZEWATCH_NATS_PASSWORD` wins")
    ca_file: FilePath | None = Field(None, description="The authority that signed the servers' certificates")
    certificate_file: FilePath | None = Field(None, description="A client certificate")
    key_file: FilePath | None = Field(None, description="That certificate's key")
    allow_unencrypted: bool = Field(False, description="Let sound leave this machine without TLS")
    capacity: int = Field(
        WardSettings.capacity, ge=1, le=10_000, description="For a worker: the most beds to take"
    )

    def ward_settings(self) -> WardSettings:
        servers = [_parse(url) for url in self.url.get_secret_value().split(",")]
        first = servers[0]
        if any(server.secure != first.secure for server in servers):
            raise ValueError("url mixes tls:// and nats://")
        if not (first.secure or self.allow_unencrypted or all(is_loopback(each.host) for each in servers)):
            raise ValueError(
                "patients' sound would leave this machine unencrypted: use tls://, or set allow_unencrypted"
            )
        secret = read_secret("WHEEZEWATCH_NATS_PASSWORD", self.password_file)
        username = first.username or self.username
        password = first.password if secret is None else secret.get_secret_value()
        if (username is None) != (password is None):
            raise ValueError("username needs password_file or WHEEZEWATCH_NATS_PASSWORD, and they need it")
        if self.key_file is not None and self.certificate_file is None:
            raise ValueError("key_file needs certificate_file")
        tls = tls_context(first, self.ca_file, self.certificate_file, self.key_file)
        urls = tuple(f"{'tls' if first.secure else 'nats'}://{server}" for server in servers)
        return WardSettings(urls, self.ward, username, password, tls, self.capacity)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.ward_settings()
        return self


def _parse(url: str) -> Address:
    scheme, _, rest = url.strip().partition("://")
    try:
        address = parse_url(
            {"nats": "nats://", "tls": "natss://"}[scheme.lower()] + rest, "nats", (PORT, PORT)
        )
    except (KeyError, ValueError):
        address = None
    if address is None or address.path.strip("/"):
        raise ValueError(
            "url must be tls://HOST[:PORT] or nats://HOST[:PORT], or several with commas between"
        )
    return address
