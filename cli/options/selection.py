"""How `report` and `export` are told what they are about: a recording, or a part of the store."""

import re
import time
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

_UNITS_S = {"m": 60, "min": 60, "h": 3600, "d": 86_400}


def parse_time(text: str) -> float:
    """A local date and time, or a length of time before now."""
    if ago := re.fullmatch(r"(\d{1,4}(?:\.\d+)?) ?(m|min|h|d)", text.strip().lower()):
        return time.time() - float(ago[1]) * _UNITS_S[ago[2]]
    try:
        return datetime.fromisoformat(text.strip()).timestamp()
    except (ValueError, OverflowError):
        raise typer.BadParameter(
            f"{text!r} is not a time; write it as '2025-03-14 21:00', or 12h for 12 h ago"
        ) from None


Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE", help="Recordings, or folders of them, in place of what the monitor stored."
    ),
]
Together = Annotated[
    bool | None,
    typer.Option(
        "--together/--apart",
        help="Whether the files are the sites of one recording. [default: a folder's are apart]",
    ),
]
ConfigOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A configuration, for its data folder, analysis and alerts."),
]
Bed = Annotated[str | None, typer.Option(metavar="NAME", help="The bed, if there are several.")]
Period = Annotated[
    str | None, typer.Option(metavar="ID|PATIENT", help="The monitoring period. [default: the latest]")
]
Since = Annotated[
    float | None,
    typer.Option(metavar="TIME", parser=parse_time, help="Such as '2025-03-14 21:00', or 12h for 12 h ago."),
]
Until = Annotated[float | None, typer.Option(metavar="TIME", parser=parse_time, help="As for --since.")]
