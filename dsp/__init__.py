"""Signal processing: arrays in, arrays out. No I/O and no clock."""

from typing import TYPE_CHECKING

from wheezewatch.dsp.lazy import lazy_names

__all__ = ["Decomposition", "ceemd", "ceemdan", "eemd", "emd", "iceemdan", "memd", "na_memd"]

if TYPE_CHECKING:
    from wheezewatch.dsp.modes import Decomposition, ceemd, ceemdan, eemd, emd, iceemdan, memd, na_memd
else:
    __getattr__, __dir__ = lazy_names(__name__, "modes")
