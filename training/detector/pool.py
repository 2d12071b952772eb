"""Examples as the networks see them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from training.detector.examples import LENGTH, Example
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.instantaneous import demodulate
from wheezewatch.dsp.listening.networks.judge import AFTER_FRAMES, BEFORE_FRAMES
from wheezewatch.dsp.listening.pictures import BINS, FRAMES, PLANES, Painter, concentration
from wheezewatch.dsp.listening.windows import HOP, MARGIN, WINDOW
from wheezewatch.dsp.modes.window import ModeSettings, decompose_window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

GRAIN = 1 / 22  # of a picture that is kept in bytes


def _in_bytes(picture: Floats) -> NDArray[np.int8]:
    return np.rint(picture / GRAIN).clip(-127, 127).astype(np.int8)


@dataclass
class Painted:
    """The modes cost far more than the spectra, so they are sifted only where the judge comes to look."""

    example: Example
    picture: NDArray[np.int8]
    sifted: dict[int, NDArray[np.int8]] = field(default_factory=dict)

    @classmethod
    def of(cls, example: Example) -> "Painted":
        example.sound, painter = np.pad(example.sound, MARGIN, "reflect"), Painter()
        hops = [painter.paint(example.sound[start : start + WINDOW]) for start in range(0, LENGTH, HOP)]
        return cls(example, _in_bytes(np.concatenate(hops)))

    def around(self, frame: int) -> Floats:
        """The judge's picture. It is blank beyond the ends, as it is at the ends of a stream."""
        first = frame - BEFORE_FRAMES
        start, stop = max(first, 0), min(frame + AFTER_FRAMES, len(self.picture))
        hops = range(start // FRAMES, -(-stop // FRAMES))
        modes = np.concatenate([self._modes(hop) for hop in hops])[start % FRAMES :][: stop - start]
        seen = np.zeros((BEFORE_FRAMES + AFTER_FRAMES, BINS, PLANES + 1), np.float32)
        seen[start - first : stop - first] = np.dstack([self.picture[start:stop], modes])
        return seen * np.float32(GRAIN)

    def _modes(self, hop: int) -> NDArray[np.int8]:
        if hop not in self.sifted:
            sound = self.example.sound[hop * HOP : hop * HOP + WINDOW]
            modes = decompose_window(sound, hop * HOP - MARGIN, ModeSettings())
            self.sifted[hop] = _in_bytes(concentration(demodulate(modes, ANALYSIS_RATE_HZ)))
        return self.sifted[hop]
