"""Picks one column of numbers out of whatever a microcontroller prints."""

import re

_LONGEST_LINE = 256
_LINES_TO_TRUST = 3
_LINE_END = re.compile(rb"[\r\n]")
_NUMBER = re.compile(r"(?<![\w.])[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?")


class LineParser:
    """Readings are the lines that look like those before them, numbers aside.

    That rule passes "512,0.31" and "Flow: 0.31 slm", and drops banners, half lines and noise on the wire.
    """

    def __init__(self, column: int) -> None:
        self.last_line = ""
        self._column = column
        self._unfinished = b""
        self._trusted_shape: str | None = None
        self._shape = ""
        self._repeats = 0

    def feed(self, received: bytes) -> list[float]:
        *lines, unfinished = _LINE_END.split(self._unfinished + received)
        self._unfinished = unfinished[: _LONGEST_LINE + 1]
        readings = (self._read(line) for line in lines if line and len(line) <= _LONGEST_LINE)
        return [reading for reading in readings if reading is not None]

    def _read(self, line: bytes) -> float | None:
        self.last_line = text = line.decode("ascii", "replace")
        if ";" in text:
            text = text.replace(",", ".")
        numbers = _NUMBER.findall(text)
        if len(numbers) < self._column:
            return None
        shape = "".join(_NUMBER.sub("0", text).split())
        self._repeats = self._repeats + 1 if shape == self._shape else 1
        self._shape = shape
        if self._repeats >= _LINES_TO_TRUST:
            self._trusted_shape = shape
        return float(numbers[self._column - 1]) if shape == self._trusted_shape else None
