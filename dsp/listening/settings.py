"""What can be chosen about the detection of CAS."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from wheezewatch.dsp.modes.window import ModeSettings

Sensitivity = Literal["low", "normal", "high"]


@dataclass(frozen=True)
class CasSettings:
    """`model` is a file that training wrote for this detector; without it, the shipped one is used.

    `rhythm_model` is the same for the rates. With `networks`, only that many of a format 1 model's are run.
    """

    detector: Literal["default", "published"] = "default"
    sensitivity: Sensitivity = "normal"
    edges: Literal["ridges", "hilbert", "spectrogram"] = "ridges"
    modes: ModeSettings = field(default_factory=ModeSettings)
    model: Path | None = None
    networks: int | None = None
    rhythm_model: Path | None = None

    @classmethod
    def light(cls) -> "CasSettings":
        """For small boards."""
        return cls(modes=ModeSettings(ensemble=16, sifts=4), networks=1)
