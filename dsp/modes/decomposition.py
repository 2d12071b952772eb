"""What every decomposition returns."""

from collections.abc import Iterable
from dataclasses import dataclass

from wheezewatch.dsp.arrays import Floats


@dataclass(frozen=True, eq=False)
class Decomposition:
    """`imfs` are modes x samples, fastest first, and `residue` is the trend. Both are in the signal's unit.

    For a signal of several channels they are modes x channels x samples, and channels x samples.
    """

    imfs: Floats
    residue: Floats

    def reconstruct(self, modes: Iterable[int] | None = None, *, residue: bool = True) -> Floats:
        """The sum of the chosen modes (counted from 0; all by default), with or without the trend."""
        total: Floats = (self.imfs if modes is None else self.imfs[list(modes)]).sum(axis=0)
        return total + self.residue if residue else total
