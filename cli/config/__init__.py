"""The configuration file."""

import sys
from pathlib import Path

from platformdirs import user_config_path, user_data_path


def default_data_dir() -> Path:
    return user_data_path("wheezewatch", appauthor=False)


def default_config_file() -> Path:
    """Where `setup` writes, unless it is told otherwise."""
    return user_config_path("wheezewatch", appauthor=False) / "wheezewatch.toml"


def given_or_set_up(path: Path | None) -> Path | None:
    """The configuration that was named, or else the one that `setup` wrote, if there is one."""
    if path is None and (usual := default_config_file()).is_file():
        print(f"Using {usual}", file=sys.stderr)
        return usual
    return path
