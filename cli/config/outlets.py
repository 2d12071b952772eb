"""The tables [mqtt] and [webhook]."""

from dataclasses import replace
from typing import Self

from pydantic import Field, FilePath, SecretStr, model_validator

from wheezewatch.cli.config.base import Section, read_secret
from wheezewatch.stream.central.presence import QUIET_AFTER_S
from wheezewatch.stream.outlets.gateway.settings import GatewaySettings
from wheezewatch.stream.outlets.health import ALERT_AFTER_S
from wheezewatch.stream.outlets.network import Peer, parse_url, tls_context
from wheezewatch.stream.outlets.webhook import signing_key

STATION_MAX_BEDS = 2000


class OutletSection(Section):
    url: SecretStr
    ca_file: FilePath | None = None
    alert_after_s: float = Field(ALERT_AFTER_S, ge=0, le=86_400)


class MqttSection(OutletSection):
    username: str | None = None
    password_file: FilePath | None = None
    certificate_file: FilePath | None = None
    key_file: FilePath | None = None
    commands: bool = GatewaySettings.commands
    vitals_every_s: float = Field(GatewaySettings.vitals_every_s, ge=1, le=60)
    backlog: int = Field(GatewaySettings.backlog, ge=1, le=10_000_000)
    home_assistant: bool = False
    discovery_prefix: str = Field("homeassistant", pattern=r"^[\w-]+(/[\w-]+)*$")
    central: bool = False
    quiet_after_s: float = Field(QUIET_AFTER_S, ge=1, le=86_400)

    def broker(self) -> Peer:
        address = parse_url(self.url.get_secret_value(), "mqtt", (1883, 8883))
        if address.path.strip("/"):
            raise ValueError("url must end with the host or the port")
        secret = read_secret("WHEEZEWATCH_MQTT_PASSWORD", self.password_file)
        password = address.password if secret is None else secret.get_secret_value()
        address = replace(address, username=address.username or self.username, password=password)
        if password is not None and address.username is None:
            raise ValueError("a password needs a user: set username, or write the url as mqtts://USER@HOST")
        if self.key_file is not None and self.certificate_file is None:
            raise ValueError("key_file needs certificate_file")
        tls = tls_context(address, self.ca_file, self.certificate_file, self.key_file)
        return Peer(address, tls, self.alert_after_s)

    def gateway_settings(self) -> GatewaySettings:
        prefix = self.discovery_prefix if self.home_assistant else None
        return GatewaySettings(self.commands, self.vitals_every_s, self.backlog, prefix)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.broker()
        return self


class WebhookSection(OutletSection):
    secret_file: FilePath | None = None

    def receiver(self) -> Peer:
        address = parse_url(self.url.get_secret_value(), "http", (80, 443))
        if address.username or address.password:
            raise ValueError("url must hold no user or password; the signature shows who is calling")
        return Peer(address, tls_context(address, self.ca_file), self.alert_after_s)

    def key(self) -> bytes:
        if (secret := read_secret("WHEEZEWATCH_WEBHOOK_SECRET", self.secret_file)) is None:
            raise ValueError("alerts are signed: set secret_file or WHEEZEWATCH_WEBHOOK_SECRET")
        return signing_key(secret.get_secret_value())

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.receiver()
        self.key()
        return self
