"""Checks what a gateway sends. One faulty gateway must not harm the station, or speak for another's bed."""

from wheezewatch.stream.findings import Alert, BedStatus, Stored, Vitals, parse_message
from wheezewatch.stream.outlets.mqtt.topics import LANES, MAX_PAYLOAD_BYTES

LEAVES: dict[str, type[Stored | Vitals | BedStatus]] = {**LANES, "vitals": Vitals, "status": BedStatus}
MAX_NUMBER = 1e10  # as a time, the year 2286
MAX_TEXT_LENGTH = 1000


def read_message(bed: str, leaf: str, payload: bytes) -> Stored | Vitals | BedStatus:
    """An alert about the gateway itself is put down to the bed that brought it. Raises `ValueError`."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"it has {len(payload)} bytes; the limit is {MAX_PAYLOAD_BYTES}")
    message = parse_message(payload)
    if not isinstance(message, LEAVES[leaf]):
        raise ValueError(f"a message of type {message.type} does not belong there")
    if isinstance(message, Alert) and not message.bed:
        message = message.model_copy(update={"bed": bed})
    if message.bed != bed:
        raise ValueError(f"it is about another bed, {message.bed!r:.80}")
    _check_bounds(message.model_dump())
    return message


def _check_bounds(value: object) -> None:
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list | tuple):
        for inner in value:
            _check_bounds(inner)
    elif isinstance(value, str) and len(value) > MAX_TEXT_LENGTH:
        raise ValueError(f"a text has {len(value)} characters; the limit is {MAX_TEXT_LENGTH}")
    elif isinstance(value, int | float) and abs(value) > MAX_NUMBER:
        raise ValueError(f"a number is beyond the limit of {MAX_NUMBER:g}")
