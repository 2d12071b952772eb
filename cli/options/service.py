"""The options that the commands which run or check the service share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_BED = "bed-1"  # `analyze` uses it too, so that its events have the ids of a live replay

ConfigFile = Annotated[Path | None, typer.Argument(metavar="CONFIG.toml", help="The configuration.")]
Host = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Where to serve the pages.  [default: 127.0.0.1]")
]
Port = Annotated[int | None, typer.Option(metavar="NUMBER", help="0 takes any free port.  [default: 8000]")]
DataDir = Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where the history is kept.")]
Age = Annotated[
    str | None,
    typer.Option(metavar="adult|child|infant", help="Sets the alerts' limits, unless a bed has its own."),
]
Microphone = Annotated[
    str | None, typer.Option(metavar="NAME", help="A microphone, as `wheezewatch devices` lists it.")
]
Notify = Annotated[
    list[str] | None,
    typer.Option(metavar="URL", help="Send alerts to a phone, by an Apprise URL. Repeat it for several."),
]
Speaker = Annotated[
    str | None,
    typer.Option(metavar="[NAME]", help="Sound alerts here, on the usual output or the one named."),
]
Nats = Annotated[
    str | None, typer.Option(metavar="URL", help="A ward's NATS servers, such as tls://nats-1,tls://nats-2.")
]
