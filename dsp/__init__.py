"""Signal processing: arrays in, arrays out. No I/O and no clock."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wheezewatch.dsp.modes import Decomposition, ceemd, ceemdan, eemd, emd, iceemdan, memd, na_memd

__all__ = ["Decomposition", "ceemd", "ceemdan", "eemd", "emd", "iceemdan", "memd", "na_memd"]


def __getattr__(name: str) -> object:
    # On first use, so that a command that needs no numba does not wait for it.
    if name in __all__:
        return getattr(importlib.import_module("wheezewatch.dsp.modes"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
