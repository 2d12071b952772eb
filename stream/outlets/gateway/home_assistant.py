"""A bed as a device of Home Assistant, through MQTT discovery."""

import json
import re
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from wheezewatch.stream.findings import Alert, BedStatus, Record, Vitals, stable_id
from wheezewatch.stream.outlets.mqtt.topics import Packet, topic_of

LEAF = "home-assistant"
EXPIRE_AFTER_S = 90

_MEASURED = {"state_class": "measurement", "suggested_display_precision": 0}
_ENTITIES: dict[str, tuple[str, dict[str, object]]] = {
    "wheeze": ("binary_sensor", {"device_class": "sound"}),
    "wheeze_rate": ("sensor", {"unit_of_measurement": "%", "icon": "mdi:waveform", **_MEASURED}),
    "breathing_rate": ("sensor", {"unit_of_measurement": "/min", "icon": "mdi:lungs", **_MEASURED}),
    "signal_quality": ("sensor", {"unit_of_measurement": "%", "icon": "mdi:stethoscope", **_MEASURED}),
}


class HomeAssistantState(Record):
    """Null shows as unknown. `wheeze` follows the wheeze alert, and is OFF only while the chest is heard."""

    wheeze: Literal["ON", "OFF"] | None
    wheeze_rate: float | None = Field(description="per cent of the last minute's usable time")
    breathing_rate: float | None = Field(description="breaths a minute")
    signal_quality: float | None = Field(description="per cent of the last minute that was usable")


def state_of(status: BedStatus, vitals: Vitals, alerts: Sequence[Alert]) -> HomeAssistantState:
    heard = vitals.wheeze_rate is not None and any(each.quality == "good" for each in vitals.channels)
    wheezing = any(alert.kind == "wheeze" and alert.ended_time is None for alert in alerts)
    return HomeAssistantState(
        wheeze="ON" if wheezing else "OFF" if heard and status.standby_until is None else None,
        wheeze_rate=_per_cent(vitals.wheeze_rate) if heard else None,
        breathing_rate=vitals.breathing_rate_per_min,
        signal_quality=_per_cent(vitals.usable_share),
    )


def discovery(bed: str, prefix: str, *, withdrawn: bool = False) -> list[Packet]:
    """The node is the bed's name where Home Assistant allows that, so that access rules can name it."""
    node = bed if re.fullmatch(r"[A-Za-z0-9_-]+", bed) else stable_id(bed)
    shared = {
        "device": {"identifiers": [f"wheezewatch_{node}"], "name": bed, "model": "wheezewatch"},
        "state_topic": topic_of(bed, LEAF),
        "expire_after": EXPIRE_AFTER_S,
        "availability_topic": topic_of(bed, "status"),
        "availability_template": "{{ 'online' if value_json.online else 'offline' }}",
    }
    packets = []
    for key, (component, details) in _ENTITIES.items():
        own = {
            "name": key.replace("_", " ").capitalize(),
            "unique_id": f"wheezewatch_{node}_{key}",
            "value_template": f"{{{{ value_json.{key} }}}}",
        }
        payload = b"" if withdrawn else json.dumps(own | details | shared).encode()
        packets.append(Packet(f"{prefix}/{component}/{node}/wheezewatch_{key}/config", payload, retain=True))
    return packets


def _per_cent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)
