"""A bed as a device of Home Assistant, through MQTT discovery."""

import json
from collections.abc import Sequence
from typing import Literal, get_args

from pydantic import Field

from wheezewatch.stream.findings import Alert, AlertKind, BedStatus, Record, Vitals
from wheezewatch.stream.outlets.mqtt.topics import Packet, plain_name, topic_of
from wheezewatch.stream.outlets.outlets import awaits_someone

LEAF = "home-assistant"
EXPIRE_AFTER_S = 90
_MAX_STATE_LENGTH = 255

Switch = Literal["ON", "OFF"]
Urgency = Literal["none", "low", "medium", "high"]
Monitoring = Literal["on", "standby", "off", "no signal"]
Entities = dict[str, tuple[str, dict[str, object]]]

_MEASURED = {"state_class": "measurement", "suggested_display_precision": 0}
# Unavailable while the bed is offline.
_FINDINGS: Entities = {
    "wheeze": ("binary_sensor", {"device_class": "sound"}),
    "wheeze_rate": ("sensor", {"unit_of_measurement": "%", "icon": "mdi:waveform", **_MEASURED}),
    "breathing_rate": ("sensor", {"unit_of_measurement": "/min", "icon": "mdi:lungs", **_MEASURED}),
    "signal_quality": ("sensor", {"unit_of_measurement": "%", "icon": "mdi:stethoscope", **_MEASURED}),
    "heart_rate": ("sensor", {"unit_of_measurement": "/min", "icon": "mdi:heart-pulse", **_MEASURED}),
    "coughs_last_hour": ("sensor", {"icon": "mdi:counter", **_MEASURED}),
}
# These matter most when it is.
_CONDITIONS: Entities = {
    "alarm": ("binary_sensor", {"device_class": "problem"}),
    "equipment_fault": ("binary_sensor", {"device_class": "problem"}),
    "alert_priority": ("sensor", {"device_class": "enum", "options": get_args(Urgency)}),
    "alert": ("sensor", {"icon": "mdi:alert"}),
    "monitoring": ("sensor", {"device_class": "enum", "options": get_args(Monitoring)}),
}


class HomeAssistantState(Record):
    """Null shows as unknown. `wheeze` follows the wheeze alert, and is OFF only while the chest is heard."""

    wheeze: Switch | None
    wheeze_rate: float | None = Field(description="per cent of the last minute's usable time")
    breathing_rate: float | None = Field(description="breaths a minute")
    signal_quality: float | None = Field(description="per cent of the last minute that was usable")
    heart_rate: float | None = Field(None, description="beats a minute, from sound")
    coughs_last_hour: int | None = None
    alarm: Switch = Field("OFF", description="an alert of medium or high priority is unacknowledged")
    equipment_fault: Switch = Field("OFF", description="a technical alert is open")
    alert_priority: Urgency = Field("none", description="of the most urgent open alert")
    alert: str = Field("none", description="that alert's words")
    kinds: tuple[AlertKind, ...] = Field((), description="of all open alerts")
    monitoring: Monitoring = "on"


def state_of(status: BedStatus, vitals: Vitals | None, alerts: Sequence[Alert]) -> HomeAssistantState:
    """`alerts` are the open ones, most urgent first."""
    unknown = {"wheeze_rate": None, "breathing_rate_per_min": None, "usable_share": None}
    vitals = vitals or Vitals.model_validate({"bed": status.bed, "time": status.time, "start_s": 0} | unknown)
    heard = vitals.wheeze_rate is not None and any(each.quality == "good" for each in vitals.channels)
    wheezing = any(alert.kind == "wheeze" and alert.ended_time is None for alert in alerts)
    return HomeAssistantState(
        wheeze="ON" if wheezing else "OFF" if heard and status.standby_until is None else None,
        wheeze_rate=_per_cent(vitals.wheeze_rate) if heard else None,
        breathing_rate=vitals.breathing_rate_per_min,
        signal_quality=_per_cent(vitals.usable_share),
        heart_rate=vitals.heart_rate_per_min,
        coughs_last_hour=vitals.coughs_last_hour,
        alarm="ON" if any(awaits_someone(each) and each.priority != "low" for each in alerts) else "OFF",
        equipment_fault="ON" if any(alert.category == "technical" for alert in alerts) else "OFF",
        alert_priority=alerts[0].priority if alerts else "none",
        alert=alerts[0].text[:_MAX_STATE_LENGTH] if alerts else "none",
        kinds=tuple(dict.fromkeys(alert.kind for alert in alerts)),
        monitoring=_monitoring(status),
    )


def discovery(bed: str, prefix: str, *, withdrawn: bool = False) -> list[Packet]:
    """The node is the bed's name where Home Assistant allows that, so that access rules can name it."""
    node, state_topic = plain_name(bed), topic_of(bed, LEAF)
    device = {"identifiers": [f"wheezewatch_{node}"], "name": bed, "model": "wheezewatch"}
    packets = []
    for key, (component, details) in (_FINDINGS | _CONDITIONS).items():
        config = details | {
            "name": key.replace("_", " ").capitalize(),
            "unique_id": f"wheezewatch_{node}_{key}",
            "device": device,
            "state_topic": state_topic,
            "value_template": f"{{{{ value_json.{key} }}}}",
            "expire_after": EXPIRE_AFTER_S,
        }
        if key in _FINDINGS:
            config["availability_topic"] = topic_of(bed, "status")
            config["availability_template"] = "{{ 'online' if value_json.online else 'offline' }}"
        elif key == "alert":
            config["json_attributes_topic"] = state_topic
            config["json_attributes_template"] = "{{ {'kinds': value_json.kinds} | tojson }}"
        payload = b"" if withdrawn else json.dumps(config).encode()
        packets.append(Packet(f"{prefix}/{component}/{node}/wheezewatch_{key}/config", payload, retain=True))
    return packets


def _monitoring(status: BedStatus) -> Monitoring:
    if status.off_since is not None:
        return "off"
    return "standby" if status.standby_until is not None else "on" if status.online else "no signal"


def _per_cent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)
