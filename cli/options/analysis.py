"""The options that `analyze` and `view` share."""

from pathlib import Path
from typing import Annotated

import typer

Together = Annotated[bool, typer.Option("--together", help="The files are the sites of one take.")]
Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A configuration, for its analysis and alerts tables.")
]
Sensitivity = Annotated[str | None, typer.Option(metavar="low|normal|high", help="Of the detector.")]
