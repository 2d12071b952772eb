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
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Ends in .html or .pdf; with neither, both. [default: night-report or nights-report]",
        ),
    ] = None,
    nights: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="A row for each of so many nights, such as 7 or 30.")
    ] = None,
    together: options.Together = None,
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
    crackles: Annotated[
        bool, typer.Option("--crackles", help="Count crackles too, though they are found unreliably.")
    ] = False,
) -> None:
    """Write the report of a night, of a week or a month, or of a recording."""
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.selecting import choose_sources, selections
    from wheezewatch.dashboard.report.night.wording import night_report
    from wheezewatch.dashboard.report.nights.wording import nights_report
    from wheezewatch.dashboard.report.paper.pdf import render_pdf
    from wheezewatch.dashboard.report.paper.web_page import render_html
    from wheezewatch.stream.store.preferences import Preferences
    from wheezewatch.stream.store.records import Span

    renderers = {".html": render_html, ".pdf": render_pdf}
    if output is None or output.is_dir():
        output = (output or Path()) / ("night-report" if nights is None else "nights-report")
    if not output.parent.is_dir():
        raise CommandError(f"cannot write {output}: there is no folder {output.parent}")
    if files and nights is not None:
        raise CommandError("--nights needs the dates of a monitoring period, which a recording does not have")
    named = output.suffix.lower() in renderers
    stem, suffixes = (output.with_suffix(""), [output.suffix]) if named else (output, list(renderers))
    loaded = load_config(config, {"alerts": {"preset": age, "apnoea_s": apnoea_s}})
    sources = choose_sources(files, together, choice, data_dir, Span(bed, since, until, period))
    for name, selection in selections(sources, loaded):
        shown = crackles or Preferences.of(selection.history).crackles
        try:
            document = (
                night_report(selection, crackles=shown)
                if nights is None
                else nights_report(selection, nights, crackles=shown)
            )
        except ValueError as error:
            raise CommandError(str(error)) from None
        for suffix in suffixes:
            path = Path(f"{stem}{name and '-'}{name}{suffix}")
            with writing(path):
                path.write_bytes(renderers[suffix.lower()](document))
            typer.echo(path)
