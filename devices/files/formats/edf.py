"""EDF, EDF+ and BDF (Kemp and Olivan, 2003).

Read here record by record, since edfio holds a whole BDF in memory and closes the gaps of an EDF+D.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wheezewatch.devices.files.container import Block, Container, Track
from wheezewatch.devices.files.text import guess_encoding
from wheezewatch.dsp.arrays import Floats, Integers

_HEADER_BYTES = 256
_BLOCK_BYTES = 1 << 18
_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filtering": 80,
    "samples": 8,
}
_MOST_SIGNALS = 9999  # the field has four characters, but they can also spell 1e9
_ONSET = re.compile(rb"[+-]\d{1,9}(\.\d*)?")


def _text(field: bytes) -> str:
    field = field.strip(b" \0")
    return field.decode(guess_encoding(field + b" ") or "latin-1", "replace")


def _number(field: bytes) -> float:
    value = float(_text(field).replace(",", "."))
    if not (value == 0 or 1e-30 < abs(value) < 1e30):
        raise ValueError(field)
    return value


class EdfFile(Container):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            promised_records = self._read_header()
        except (ValueError, ZeroDivisionError):
            raise self.fault("has an EDF header that is damaged or cut off") from None
        if not self.tracks:
            raise self.fault("holds only annotations, or signals without a scale, and nothing to analyse")
        with path.open("rb") as file:
            self._records = self._count_records(file, promised_records)
            self.duration_s = self._records * self._record_s
            if self._has_gaps and self._records:
                self._first_s = self._onset_s(file, 0)
                if math.isnan(self._first_s):
                    raise self.fault("is damaged: its first record does not say when it starts")
                last_s = self._onset_s(file, self._records - 1) - self._first_s
                self.duration_s = max(self.duration_s, last_s + self._record_s)
        if self._records < promised_records:
            self.warn_of_cut(promised_records * self._record_s)
        elif 0 <= promised_records < self._records:
            self.warn("was not closed by its recorder; its header is ignored and all its records are read")

    def _count_records(self, file: BinaryIO, promised: int) -> int:
        """By the size of the file, since a recorder that is stopped leaves an old count, or zeros."""
        record_bytes, room = self._offsets[-1], self.path.stat().st_size - self._start
        records = room // record_bytes
        if 0 < promised * record_bytes < room:
            file.seek(self._start + promised * record_bytes)
            if file.read(8) in (b"0       ", b"\xffBIOSEMI"):
                self.warn_of_rest(room - promised * record_bytes)
                records = promised
        # Zeros are samples like any other, unless the header or the lack of a time says otherwise.
        while records > (max(promised, 0) if self._clock is None else 0):
            file.seek(self._start + (records - 1) * record_bytes)
            if file.read(record_bytes).strip(b"\0") and not (
                self._has_gaps and math.isnan(self._onset_s(file, records - 1))
            ):
                break
            records -= 1
        return records

    def _read_header(self) -> int:
        with self.path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
            count = int(_number(header[252:256]))
            if not 1 <= count <= _MOST_SIGNALS:
                raise ValueError(count)
            fields = {name: [file.read(size) for _ in range(count)] for name, size in _FIELD_BYTES.items()}
        self._start = _HEADER_BYTES * (count + 1)
        self._width = 3 if header[0] == 0xFF else 2
        self._record_s = _number(header[244:252])
        samples = [int(_number(field)) for field in fields["samples"]]
        if min(samples) < 0 or not any(samples) or self.path.stat().st_size < self._start:
            raise ValueError(samples)
        self._offsets = [0, *accumulate(self._width * number for number in samples)]
        self._clock: int | None = None
        self._scales: dict[int, tuple[float, float]] = {}
        for signal, label in enumerate(map(_text, fields["label"])):
            if label.endswith("DF Annotations"):
                self._clock = signal if self._clock is None else self._clock
            elif samples[signal] and self._record_s > 0:
                own = {name: values[signal] for name, values in fields.items()}
                self._add_track(signal + 1, own, samples[signal] / self._record_s)
        self._has_gaps = self._clock is not None and header[195:197] == b"+D"
        return int(_number(header[236:244]))

    def _add_track(self, number: int, fields: dict[str, bytes], rate_hz: float) -> None:
        label = _text(fields["label"])
        try:
            low, high, digital_low, digital_high = (
                _number(fields[name])
                for name in ("physical_min", "physical_max", "digital_min", "digital_max")
            )
            gain = (high - low) / (digital_high - digital_low)
        except (ValueError, ZeroDivisionError):
            self.warn(f"gives no scale for its channel {number} {label!r}, which is passed over")
            return
        self._scales[number] = gain, low - gain * digital_low
        full_scale = max(abs(low), abs(high)) or 1.0
        self.tracks.append(Track(number, label, _text(fields["unit"]), rate_hz, full_scale))

    def _onset_s(self, file: BinaryIO, record: int) -> float:
        """NaN if the record does not say."""
        assert self._clock is not None
        file.seek(self._start + record * self._offsets[-1] + self._offsets[self._clock])
        onset = _ONSET.match(file.read(32))
        return float(onset[0]) if onset else math.nan

    def _record_before(self, file: BinaryIO, time_s: float) -> int:
        if not self._has_gaps:
            return max(0, int(time_s / self._record_s) - 1)

        def is_late(record: int) -> bool:
            return not self._onset_s(file, record) - self._first_s <= time_s

        return max(0, bisect_left(range(self._records), True, key=is_late) - 1)

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        record_bytes, rate_hz = self._offsets[-1], tracks[0].rate_hz
        together = 1 if self._has_gaps else max(1, _BLOCK_BYTES // record_bytes)
        with self.path.open("rb") as file:
            first = self._record_before(file, start / rate_hz) if start else 0
            index = first * round(self._record_s * rate_hz)
            for record in range(first, self._records, together):
                if self._has_gaps:
                    if math.isnan(onset_s := self._onset_s(file, record)):
                        self.warn("has records that do not say when they start, which are left out")
                        continue
                    stated = round((onset_s - self._first_s) * rate_hz)
                    index = stated if stated > index + 1 else index
                file.seek(self._start + record * record_bytes)
                raw = file.read(count := min(together, self._records - record) * record_bytes)
                if len(raw) < count:
                    raise self.fault("became shorter while it was read")
                records = np.frombuffer(raw, np.uint8).reshape(-1, record_bytes)
                samples = np.column_stack([self._decode(records, track.number) for track in tracks])
                yield index, samples
                index += len(samples)

    def _decode(self, records: Integers, number: int) -> Floats:
        raw = records[:, self._offsets[number - 1] : self._offsets[number]].reshape(-1, self._width)
        # Filled from the top, so that the shift back down carries the sign.
        wide = np.zeros((len(raw), 4), np.uint8)
        wide[:, 4 - self._width :] = raw
        digital = wide.view("<i4")[:, 0] >> 8 * (4 - self._width)
        gain, offset = self._scales[number]
        values: Floats = digital * gain + offset
        return values
