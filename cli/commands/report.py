"""`wheezewatch report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from wheezewatch.cli import selection_options as options
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.recording_options import with_channel_options

if TYPE_CHECKING:
    from wheezewatch.devices.files import ChannelChoice


@with_channel_options
def report(
    choice: "ChannelChoice",
    files: options.Files = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Ends in .html or .pdf. With neither, both are written."
        ),
    ] = Path("night-report"),
    data_dir: options.DataDir = None,
    bed: options.Bed = None,
    period: options.Period = None,
    since: options.Since = None,
    until: options.Until = None,
    preset: Annotated[
        Literal["adult", "child", "infant"], typer.Option(help="The alert thresholds for a recording.")
    ] = "adult",
    apnoea_s: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", min=5, max=60, help="A recording's apnoea limit, if not the preset's."
        ),
    ] = None,
) -> None:
    """Write a one-page night report, for a monitoring period or a recording."""
    from wheezewatch.dashboard.report.night import gather
    from wheezewatch.dashboard.report.pdf import render_pdf
    from wheezewatch.dashboard.report.web_page import render_html
    from wheezewatch.stream.alerts.thresholds import Thresholds
    from wheezewatch.stream.monitor.settings import MonitorSettings

    renderers = {".html": render_html, ".pdf": render_pdf}
    if output.is_dir():
        output /= "night-report"
    if not output.parent.is_dir():
        raise CommandError(f"cannot write {output}: there is no folder {output.parent}")
    paths = [output] if output.suffix.lower() in renderers else [Path(f"{output}{end}") for end in renderers]
    limits = Thresholds.model_validate({"preset": preset} | ({"apnoea_s": apnoea_s} if apnoea_s else {}))
    part = data_dir, bed, period, since, until
    settings = MonitorSettings(thresholds=limits)
    with options.analysed(files, choice, settings, *part) if files else options.stored(*part) as selection:
        night = gather(selection)
    for path in paths:
        with options.writing(path):
            path.write_bytes(renderers[path.suffix.lower()](night))
        typer.echo(path)
