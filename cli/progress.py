"""What a person sees while one recording is read."""

from collections.abc import Iterator

import typer
from rich.console import Console
from rich.progress import track

from wheezewatch.devices import Frame, Recording


def frames_with_progress(recording: Recording) -> Iterator[Frame]:
    """With a bar on a terminal, and then the recording's warnings."""
    console, count = Console(stderr=True), recording.duration_s * len(recording.streams)
    yield from track(
        recording.frames(),
        "Analysing",
        count,
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    for warning in recording.warnings:
        typer.echo(f"wheezewatch: warning: {warning}", err=True)
