"""`wheezewatch send`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.options.recording import with_channel_options
from wheezewatch.cli.options.service import DEFAULT_BED

if TYPE_CHECKING:
    from wheezewatch.devices import ChannelChoice
    from wheezewatch.devices.zeromq.sender import FrameSender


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
        _wait_for_monitor(sender, for_ever=loop)
        channels = ", ".join(name for stream in recording.streams for name in stream.channels)
        typer.echo(f"Sending {recording.duration_s:.1f} s of {channels} to {to} as {bed}.", err=True)
        start, away_s = time.monotonic(), 0.0
        for frame in live_frames(recording, loop=loop):
            time.sleep(max(0.0, start + away_s + due_s(frame, speed) - time.monotonic()))
            # As with a sensor, the time without a monitor is a gap, and is not made up for in a rush.
            away_s += _wait_for_monitor(sender, for_ever=loop)
            sender.send(replace(frame, index=frame.index + round(away_s * frame.rate_hz)))


def _wait_for_monitor(sender: "FrameSender", *, for_ever: bool) -> float:
    """The seconds that it took, if that was beyond the sender's patience, and otherwise 0."""
    from wheezewatch.devices.frame import SourceError

    start, warned = time.monotonic(), False
    while True:
        try:
            sender.wait_for_monitor()
            return time.monotonic() - start if warned else 0.0
        except SourceError as error:
            if not for_ever:
                raise
            if not warned:
                typer.echo(f"wheezewatch: warning: {error}. Still trying.", err=True)
            warned = True
