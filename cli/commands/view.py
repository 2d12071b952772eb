"""`wheezewatch view`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheezewatch.cli.options.analysis import Config, Sensitivity, Together
from wheezewatch.cli.options.recording import with_channel_options

if TYPE_CHECKING:
    from wheezewatch.devices import ChannelChoice


@with_channel_options
def view(
    choice: "ChannelChoice",
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]", help="Recordings, or folders of them. More can be dropped on the page."
        ),
    ] = None,
    together: Together = False,
    labels: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Where marks are saved; by default, `labels` in the data folder."
        ),
    ] = None,
    config: Config = None,
    sensitivity: Sensitivity = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="NUMBER", help="Of the page; 0 takes any that is free.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """See, play and label recordings, on a page that only this computer can reach."""
    from wheezewatch.cli.config import default_data_dir
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.viewing import show

    settings = load_config(config, {"analysis": {"sensitivity": sensitivity}}).monitor_settings()
    folder = (labels or default_data_dir() / "labels").absolute()
    show(files or [], choice, settings, together=together, labels=folder, port=port, browser=not no_browser)
