"""`wheezewatch send`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.options.recording import with_channel_options
from wheezewatch.cli.options.service import DEFAULT_BED

if TYPE_CHECKING:
    from wheezewatch.devices import ChannelChoice


@with_channel_options
def send(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="A recording, or one file for each site of a take."),
    ],
    choice: "ChannelChoice",
    to: Annotated[str, typer.Option(metavar="ENDPOINT", help="The monitor, such as tcp://127.0.0.1:5555.")],
    bed: Annotated[str, typer.Option(metavar="NAME", help="The bed to send it as.")] = DEFAULT_BED,
    speed: Annotated[float, typer.Option(metavar="FACTOR", help="Times real time.")] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end, until stopped.")] = False,
    secret_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="This sender's .key_secret, for an encrypted link.")
    ] = None,
    monitor_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The monitor's .key, for an encrypted link.")
    ] = None,
) -> None:
    """Play a recording to a monitor as ZeroMQ frames."""
    import time

    from wheezewatch.devices.pacing import due_s
    from wheezewatch.devices.replay import ReplaySettings, live_frames
    from wheezewatch.devices.zeromq.sender import FrameSender

    try:
        replay = ReplaySettings(bed, tuple(files), choice, speed)
        recording = replay.open()
    except ValueError as error:
        raise CommandError(str(error)) from None
    replay.warn_of_others()
    with FrameSender(to, secret_key_file=secret_key, monitor_key_file=monitor_key) as sender:
        sender.wait_for_monitor()
        channels = ", ".join(name for stream in recording.streams for name in stream.channels)
        typer.echo(f"Sending {recording.duration_s:.1f} s of {channels} to {to} as {bed}.", err=True)
        start = time.monotonic()
        for frame in live_frames(recording, loop=loop):
            time.sleep(max(0.0, start + due_s(frame, speed) - time.monotonic()))
            sender.send(frame)
