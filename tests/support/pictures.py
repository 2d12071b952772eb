"""Sound whose picture is known."""

import numpy as np

from support.beds import SOUND_HZ

FAINT_HZ = 680


def faint_over_low():
    """Four seconds of a low tone, and in the second of them a high one that is 44 dB fainter."""
    times_s = np.arange(4 * SOUND_HZ) / SOUND_HZ
    swell = np.sin(np.pi * (times_s - 1).clip(0, 1))
    return 0.3 * np.sin(2 * np.pi * 120 * times_s) + 0.002 * swell * np.sin(2 * np.pi * FAINT_HZ * times_s)
