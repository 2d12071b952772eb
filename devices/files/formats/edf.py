"""EDF, EDF+ and BDF (Kemp and Olivan, 2003).

Read here record by record, since edfio holds a whole BDF in memory and closes the gaps of an EDF+D.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path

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
_ONSET = re.compile(rb"[+-]\d{1,9}(\.\d*)?")


def _text(field: bytes) -> str:
    field = field.strip(b" \0")
    return field.decode(guess_encoding(field + b" ") or "latin-1", "replace")


def _number(field: bytes) -> float:
    value = float(_text(field).replace(",", "."))
    if not np.isfinite(value):
        raise ValueError(field)
    return value


class EdfFile(Container):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            promised_records = self._read_header()
        except (ValueError, ZeroDivisionError):
            raise self.fault("has an EDF header that is damaged or cut off") from None
        self._records = (path.stat().st_size - self._start) // self._offsets[-1]
        if promised_records > 0:
            self._records = min(self._records, promised_records)
        if not self.tracks:
            raise self.fault("holds only annotations, and no signal to analyse")
        self.duration_s = self._records * self._record_s
        if self._records < promised_records:
            self.warn_of_cut(promised_records * self._record_s)
        if self._clock is not None and self._records:
            self.duration_s = self._onset_s(self._records - 1) - self._onset_s(0) + self._record_s

    def _read_header(self) -> int:
        with self.path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
            count = int(_number(header[252:256]))
            if count < 1:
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
                if self._clock is None and header[195:197] == b"+D":
                    self._clock = signal
            elif samples[signal] and self._record_s > 0:
                low, high, digital_low, digital_high = (
                    _number(fields[name][signal])
                    for name in ("physical_min", "physical_max", "digital_min", "digital_max")
                )
                gain = (high - low) / (digital_high - digital_low)
                self._scales[signal + 1] = gain, low - gain * digital_low
                unit, rate_hz = _text(fields["unit"][signal]), samples[signal] / self._record_s
                self.tracks.append(Track(signal + 1, label, unit, rate_hz, max(abs(low), abs(high)) or 1.0))
        return int(_number(header[236:244]))

    def _onset_s(self, record: int) -> float:
        assert self._clock is not None
        with self.path.open("rb") as file:
            file.seek(self._start + record * self._offsets[-1] + self._offsets[self._clock])
            if onset := _ONSET.match(file.read(32)):
                return float(onset[0])
        raise self.fault(f"is damaged: record {record + 1} does not say when it starts")

    def blocks(self, tracks: Sequence[Track], start: int = 0) -> Iterator[Block]:
        record_bytes, rate_hz = self._offsets[-1], tracks[0].rate_hz
        together = max(1, _BLOCK_BYTES // record_bytes) if self._clock is None else 1
        first_s = 0.0 if self._clock is None else self._onset_s(0)
        each = round(self._record_s * rate_hz)
        first = start // each if self._clock is None else 0
        index = first * each
        with self.path.open("rb") as file:
            file.seek(self._start + first * record_bytes)
            for record in range(first, self._records, together):
                raw = file.read(min(together, self._records - record) * record_bytes)
                records = np.frombuffer(raw, np.uint8).reshape(-1, record_bytes)
                if self._clock is not None:
                    stated = round((self._onset_s(record) - first_s) * rate_hz)
                    index = stated if stated > index + 1 else index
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
