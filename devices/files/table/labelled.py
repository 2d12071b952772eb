"""Lines in which each value has its label, as Arduino's plotter takes them: `Flow:1.2,Pressure:5`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from wheezewatch.devices.files.table.cells import is_unit
from wheezewatch.devices.files.table.exports import Export
from wheezewatch.devices.files.table.headings import split_heading
from wheezewatch.devices.files.table.lines import split_stamp

_LONGEST_LINE = 512
_WRAPPING = str.maketrans("", "", "\"'{}")  # a spreadsheet's quotes, or those of JSON
_PAIR = re.compile(
    r"[\s,;|]*(?P<label>[^\W\d][^:=,;|\t]{0,40}?) ?[:=] *(?P<value>[+-]?[\d.]+(?:e[+-]?\d+)?|nan|-?inf|ovf)"
    r"(?: ?(?P<unit>[^\s\d:=,;|.][^\s:=,;|]{0,15})(?=\s*(?:[,;|\t]|$)| +[^\s:=(\[]))?(?=[\s,;|]|$)",
    re.I,
)


def _pairs(text: str) -> list[re.Match[str]]:
    """None at all, unless the line holds nothing else."""
    pairs, at, text = [], 0, text.translate(_WRAPPING)
    while len(text) <= _LONGEST_LINE and (pair := _PAIR.match(text, at)):
        pairs.append(pair)
        at = pair.end()
    return [] if text[at:].strip(" \t\n,;|") else pairs


def find_labels(lines: Sequence[str]) -> tuple[tuple[str, ...], Export] | None:
    """The labels, if most lines have some, and the columns that `as_table` makes of them."""
    rows = [_pairs(split_stamp(line)[1]) for line in lines if line.strip()]
    if sum(map(bool, rows)) <= 0.6 * len(rows):
        return None
    units = {pair["label"]: pair["unit"] or "" for row in rows for pair in row}
    counts = Counter(pair["label"] for row in rows for pair in row)
    # A line that began before the log did has only the end of its first label.
    labels = tuple(label for label, count in counts.items() if count > 1)
    channels = ((label, units[label]) if is_unit(units[label]) else split_heading(label) for label in labels)
    return (labels, Export(0, tuple(channels))) if labels else None


def as_table(lines: Iterable[str], labels: Sequence[str]) -> Iterator[str]:
    """Each line as cells between tabs: its stamp, if any, and a value or nothing for each label."""
    for line in lines:
        stamp, text = split_stamp(line)
        values = {pair["label"]: pair["value"] for pair in _pairs(text)}
        cells = [values.get(label, "") for label in labels]
        yield "\t".join([stamp, *cells]) + "\n" if any(cells) else "\n"
