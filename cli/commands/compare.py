"""`wheezewatch compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from wheezewatch.cli.errors import CommandError, writing
from wheezewatch.cli.options.recording import with_channel_options
from wheezewatch.cli.options.service import DataDir

if TYPE_CHECKING:
    from wheezewatch.devices import ChannelChoice

_SUFFIXES = (".html", ".pdf", ".png", ".svg")


@with_channel_options
def compare(
    choice: "ChannelChoice",
    before: Annotated[
        str | None,
        typer.Argument(
            metavar="BEFORE",
            help="A recording, or a folder with the files of one. With --bed, a span "
            "such as '2025-03-14 09:00..09:03' or 25m..22m; with none, the bed's last two manoeuvres.",
        ),
    ] = None,
    after: Annotated[str | None, typer.Argument(metavar="AFTER", help="As for BEFORE.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The report (.html), or its plots (.pdf, .png, .svg)."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    phase: Annotated[
        Literal["inspiration", "expiration"] | None, typer.Option(help="Count only the CAS in this phase.")
    ] = None,
    bed: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare what is stored for this bed.")
    ] = None,
    data_dir: DataDir = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A configuration, for its analysis and calibration.")
    ] = None,
    flow_after: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The airflow of AFTER, as --flow is that of BEFORE.")
    ] = None,
) -> None:
    """Compare two takes, as before and after a bronchodilator, by site and, if there is any, by airflow."""
    import json

    from wheezewatch.cli.comparing.tables import print_comparison
    from wheezewatch.cli.comparing.takes import recorded_takes, stored_takes
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.dashboard.response import wording
    from wheezewatch.stream.takes.by_sound import compare_as_able

    if output is not None and output.suffix.lower() not in _SUFFIXES:
        raise CommandError(f"cannot write {output}: its name must end in one of {', '.join(_SUFFIXES)}")
    if output is not None and not output.parent.is_dir():
        raise CommandError(f"cannot write {output}: there is no folder {output.parent}")
    given = [each for each in (before, after) if each is not None]
    if len(given) != 2 and (given or bed is None):
        raise CommandError("give two recordings, BEFORE and AFTER, or --bed with two spans or none")
    if bed is None and data_dir is not None:
        raise CommandError("--data-dir goes with --bed")
    loaded = load_config(config)
    try:
        if bed is None:
            pair = recorded_takes(Path(given[0]), Path(given[1]), choice, flow_after, loaded)
        else:
            pair = stored_takes(data_dir or loaded.store.data_dir, bed, given)
        comparison = compare_as_able(pair.before, pair.after, phase)
    except ValueError as error:
        raise CommandError(str(error)) from None
    if as_json:
        print(json.dumps(wording.as_json(comparison)))
    else:
        print_comparison(comparison)
    if output is not None:
        from wheezewatch.dashboard.response.plots import render_plots
        from wheezewatch.dashboard.response.web_page import render_html

        format = output.suffix.lower()[1:]
        with writing(output):
            output.write_bytes(
                render_html(comparison, pair.title, pair.subtitle)
                if format == "html"
                else render_plots(comparison, format)
            )
        typer.echo(output, err=as_json)
