"""The results of `analyze`, for a spreadsheet: a row for each recording."""

import json
from typing import get_args

from wheezewatch.cli.batch import Result
from wheezewatch.dashboard.export.tables import csv_line
from wheezewatch.dsp.listening.results import SoundKind
from wheezewatch.stream.offline.gathering import counts_of

COLUMNS = (
    "file",
    "duration_s",
    "usable_s",
    "wheeze_rate",
    "events",
    "isolated_events",
    "breathing_rate_per_min",
    "breathing_source",
    "heart_rate_per_min",
    *(f"{kind}_sounds" for kind in get_args(SoundKind)),
    "alerts",
    "warnings",
    "error",
    "version",
    "model",
    "settings",
)
HEADER = ",".join(COLUMNS)


def row_of(result: Result) -> str:
    """A cell is empty where its figure is not known, as counts are when no sound could be used."""
    cells = {"file": result["file"], "error": result["error"]} if "error" in result else _cells(result)
    line = csv_line(cells.get(name) for name in COLUMNS).removesuffix("\r\n")
    return line.encode(errors="backslashreplace").decode()  # A file's name need not be UTF-8.


def _cells(result: Result) -> Result:
    counts = counts_of(result["events"], result["sounds"], result["alerts"])
    heard = {f"{kind}_sounds": counts["sounds"][kind] for kind in get_args(SoundKind)} | counts
    if result["wheeze_rate"] is None:
        heard = dict.fromkeys(heard)
    words = {
        "alerts": " ".join(counts["alerts"]),
        "warnings": " | ".join(result["warnings"]),
        "settings": json.dumps(result["settings"]),
    }
    return result | heard | words
