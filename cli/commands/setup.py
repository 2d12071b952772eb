"""`wheezewatch setup`."""

from pathlib import Path
from typing import Annotated

import typer

from wheezewatch.cli.options.service import Age, DataDir, Microphone, Notify, Speaker


def setup(
    config: Annotated[
        Path | None,
        typer.Argument(metavar="CONFIG.toml", help="What to write or change, if not the usual one."),
    ] = None,
    mic: Microphone = None,
    age: Age = None,
    notify: Notify = None,
    speaker: Speaker = None,
    heartbeat: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A service that notices when the monitor stops."),
    ] = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="HOST", help="Open the pages to the network, which calls this computer HOST."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Of the pages.  [default: the first free from 8000]")
    ] = None,
    data_dir: DataDir = None,
    service: Annotated[
        bool, typer.Option("--service", help="Start the monitor now, and whenever the computer starts.")
    ] = False,
    no_questions: Annotated[
        bool, typer.Option("--no-questions", help="Take only these options, keep the rest, and send no test.")
    ] = False,
) -> None:
    """Set up one bed with one microphone, by a few questions. Run it again to change an answer."""
    from wheezewatch.cli.config import default_config_file
    from wheezewatch.cli.installing.wizard import Given, set_up

    given = Given(mic, age, notify or [], speaker, heartbeat, address, port, data_dir, service)
    set_up(config or default_config_file(), given, ask=not no_questions)
