"""The keys of the configuration file. Inputs bring their own settings classes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, FilePath, model_validator

from wheezewatch.cli.config import default_data_dir
from wheezewatch.cli.config.base import Section, read_secret
from wheezewatch.cli.config.outlets import (
    STATION_MAX_BEDS,
    HeartbeatSection,
    MqttSection,
    NotifySection,
    SpeakerSection,
    WebhookSection,
)
from wheezewatch.cli.config.ward import NatsSection
from wheezewatch.devices.limits import check_name
from wheezewatch.devices.loopback import is_loopback
from wheezewatch.devices.lsl import LslSettings
from wheezewatch.devices.microphone.source import MicrophoneSettings
from wheezewatch.devices.replay import ReplaySettings
from wheezewatch.devices.serial_flow.source import SerialFlowSettings
from wheezewatch.devices.simulator.settings import PatientSettings
from wheezewatch.devices.zeromq.source import ZeroMqSettings
from wheezewatch.dsp.breath.settings import BreathSettings
from wheezewatch.dsp.intensity.power import BAND_HZ, Band, check_band
from wheezewatch.dsp.listening.settings import CasSettings, Sensitivity
from wheezewatch.dsp.modes.window import LiveMethod
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.service.settings import ServiceSettings

MIN_TOKEN_LENGTH = 16
INPUT_KEYS = ("microphone", "serial_flow", "lsl", "replay", "simulator")

BedName = Annotated[str, AfterValidator(lambda name: check_name(name, "a bed's name"))]


def check_pages_url(url: str) -> str:
    if not re.fullmatch(r"https?://([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?/?", url):
        raise ValueError("it must be like http://192.168.1.20:8000, with no path")
    return url.rstrip("/")


class HttpSection(Section):
    host: str = Field("127.0.0.1", min_length=1, description="Any beyond loopback needs an operator token")
    port: int = Field(8000, ge=0, le=65535, description="0 takes any free port")
    viewer_token_file: FilePath | None = Field(
        None, description="A token that lets people look; `WHEEZEWATCH_VIEWER_TOKEN` wins"
    )
    operator_token_file: FilePath | None = Field(
        None, description="A token that lets people act; `WHEEZEWATCH_OPERATOR_TOKEN` wins"
    )
    certificate_file: FilePath | None = Field(None, description="A PEM certificate, which turns TLS on")
    key_file: FilePath | None = Field(None, description="That certificate's key")
    hosts: tuple[str, ...] = Field((), description="Other names of the pages, such as a proxy's")
    max_viewers: int = Field(32, ge=1, le=1000, description="Live pages and other WebSockets at a time")
    url: Annotated[str, AfterValidator(check_pages_url)] | None = Field(
        None, description="Where a phone reaches the pages, for the link in notifications"
    )
    listen_live: bool = Field(False, description="Operators may listen to a microphone from the page")

    def address(self, port: int) -> str:
        """Of the pages, as seen from this computer."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        scheme = "http" if self.certificate_file is None else "https"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"

    def far_address(self, port: int) -> str | None:
        """Of the pages, as seen from a phone, if that is known."""
        is_one_address = not is_loopback(self.host) and self.host not in ("0.0.0.0", "::")
        return self.url or (self.address(port) if is_one_address else None)

    def token(self, role: Literal["viewer", "operator"]) -> str | None:
        secret = read_secret(f"WHEEZEWATCH_{role.upper()}_TOKEN", getattr(self, f"{role}_token_file"))
        if secret is not None and len(secret) < MIN_TOKEN_LENGTH:
            raise ValueError(
                f"the {role} token has {len(secret)} characters; it needs {MIN_TOKEN_LENGTH} or more"
            )
        return None if secret is None else secret.get_secret_value()

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        viewer, operator = self.token("viewer"), self.token("operator")
        if (self.certificate_file is None) != (self.key_file is None):
            raise ValueError("certificate_file and key_file must be set together")
        if operator is None and not is_loopback(self.host):
            raise ValueError(
                f"host {self.host} reaches beyond this machine, so it needs tokens: make them with "
                "`wheezewatch keys`, and set operator_token_file or WHEEZEWATCH_OPERATOR_TOKEN"
            )
        if viewer is not None and operator in (None, viewer):
            raise ValueError("a viewer token needs a different operator token, or nobody could acknowledge")
        return self


class StoreSection(Section):
    data_dir: Path = Field(
        default_factory=default_data_dir,
        description="Holds the history; on Linux `~/.local/share/wheezewatch`",
    )
    keep_days: float = Field(ServiceSettings.keep_days, gt=0, description="Older records are deleted")
    max_mb: float = Field(
        ServiceSettings.max_store_mb, ge=10, description="Beyond it, the oldest clips and records are deleted"
    )
    min_free_mb: float = Field(ServiceSettings.min_free_mb, ge=0, description="Less free space is an alert")


