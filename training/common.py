"""What training and the benchmarks share: the recordings' folder, and a table."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def data_folder() -> Path:
    folder = Path(os.environ.get("WHEEZEWATCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        sys.exit(f"there are no recordings in {folder}; set WHEEZEWATCH_DATA to their folder")
    return folder


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, ready for the docs."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
