"""The headers that laboratory programs put above their text exports."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest

from wheezewatch.devices.files.table.cells import SECONDS_IN, holds_value, parse_number
from wheezewatch.devices.files.table.headings import split_heading
from wheezewatch.devices.files.table.lines import split_lines

_PADDING = ' \t\n,;"'
_LABCHART_ROW = re.compile(
    r'"?(Interval|ExcelDateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|TopValue|BottomValue)'
    r'="?([\t;,]?)',
    re.I,
)
_STEP = re.compile(r"(\d[\d.,]*(?:e-?\d+)?) ?([^\W\d]+)(?:/sample)?", re.I)
_AUDACITY_RATE = re.compile(r"Sample Rate: (\d{1,7}) Hz", re.I)
_AUDACITY_COUNT = re.compile(r"Length processed: (\d{1,12}) samples", re.I)

Heading = tuple[str, str]  # a label and a unit


class ExportError(ValueError):
    """Its argument says what the file has, and what to do."""


@dataclass(frozen=True)
class Export:
    """What a header of so many `lines` says. `channels` are the last columns, and times may come before.

    With `even`, those times are only `rate_hz` rounded. `in_blocks` says that the header may come again.
    """

    lines: int
    channels: tuple[Heading, ...]
    rate_hz: float | None = None
    rows: int | None = None
    even: bool = False
    in_blocks: bool = False


def find_export(lines: Sequence[str]) -> Export | None:
    readers = _labchart, _biopac, _sensirion, _opensignals, _biosppy, _audacity
    return next(filter(None, (reader(lines) for reader in readers)), None)


def labchart_row(line: str) -> tuple[str, list[str]] | None:
    """The key and the cells of a line of LabChart's header."""
    if (row := _LABCHART_ROW.match(line)) is None:
        return None
    cells = line[row.end() :].rstrip("\n" + row[2]).split(row[2] or "\t")
    return row[1].lower(), [cell.strip(' "') for cell in cells]


def labchart_channels(rows: dict[str, list[str]]) -> tuple[Heading, ...]:
    """`Range= 2.000 L/s` is the end of the scale, and no factor. `UnitName=` is the calibrated unit."""
    cells = zip_longest(*(rows.get(key, ()) for key in ("channeltitle", "unitname", "range")), fillvalue="")
    return tuple((title, unit.strip("*") or scale.lstrip("0123456789., ")) for title, unit, scale in cells)


def _rate_hz(step: str) -> float | None:
    found = _STEP.fullmatch(step.strip(_PADDING))
    mark = "," if found and "." not in found[1] else "."
    step_s = parse_number(found[1], mark) * SECONDS_IN.get(found[2].casefold(), 0) if found else 0
    return float(f"{1 / step_s:.12g}") if 1e-7 < step_s < 1e7 else None


def _labchart(lines: Sequence[str]) -> Export | None:
    first = next((at for at, line in enumerate(lines) if labchart_row(line)), len(lines))
    header = list(takewhile(lambda line: labchart_row(line) or not line.strip(_PADDING), lines[first:]))
    rows = dict(filter(None, map(labchart_row, header)))
    if "channeltitle" not in rows:
        return None
    rate_hz = _rate_hz(rows.get("interval", [""])[0])
    return Export(first + len(header), labchart_channels(rows), rate_hz, in_blocks=True)


def _biopac(lines: Sequence[str]) -> Export | None:
    """A name, the step, the number of channels, two lines for each, and perhaps headings and counts."""
    texts = [line.strip(_PADDING) for line in lines]
    at = next((at for at, text in enumerate(texts[:8]) if text.lower().endswith("/sample")), len(texts))
    count = re.fullmatch(r"([1-9]\d?) channels?", "".join(texts[at + 1 : at + 2]), re.I)
    if count is None or (end := at + 2 + 2 * int(count[1])) + 2 > len(texts):
        return None
    channels = tuple(zip(texts[at + 2 : end : 2], texts[at + 3 : end : 2], strict=True))
    rows = None
    if re.search(r"\bCH\d", texts[end], re.I):
        end += 1
        counts = re.split(r'[\s,;"]+', texts[end])
        if len(counts) == len(channels) and all(re.fullmatch(r"\d{1,12}", cell) for cell in counts):
            rows, end = max(map(int, counts)), end + 1
    return Export(end, channels, _rate_hz(texts[at]), rows, even=True)


def _sensirion(lines: Sequence[str]) -> Export | None:
    """The last comment describes each column, and the headings follow. A spreadsheet may have saved them."""
    for at, line in enumerate(lines[:-1]):
        if re.match(r'"?# ?(\w+=[^,\t]*,)*Type=', line) and not lines[at + 1].startswith(("#", '"#')):
            delimiter = max("\t;,", key=lines[at + 1].count)
            described, names = split_lines([line.strip(), lines[at + 1].strip()], delimiter)
            columns = [dict(re.findall(r"\b(\w+)=([^,]*)", cell)) for cell in described]
            if len(names) == len(columns) > 1 and not any(map(holds_value, names)):
                channels = (
                    (f"{column.get('Signal', '')} {name}".strip(), column.get("Unit", ""))
                    for name, column in zip(names, columns, strict=True)
                )
                return Export(at + 2, tuple(channels))
    return None


def _opensignals(lines: Sequence[str]) -> Export | None:
    """A line of JSON describes each device. Its columns are a count, digital lines, and then its sensors."""
    at = next((at for at, line in enumerate(lines[:8]) if line.startswith("# EndOfHeader")), 0)
    try:
        devices = sorted(json.loads(lines[at - 1][1:]).values(), key=lambda each: each.get("position", 0))
        channels: list[Heading] = []
        for device in devices:
            labels = device["label"]
            channels += [("row", "")] * (len(device["column"]) - len(labels))
            for label, sensor in zip(labels, device.get("sensor") or [""] * len(labels), strict=True):
                channels.append((f"{sensor.removeprefix('RAW').partition('BIT')[0]} {label}".strip(), ""))
        return Export(at + 1, tuple(channels), _rate_hz(f"{1 / devices[0]['sampling rate']} s"))
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError):
        return None


def _biosppy(lines: Sequence[str]) -> Export | None:
    header = list(takewhile(lambda line: line.startswith("#") or not line.strip(_PADDING), lines))
    stated = {key: value.strip(_PADDING) for key, value in re.findall(r"# (.+?):=(.*)", "".join(header))}
    if (
        len(header) == len(lines)
        or not 0 < (rate_hz := parse_number(stated.get("Sampling Rate (Hz)", ""))) <= 1e6
    ):
        return None
    labels, width = stated.get("Labels", "").split("\t"), len(lines[len(header)].split())
    return Export(
        len(header), tuple(map(split_heading, labels if len(labels) == width else [""] * width)), rate_hz
    )


def _audacity(lines: Sequence[str]) -> Export | None:
    header = list(takewhile(lambda line: re.search(r"[^\W\deE]", line) or not line.strip(_PADDING), lines))
    text = "".join(header)
    rate, count = _AUDACITY_RATE.search(text), _AUDACITY_COUNT.search(text)
    if not (rate and int(rate[1]) and (count or "sample values on" in text.lower())):
        return None
    if "dB scale" in text:
        raise ExportError("has its samples in dB, without their signs; export them on the linear scale")
    stereo = "(stereo)" in text
    if stereo and "same line" not in text.lower():
        raise ExportError("has its two channels in one column; export it with 'L-R on Same Line', or as WAV")
    channels = (("left", ""), ("right", "")) if stereo else (("", ""),)
    return Export(len(header), channels, float(rate[1]), int(count[1]) if count else None, even=True)
