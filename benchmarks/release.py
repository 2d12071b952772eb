"""The first release, as a peer to measure against. It is taken from this clone's history."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

FIRST_RELEASE = "b520c70"
_ROOT = Path(__file__).parents[1]


def first_release() -> dict[str, str]:
    """An environment in which this Python imports the first release as `wheezewatch`."""
    folder = _ROOT / "build" / FIRST_RELEASE
    if not folder.is_dir():
        command = ["git", "archive", FIRST_RELEASE, "dsp", "devices", "stream", "dashboard", "cli"]
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command, cwd=_ROOT))) as archive:
            archive.extractall(folder / "wheezewatch", filter="data")
    return os.environ | {"PYTHONPATH": str(folder)}
