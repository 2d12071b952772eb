"""`wheezewatch report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheezewatch.cli.errors import CommandError, writing
from wheezewatch.cli.options import selection as options
from wheezewatch.cli.options.recording import with_channel_options
from wheezewatch.cli.options.service import DataDir

if TYPE_CHECKING:
    from wheezewatch.devices import ChannelChoice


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
    config: options.ConfigOption = None,
    data_dir: DataDir = None,
    bed: options.Bed = None,
    period: options.Period = None,
    since: options.Since = None,
    until: options.Until = None,
    age: Annotated[
        str | None, typer.Option(metavar="adult|child|infant", help="The alerts' preset, for a recording.")
    ] = None,
    apnoea_s: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The apnoea alert's limit, for a recording.")
    ] = None,
) -> None:
    """Write a one-page night report, for a monitoring period or a recording."""
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.selecting import selected
    from wheezewatch.dashboard.report.night import gather
    from wheezewatch.dashboard.report.pdf import render_pdf
    from wheezewatch.dashboard.report.web_page import render_html
    from wheezewatch.stream.store.records import Span

    renderers = {".html": render_html, ".pdf": render_pdf}
    if output.is_dir():
        output /= "night-report"
    if not output.parent.is_dir():
        raise CommandError(f"cannot write {output}: there is no folder {output.parent}")
    paths = [output] if output.suffix.lower() in renderers else [Path(f"{output}{end}") for end in renderers]
    loaded = load_config(config, {"alerts": {"preset": age, "apnoea_s": apnoea_s}})
    span = Span(bed, since, until, period)
    with selected(files, choice, data_dir, span, loaded) as selection:
        night = gather(selection)
    for path in paths:
        with writing(path):
            path.write_bytes(renderers[path.suffix.lower()](night))
        typer.echo(path)
