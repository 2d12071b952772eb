"""Text files in whatever encoding they were saved."""

import codecs
from pathlib import Path
from typing import TextIO

from wheezewatch.devices.files.container import reading
from wheezewatch.devices.frame import SourceError

_SAMPLE_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_WESTERN_SIGNS = frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœµ°²³·\N{EN DASH}\N{NO-BREAK SPACE}")
_CONTROL_CODES = frozenset(map(chr, range(32))) - set("\t\n\r\f\x1a\x1b")


def _usualness(signs: str) -> int:
    """A capital counts for less than a small letter."""
    return sum((sign in _WESTERN_SIGNS) + (sign.lower() in _WESTERN_SIGNS) for sign in signs)


def guess_encoding(head: bytes) -> str | None:
    """The encoding of a file that begins with `head`, or None if it is not text.

    A legacy code page is not marked, so the Western one that gives the most usual letters is taken. Digits
    and units are the same in all of them; only a label can come out wrong.
    """
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4 and b"\0\0\0" not in head:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
            encoding = "utf-8"
        except UnicodeDecodeError:
            high = bytes(byte for byte in head if byte > 127)
            encoding = max(
                _WESTERN_CODE_PAGES,
                key=lambda page: _usualness(high.decode(page, "replace")),
            )
    # A power cut can leave zeros at the end of a file that is text until then.
    start = head.decode(encoding, "replace").rstrip("\0")[:4096]
    is_text = sum(sign in _CONTROL_CODES for sign in start) <= len(start) / 50
    return encoding if is_text and (start or not head.startswith(b"\0")) else None


def open_text(path: Path) -> TextIO:
    """Open for reading, with any kind of line end turned into a line feed."""
    with reading(path):
        with path.open("rb") as file:
            encoding = guess_encoding(file.read(_SAMPLE_BYTES))
        if encoding is None:
            raise SourceError(f"{path.name} is not a text file")
        return path.open(encoding=encoding, errors="replace")


def read_text(path: Path) -> str:
    with open_text(path) as file, reading(path):
        return file.read().lstrip("\N{BYTE ORDER MARK}").rstrip("\x1a\0")