class AnalysisSection(Section):
    preset: Literal["default", "light"] = Field("default", description="`light` is for small boards")
    sensitivity: Sensitivity = Field("normal", description="Of the detector")
    detector: Literal["default", "published"] = Field(
        "default", description="`published` follows Lozano's thesis"
    )
    edges: Literal["ridges", "hilbert", "spectrogram"] = Field(
        CasSettings.edges, description="How an event's edges and pitch are measured"
    )
    model_file: FilePath | None = Field(None, description="A model that you trained")
    method: LiveMethod | None = Field(None, description="The decomposition, if not the preset's")
    ensemble: int | None = Field(None, description="Its members, if not the preset's")
    sifts: int | None = Field(None, description="Its sifts, if not the preset's")
    ambient_channel: str = Field(
        MonitorSettings.ambient_channel, description="A microphone that listens to the room, on the same card"
    )
    clips: bool = Field(
        False, description="Keep the sound around each event and wheeze alert, which may hold speech"
    )
    intensity_band_hz: Annotated[Band, AfterValidator(check_band)] = Field(
        BAND_HZ, description="The band in which intensity is measured"
    )
    breath: BreathSettings = BreathSettings()

    def cas_settings(self) -> CasSettings:
        preset = CasSettings.light() if self.preset == "light" else CasSettings()
        modes = replace(
            preset.modes, **self.model_dump(include={"method", "ensemble", "sifts"}, exclude_none=True)
        )
        chosen = self.model_dump(include={"sensitivity", "detector", "edges"})
        return replace(preset, modes=modes, model=self.model_file, **chosen)

    @model_validator(mode="after")
    def _check_modes(self) -> Self:
        self.cas_settings()
        return self


class Monitoring(Section):
    analysis: AnalysisSection = AnalysisSection()
    alerts: Thresholds = Thresholds()

    def monitor_settings(self) -> MonitorSettings:
        analysis = self.analysis
        return MonitorSettings(
            cas=analysis.cas_settings(),
            breath=analysis.breath,
            thresholds=self.alerts,
            ambient_channel=analysis.ambient_channel,
            clips=analysis.clips,
            intensity_band_hz=analysis.intensity_band_hz,
        )


class BedSection(Monitoring):
    microphone: tuple[MicrophoneSettings, ...] = ()
    serial_flow: tuple[SerialFlowSettings, ...] = ()
    lsl: tuple[LslSettings, ...] = ()
    replay: tuple[ReplaySettings, ...] = ()
    simulator: tuple[PatientSettings, ...] = ()


class Config(Monitoring):
    http: HttpSection = Field(default_factory=HttpSection)
    store: StoreSection = Field(default_factory=StoreSection)
    max_beds: int = Field(
        ServiceSettings.max_beds, ge=1, le=10_000, description="Frames of further beds are refused"
    )
    cores: int | None = Field(
        None, ge=1, le=1024, description="The most cores that beds are spread over, if not all"
    )
    nats: NatsSection | None = None
    zeromq: tuple[ZeroMqSettings, ...] = ()
    notify: tuple[NotifySection, ...] = ()
    speaker: SpeakerSection | None = None
    heartbeat: HeartbeatSection | None = None
    mqtt: MqttSection | None = None
    webhook: WebhookSection | None = None
    beds: dict[BedName, BedSection] = Field(default_factory=dict)

    @property
    def central(self) -> bool:
        return self.mqtt is not None and self.mqtt.central

    def service_settings(self) -> ServiceSettings:
        usual = self.central and "max_beds" not in self.model_fields_set
        return ServiceSettings(
            monitor=self.monitor_settings(),
            beds={name: bed.monitor_settings() for name, bed in self.beds.items()},
            max_beds=STATION_MAX_BEDS if usual else self.max_beds,
            keep_days=self.store.keep_days,
            max_store_mb=self.store.max_mb,
            min_free_mb=self.store.min_free_mb,
        )

    @model_validator(mode="before")
    @classmethod
    def _hand_down(cls, given: Any) -> Any:
        """A bed starts from the common analysis and alerts, and its inputs are told whose they are."""
        if not isinstance(beds := given.get("beds"), dict):
            return given
        filled = {
            name: _fill_bed(name, bed, given) if isinstance(bed, dict) else bed for name, bed in beds.items()
        }
        return given | {"beds": filled}

    @model_validator(mode="after")
    def _check_bed_count(self) -> Self:
        if len(self.beds) > self.max_beds:
            raise ValueError(f"there are {len(self.beds)} beds, and max_beds is {self.max_beds}")
        return self


def overlay(base: Any, changes: Any) -> Any:
    """Tables are merged key by key; anything else is replaced."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: overlay(base.get(key), value) for key, value in changes.items()}


def _fill_bed(name: str, bed: dict[str, Any], common: dict[str, Any]) -> dict[str, Any]:
    shared = {key: overlay(common.get(key, {}), bed.get(key, {})) for key in Monitoring.model_fields}
    inputs = {
        key: [overlay(each, {"bed": name}) if isinstance(each, dict) else each for each in bed[key]]
        for key in INPUT_KEYS
        if isinstance(bed.get(key), list)
    }
    return bed | shared | inputs
