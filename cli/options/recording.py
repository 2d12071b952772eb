"""The options that every command with a recording has."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wheezewatch.cli.errors import CommandError

if TYPE_CHECKING:
    from wheezewatch.devices import ChannelChoice


def _choose(
    sound_channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|NUMBER", help="A channel that holds breath sound. Repeat it for several."),
    ] = None,
    name: Annotated[
        list[str] | None,
        typer.Option(metavar="SITE", help="What to call each sound channel, in order, such as trachea."),
    ] = None,
    flow: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A file with the airflow that goes with the sound.")
    ] = None,
    flow_channel: Annotated[
        str | None, typer.Option(metavar="NAME|NUMBER", help="The channel that holds airflow.")
    ] = None,
    flow_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="L/s, L/min, slm or mL/s. It overrides the file's.")
    ] = None,
    invert_flow: Annotated[
        bool, typer.Option("--invert-flow", help="Inspiration is negative in the file.")
    ] = False,
    rate_hz: Annotated[
        float | None, typer.Option(metavar="HZ", help="Rows per second, for a table without times.")
    ] = None,
) -> "ChannelChoice":
    from wheezewatch.devices import ChannelChoice

    return ChannelChoice(
        sound_channels=tuple(sound_channel or ()),
        flow_channel=flow_channel,
        flow_file=flow,
        flow_unit=flow_unit,
        invert_flow=invert_flow,
        rate_hz=rate_hz,
        names=tuple(name or ()),
    )


def with_channel_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's parameter `choice` as the options above, and a `SourceError` as one sentence."""
    options = inspect.signature(_choose).parameters

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        from wheezewatch.devices.frame import SourceError

        try:
            choice = _choose(**{name: arguments.pop(name) for name in options})
        except ValueError as error:
            raise CommandError(str(error)) from None
        try:
            command(choice=choice, **arguments)
        except SourceError as error:
            raise CommandError(str(error)) from None

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "choice"]
    shown = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *options.values())]
    wrapped.__dict__["__signature__"] = inspect.Signature(shown)
    wrapped.__annotations__ = {each.name: each.annotation for each in shown}
    return wrapped
