"""Numbers and clock times, as they are spelled in a cell."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from wheezewatch.devices.flow_units import litres_per_second
from wheezewatch.dsp.arrays import Floats

SECONDS_IN = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "seg"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\N{GREEK SMALL LETTER MU}s", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
    "days": 86_400.0,
}
_LONGEST_CELL = 64
_SPELLINGS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[., '])(?:\d{2,3}(?P=mark))*\d{3}(?P<rest>[.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(
    r"(?:(?P<date>.*?)[ T_])??(?:(?P<hour>\d{1,3}):)?(?P<minute>\d{1,2}):(?P<second>\d{2})"
    r"(?:[.,:](?P<fraction>\d+))? ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|[+-]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)
_WITH_UNIT = re.compile(r"[+-]?[\d.,]*\d ?([^\W\d].*)")
_MISSING = re.compile(r"[-.?]*|[+-]?(nan|inf)|#?n/?a|<na>|null|none|#\S+!", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _plain(cell: str) -> str:
    return (
        unicodedata.normalize("NFKC", cell[: _LONGEST_CELL * 4]).translate(_SPELLINGS).strip().strip("=\"'")
    )


def parse_number(cell: str, decimal_mark: str = ".") -> float:
    """The number, or NaN. `decimal_mark` only settles the likes of 1,234, which can be read either way."""
    text = _plain(cell)
    if len(text) > _LONGEST_CELL or "_" in text:
        return math.nan
    if text.endswith("-"):
        text = "-" + text[:-1]
    elif text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if (grouped := _GROUPED.fullmatch(text)) and not (_EITHER_WAY.fullmatch(text) and decimal_mark in text):
        text = text.replace(grouped["mark"], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def parse_numbers(cells: Sequence[str], decimal_mark: str) -> Floats:
    """`parse_number` for a column, and many times faster where the cells are plain."""
    joined = "\n".join(cells)
    if "_" not in joined and not (decimal_mark == "," and "." in joined):
        try:
            plain = joined.replace(",", ".").split("\n") if decimal_mark == "," else cells
            values = np.array([float(cell) if cell else math.nan for cell in plain])
            return np.where(np.isfinite(values), values, np.nan)
        except ValueError:
            pass
    numbers = {cell: parse_number(cell, decimal_mark) for cell in set(cells)}
    return np.array([numbers[cell] for cell in cells])


def shown_decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in one way only."""
    for text in map(_plain, cells):
        marks = [sign for sign in text if sign in ".,"]
        if marks and not _EITHER_WAY.fullmatch(text) and not math.isnan(parse_number(text)):
            repeated = marks.count(marks[-1]) > 1
            return {".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]
    return None


def parse_clock(cell: str) -> float:
    """Seconds since midnight, or since 1970 with an ISO date, or NaN.

    Other dates are ignored, since 01/02 is not the same day everywhere.
    """
    text = _plain(cell)
    clock = _CLOCK.fullmatch(text) if len(text) <= _LONGEST_CELL else None
    if clock is None or (clock["date"] and clock["hour"] is None):
        return math.nan
    hour = int(clock["hour"] or 0)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] in "pP")
    seconds = 3600 * hour + 60 * int(clock["minute"]) + float(f"{clock['second']}.{clock['fraction'] or 0}")
    if not _ISO_DATE.fullmatch(clock["date"] or ""):
        return seconds
    zone = clock["zone"] if (clock["zone"] or "z")[0] in "+-" else "Z"
    try:
        return datetime.fromisoformat(f"{clock['date']}T00:00{zone}").astimezone(UTC).timestamp() + seconds
    except (ValueError, OverflowError):
        return math.nan


def clock_period_s(cell: str) -> float:
    """After how long a clock like this one starts again. Spreadsheets often show only minutes and seconds."""
    clock = _CLOCK.fullmatch(_plain(cell))
    return 3600 if clock and clock["hour"] is None else 86_400


def is_unit(text: str) -> bool:
    return text.casefold() in SECONDS_IN or litres_per_second(text) is not None


def unit_in_cell(cell: str) -> str:
    """The unit of time or flow in the likes of "0.5 L/s", or nothing."""
    with_unit = _WITH_UNIT.fullmatch(cell.strip()[:_LONGEST_CELL])
    return with_unit[1] if with_unit and is_unit(with_unit[1]) else ""


def marks_missing(cell: str) -> bool:
    return _MISSING.fullmatch(_plain(cell)) is not None


def holds_value(cell: str) -> bool:
    return not (math.isnan(parse_number(cell)) and math.isnan(parse_clock(cell))) or bool(unit_in_cell(cell))
