"""How a gateway is set up."""

from dataclasses import dataclass

from wheezewatch.stream.outlets.outbox import MAX_BACKLOG

STATUS_EVERY_S = 20.0


@dataclass(frozen=True)
class GatewaySettings:
    """`discovery_prefix` is Home Assistant's, or None if it is not to be told."""

    commands: bool = False
    vitals_every_s: float = 5.0
    backlog: int = MAX_BACKLOG
    discovery_prefix: str | None = None
