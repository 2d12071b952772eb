"""The topics, and the MQTT 5 user properties that travel beside the JSON."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote

from wheezewatch.devices.limits import check_name
from wheezewatch.stream.findings import Alert, CasEvent, Gap, Minute, Series, Sound, Stored, stable_id

ROOT = "wheezewatch"
# The last level of the topics whose messages wait in the outbox, in the order in which they leave it.
LANES: dict[str, type[Stored]] = {
    "alert": Alert,
    "event": CasEvent,
    "series": Series,
    "minute": Minute,
    "gap": Gap,
    "sound": Sound,
}
# Access rules that were written for release 1.0 may leave these out, which must not stop the others.
LATER_LANES = ("series", "sound")
COMMAND_LEAF, TEST_LEAF = "command", "test"
MAX_PAYLOAD_BYTES = 65_536

# On a record: the numbers of its `Letter`, and its period if that has ended.
SEQUENCE, PREVIOUS, ENDED_PERIOD = "sequence", "previous", "ended-period"
# On a status: "on" or "off". It also has each lane's last sequence number under the lane's name.
COMMANDS = "commands"

_ESCAPES = {ord(character): f"%{ord(character):02X}" for character in "%/+#"}


@dataclass(frozen=True)
class Packet:
    """A broker discards a packet that it could not deliver within `expiry_s`."""

    topic: str
    payload: bytes
    properties: Mapping[str, str] = field(default_factory=dict)
    retain: bool = False
    expiry_s: int | None = None

    def number(self, name: str) -> int | None:
        text = self.properties.get(name, "")
        return int(text) if text.isdecimal() and len(text) <= 18 else None


def topic_of(bed: str, leaf: str) -> str:
    """A bed's name is always one level, and never a wildcard."""
    return f"{ROOT}/{bed.translate(_ESCAPES)}/{leaf}"


def plain_name(bed: str) -> str:
    """The bed's name, or a stand-in where that has characters that some brokers or Home Assistant refuse."""
    return bed if re.fullmatch(r"[A-Za-z0-9_-]+", bed) else stable_id(bed)


def client_id(bed: str) -> str:
    return f"{ROOT}-bed-{plain_name(bed)}"


def split_topic(topic: str) -> tuple[str, str]:
    """The bed and the leaf. Raises `ValueError` unless `topic_of` could have made the topic."""
    level, _, leaf = topic.removeprefix(f"{ROOT}/").partition("/")
    bed = check_name(unquote(level), "a bed's name")
    if topic != topic_of(bed, leaf):
        raise ValueError("only %, /, + and # are percent-encoded in a bed's name")
    return bed, leaf
