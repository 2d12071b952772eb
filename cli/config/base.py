"""What every table of the configuration shares."""

import os
from pathlib import Path

from pydantic import BaseModel, ConfigDict, SecretStr

from wheezewatch.devices.files.text import read_text
from wheezewatch.devices.frame import SourceError


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


def read_secret(variable: str, file: Path | None) -> SecretStr | None:
    """From the environment, or else from a file. Secrets never stand in the configuration itself."""
    try:
        secret = os.environ.get(variable) or (None if file is None else read_text(file))
    except SourceError as error:
        raise ValueError(str(error)) from None
    return None if secret is None else SecretStr(secret.strip())
