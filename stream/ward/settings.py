"""How to reach a ward. This module does not need the NATS client."""

import ssl
from dataclasses import dataclass, field


class WardError(Exception):
    """The servers turn us away, and waiting cannot cure it. The message is one sentence."""


@dataclass(frozen=True)
class WardSettings:
    """`urls` lead to one server or cluster. Wards with different names can share it.

    `capacity` is the most beds that a worker will hold. With five microphones each, the default takes about
    three quarters of a current core, which leaves time to catch up after a takeover.
    """

    urls: tuple[str, ...]
    name: str = "ward"
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    capacity: int = 8
