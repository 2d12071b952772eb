"""One line of `doctor`'s answer."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Check:
    verdict: Literal["ok", "note", "FAILED"]
    topic: str
    text: str
