"""WFDB records, the form of PhysioNet, through its own library. A record is opened by its header."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wheezewatch.devices.files.container import Block, Container, Track

_BLOCK_SAMPLES = 1 << 18
_BITS = {"8": 8, "80": 8, "212": 12, "310": 32 / 3, "311": 32 / 3, "24": 24, "32": 32}
_BITS |= dict.fromkeys(["16", "61", "160"], 16)


class WfdbRecord(Container):
    """The library calls the samples of one instant a frame. A fast signal has several in each."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            import wfdb
        except ImportError:
            raise self.fault("is a WFDB record; to read it, install wheezewatch[wfdb]") from None
        # The library would take such a name for a chain of URLs. Names inside a header can hold no folder.
        self._name = str(path.absolute().with_suffix(""))
        if "::" in self._name:
            raise self.fault("has '::' in its path, which the WFDB library cannot take; rename it")
        try:
            header = wfdb.rdheader(self._name, rd_segments=True)
            signals = next(filter(None, getattr(header, "segments", [header])))
            self._frame_hz, self._per_frame = float(header.fs), [int(n) for n in signals.samps_per_frame]
            self.tracks = [
                Track(at + 1, signals.sig_name[at] or "", signals.units[at], self._frame_hz * count)
                for at, count in enumerate(self._per_frame)
            ]
            held = self._held_frames(header) if signals is header else None
            self._stated = bool(header.sig_len)
            self._frames = min(each for each in (header.sig_len or None, held) if each is not None)
            self.duration_s = self._frames / self._frame_hz
        except FileNotFoundError as error:
            raise self.fault(f"needs the file {Path(error.filename).name}, which is not beside it") from None
        except Exception:  # What the library raises depends on the line at which it stumbles.
            raise self.fault("is not a WFDB header, or a damaged one") from None
        if self._stated and self._frames < header.sig_len:
            self.warn_of_cut(header.sig_len / self._frame_hz)
        elif held and (held - self._frames) / self._frame_hz > 1:
            self.warn(
                f"states {self.duration_s:.1f} s, but its signals last {held / self._frame_hz:.1f} s; "
                "to have the rest read, correct the length in its first line"
            )

    def _held_frames(self, header: Any) -> int | None:
        """By the sizes of the files, unless they are compressed."""
        bits: Counter[str] = Counter()
        room = {}
        for name, form, count, offset in zip(
            header.file_name, header.fmt, header.samps_per_frame, header.byte_offset, strict=True
        ):
            room[name] = max(0, self.path.with_name(name).stat().st_size - (offset or 0))
            bits[name] += _BITS.get(form, 0) * count
        return min((int(8 * room[name] / bits[name]) for name in room if bits[name]), default=None)

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        import wfdb

        channels = [track.number - 1 for track in tracks]
        per_frame = self._per_frame[channels[0]]
        # Without a stated length, the library reads only to the end.
        step = max(1, _BLOCK_SAMPLES // sum(self._per_frame)) if self._stated else self._frames
        for first in range(start // per_frame, self._frames, step):
            last = min(first + step, self._frames) if self._stated else None
            try:
                signals = wfdb.rdrecord(self._name, first, last, channels, smooth_frames=False).e_p_signal
            except Exception:
                self.warn(f"has signals that cannot be read after {first / self._frame_hz:.1f} s")
                return
            yield first * per_frame, np.column_stack(signals)
