"""TOML as people type and save it."""

import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from wheezewatch.cli.errors import CommandError
from wheezewatch.devices.files.text import guess_encoding, read_text
from wheezewatch.devices.frame import SourceError

# What a word processor or a web page puts in place of spaces, quotes and the minus sign.
_SPACES = str.maketrans("\u00a0\u202f", "  ", "\u200b\ufeff")
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u2212", '"""\'\'-')
_BOOLEAN = re.compile(r"(?i)^([^=]*=\s*)(true|false)\b")
# Three digits after the comma could be thousands, so they are left to be refused.
_DECIMAL_COMMA = re.compile(r"^([^=]*=\s*-?\d+),(\d{1,2}|\d{4,})(?=\s*(#|$))")
_WINDOWS_PATH = re.compile(r'"([A-Za-z]:\\(?!\\)[^"\']*)"')

_INPUTS = ("zeromq", "microphone", "serial_flow", "lsl", "replay", "simulator")
_LISTS = {*_INPUTS, "notify", "files", "hosts", "channels"}
_WORDS = {"preset", "sensitivity", "detector", "edges", "method", "min_priority"}
_PATHS = {"data_dir", "files", "sender_keys_dir"}

log = logging.getLogger(__name__)


def read_tables(path: Path) -> dict[str, Any]:
    """Keys come in lower case with underscores, and paths start from the file's own folder."""
    try:
        # In a Windows path, \n and \t would pass for escapes without any error.
        lines = _WINDOWS_PATH.sub(r"'\1'", read_text(path).translate(_SPACES)).split("\n")
        _warn_of_code_page(path, lines)
        tables: dict[str, Any] = _tidy(_parse(lines), "", path.parent)
    except SourceError as error:
        raise CommandError(str(error)) from None
    except ValueError as error:
        raise CommandError(f"{path}: {error}") from None
    return tables


def _warn_of_code_page(path: Path, lines: list[str]) -> None:
    """A legacy code page can only be guessed, and a wrong guess would change a name or a folder."""
    encoding = guess_encoding(path.read_bytes()) or ""
    doubtful = [line.strip() for line in lines if not line.partition("#")[0].isascii()]
    if doubtful and not encoding.startswith("utf"):
        log.warning(
            "%s is not UTF-8, so it is read as %s. If this looks wrong, save it as UTF-8: %s",
            path,
            encoding,
            doubtful[0],
        )


def _parse(lines: list[str]) -> dict[str, Any]:
    """Only a line that is not valid as it stands is mended."""
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            where = re.search(r"at line (\d+)", str(error))
            index = int(where[1]) - 1 if where else len(lines) - 1
            if (mended := _mend(lines[index])) == lines[index]:
                key, has_value, _ = mended.partition("=")
                about = f" for {key.strip()[:40]!r}" if has_value else ""
                raise ValueError(f"not valid TOML{about}: {error}") from None
            lines[index] = mended


def _mend(line: str) -> str:
    if line.startswith("```"):  # copied along with an example
        return ""
    line = _BOOLEAN.sub(lambda found: found[1] + found[2].lower(), line.translate(_TYPOGRAPHY))
    return _WINDOWS_PATH.sub(r"'\1'", _DECIMAL_COMMA.sub(r"\1.\2", line))


def _tidy(value: Any, key: str, folder: Path) -> Any:
    if isinstance(value, list):
        return [_tidy(each, key, folder) for each in value]
    if isinstance(value, dict) and key == "beds":
        return {name: _tidy(bed, "", folder) for name, bed in value.items()}
    if isinstance(value, dict):
        table = {}
        for written, inner in value.items():
            if (name := written.strip().lower().replace("-", "_")) in table:
                raise ValueError(f"{name} is given twice")
            single = name in _LISTS and not isinstance(inner, list)
            table[name] = _tidy([inner] if single else inner, name, folder)
        return table
    if isinstance(value, str) and (key in _PATHS or key.endswith("_file")):
        return folder / Path(value.strip()).expanduser()
    return value.strip().lower() if isinstance(value, str) and key in _WORDS else value
