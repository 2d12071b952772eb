"""The tables of the ways out: [[notify]], [speaker], [heartbeat], [mqtt] and [webhook]."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, FilePath, SecretStr, model_validator

from wheezewatch.cli.config.base import Section, read_secret
from wheezewatch.devices.limits import check_name
from wheezewatch.stream.central.presence import QUIET_AFTER_S
from wheezewatch.stream.findings import Priority
from wheezewatch.stream.outlets.gateway.settings import GatewaySettings
from wheezewatch.stream.outlets.health import ALERT_AFTER_S
from wheezewatch.stream.outlets.heartbeat import EVERY_S
from wheezewatch.stream.outlets.network import Peer, parse_url, tls_context
from wheezewatch.stream.outlets.notify.notifier import Contact
from wheezewatch.stream.outlets.notify.target import Target
from wheezewatch.stream.outlets.webhook import secret_advice, signing_key

STATION_MAX_BEDS = 2000


_CA_FILE = "The authority that signed the server's certificate, if not one that the system trusts"
_ALERT_AFTER_S = "How long it may fail before that is an alert"


class SecretUrlSection(Section):
    url: SecretStr | None = None
    url_file: FilePath | None = Field(None, description="A file that holds the URL, in place of `url`")

    def secret_url(self) -> str:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("set either url or url_file")
        url = self.url or read_secret("", self.url_file)
        return url.get_secret_value() if url else ""


class NotifySection(SecretUrlSection):
    url: SecretStr | None = Field(None, description="An Apprise URL, such as `ntfy://TOPIC`. It is a secret")
    name: Annotated[str, AfterValidator(lambda name: check_name(name, "it"))] | None = Field(
        None, description="What the pages call this contact, if not by the service's name"
    )
    min_priority: Priority = Field(Contact.min_priority, description="The lowest priority that is sent")
    repeat_s: float = Field(
        Contact.repeat_s,
        ge=0,
        le=86_400,
        description="Time between repeats of an unacknowledged alert; 0 for none",
    )
    after_s: float = Field(
        Contact.after_s,
        ge=0,
        le=86_400,
        description="For a second contact: how long an alert must go unacknowledged",
    )
    patient: bool = Field(Contact.patient, description="Put the patient's reference in the message")
    alert_after_s: float = Field(Contact.alert_after_s, ge=0, le=86_400, description=_ALERT_AFTER_S)

    def contact(self) -> Contact:
        target = Target(self.secret_url())
        chosen = self.model_dump(exclude={"url", "url_file", "name"})
        return Contact(self.name or target.service_name, target, **chosen)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.contact()
        return self


class SpeakerSection(Section):
    device: str | None = Field(
        None, min_length=1, description="An output's name, or a part of it, if not the system's default"
    )
    volume: float = Field(1.0, ge=0.05, le=1, description="As a share of the system's volume")
    min_priority: Priority = Field("medium", description="The lowest priority that sounds")


class HeartbeatSection(SecretUrlSection):
    url: SecretStr | None = Field(
        None, description="Called with GET while the monitor analyses and can tell someone"
    )
    every_s: float = Field(EVERY_S, ge=1, le=3600, description="Time between calls")
    ca_file: FilePath | None = Field(None, description=_CA_FILE)
    alert_after_s: float = Field(120, ge=0, le=86_400, description=_ALERT_AFTER_S)

    def receiver(self) -> Peer:
        return _http_peer(self.secret_url(), self.ca_file, self.alert_after_s)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.receiver()
        return self


class OutletSection(Section):
    url: SecretStr
    ca_file: FilePath | None = Field(None, description=_CA_FILE)
    alert_after_s: float = Field(ALERT_AFTER_S, ge=0, le=86_400, description=_ALERT_AFTER_S)


class MqttSection(OutletSection):
    url: SecretStr = Field(description="The broker: `mqtts://HOST[:PORT]`, or `mqtt://` without TLS")
    username: str | None = Field(None, description="The name to log in with, unless the URL has one")
    password_file: FilePath | None = Field(None, description="Its password; `WHEEZEWATCH_MQTT_PASSWORD` wins")
    certificate_file: FilePath | None = Field(
        None, description="A client certificate, if the broker asks for one"
    )
    key_file: FilePath | None = Field(None, description="That certificate's key, without a passphrase")
    commands: bool = Field(
        GatewaySettings.commands, description="Obey acknowledgements and standbys from the broker"
    )
    vitals_every_s: float = Field(
        GatewaySettings.vitals_every_s, ge=1, le=60, description="Time between vitals"
    )
    backlog: int = Field(
        GatewaySettings.backlog,
        ge=1,
        le=10_000_000,
        description="Messages of each type, but alerts, that may wait for a bed",
    )
    home_assistant: bool = Field(False, description="Announce each bed to Home Assistant")
    discovery_prefix: str = Field(
        "homeassistant", pattern=r"^[\w-]+(/[\w-]+)*$", description="Home Assistant's discovery prefix"
    )
    central: bool = Field(False, description="Be the central station, and show the beds of gateways")
    quiet_after_s: float = Field(
        QUIET_AFTER_S, ge=1, le=86_400, description="At the central station: how long a gateway may be silent"
    )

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
    url: SecretStr = Field(description="Where alerts are posted: `https://` or `http://`")
    secret_file: FilePath | None = Field(
        None, description="The signing secret; `WHEEZEWATCH_WEBHOOK_SECRET` wins"
    )

    def receiver(self) -> Peer:
        return _http_peer(self.url.get_secret_value(), self.ca_file, self.alert_after_s)

    def key(self) -> bytes:
        return signing_key(self._secret())

    def advice(self) -> str | None:
        return secret_advice(self._secret())

    def _secret(self) -> str:
        if (secret := read_secret("WHEEZEWATCH_WEBHOOK_SECRET", self.secret_file)) is None:
            raise ValueError("alerts are signed: set secret_file or WHEEZEWATCH_WEBHOOK_SECRET")
        return secret.get_secret_value()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.receiver()
        self.key()
        return self


def _http_peer(url: str, ca_file: Path | None, alert_after_s: float) -> Peer:
    address = parse_url(url, "http", (80, 443))
    if address.username or address.password:
        raise ValueError("url must hold no user or password")
    return Peer(address, tls_context(address, ca_file), alert_after_s)
