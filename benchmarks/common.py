"""What every benchmark needs: the recordings, the machine's name and a table."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def data_folder() -> Path:
    folder = Path(os.environ.get("WHEEZEWATCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        sys.exit(f"there are no recordings in {folder}; set WHEEZEWATCH_DATA to their folder")
    return folder


def cpu_name() -> str:
    from llvmlite import binding

    features = binding.get_host_cpu_features()
    vectors = next((name for name in ("avx512f", "avx2", "neon") if features.get(name)), "128-bit vectors")
    return f"{platform.machine()} {binding.get_host_cpu_name()} ({vectors}), {os.cpu_count()} cores"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, ready for the docs."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
