"""What a gateway can be sent."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, ValidationError

from wheezewatch.stream.findings import Priority, Record
from wheezewatch.stream.service.actions import MAX_STANDBY_S

Actor = Annotated[str, Field(min_length=1, max_length=64, description="who asks, for the audit trail")]


class Acknowledge(Record):
    """With a `priority` or `reminders`, it holds only while the alert's have not risen above them."""

    type: Literal["acknowledge"] = "acknowledge"
    alert: str = Field(max_length=64, description="the alert's id")
    priority: Priority | None = None
    reminders: int | None = Field(None, ge=0)
    actor: Actor = "unknown"


class Standby(Record):
    """Holds the bed's alerts back for a time. Zero ends the standby."""

    type: Literal["standby"] = "standby"
    duration_s: float = Field(ge=0, le=MAX_STANDBY_S)
    actor: Actor = "unknown"


class Resend(Record):
    """Asks again for a lane's records after a sequence number. It changes nothing, and is always obeyed."""

    type: Literal["resend"] = "resend"
    lane: Literal["alert", "event", "minute", "gap", "series", "sound"]
    after: int = Field(ge=0)


Command = Acknowledge | Standby | Resend

_COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="type")])


def parse_command(payload: bytes) -> Command:
    """Raises `ValueError`."""
    return _COMMAND.validate_json(payload)


def one_line(error: ValueError) -> str:
    """Why a payload was refused, fit for a log."""
    if not isinstance(error, ValidationError):
        return str(error)
    fault = error.errors()[0]
    return repr(f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}".removeprefix(": ")[:200])
