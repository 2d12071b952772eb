"""What every table of the configuration shares."""

import os
import secrets
from pathlib import Path

from pydantic import BaseModel, ConfigDict, SecretStr

from wheezewatch.devices.files.text import read_text
from wheezewatch.devices.frame import SourceError


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        protected_namespaces=(),  # or pydantic 2.9 warns of `model_file`
    )


def read_secret(variable: str, file: Path | None) -> SecretStr | None:
    """From the environment, or else from a file. Secrets never stand in the configuration itself."""
    try:
        secret = os.environ.get(variable) or (None if file is None else read_text(file))
    except SourceError as error:
        raise ValueError(str(error)) from None
    return None if secret is None else SecretStr(secret.strip())


def write_secret(path: Path, secret: str | None = None) -> bool:
    """A new token, unless a `secret` is given, for its owner's eyes only. False if the file exists."""
    try:
        descriptor = os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600)
    except FileExistsError:
        return False
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write((secret or secrets.token_urlsafe(24)) + "\n")
    return True
