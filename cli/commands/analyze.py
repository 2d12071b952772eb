"""`wheezewatch analyze`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheezewatch.cli.errors import CommandError, writing
from wheezewatch.cli.options.analysis import Config, Sensitivity, Together
from wheezewatch.cli.options.recording import with_channel_options

if TYPE_CHECKING:
    from wheezewatch.cli.batch import Job, Take
    from wheezewatch.devices import ChannelChoice


@with_channel_options
def analyze(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Recordings, or folders of them.")],
    choice: "ChannelChoice",
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON for each file.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a table with a row for each file.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Save a figure of each file there, as PNG.")
    ] = None,
    together: Together = False,
    config: Config = None,
    sensitivity: Sensitivity = None,
    age: Annotated[str | None, typer.Option(metavar="adult|child|infant", help="The alerts' preset.")] = None,
    apnoea_s: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The apnoea alert's limit.")
    ] = None,
    classes: Annotated[
        bool, typer.Option("--classes", help="Sort every 2 s into a class. A research aid: often wrong.")
    ] = False,
    class_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The same, with a model of your own classes.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Add each tone that does not count, and why.")
    ] = False,
) -> None:
    """Run the monitor over recordings, as fast as the cores allow."""
    from wheezewatch.cli.batch import Figures, Job, takes_of
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.warming import get_ready
    from wheezewatch.devices.files.opening import find_recordings, passed_over
    from wheezewatch.dsp.classes.classifier import SHIPPED, load_classifier
    from wheezewatch.stream.processes import usable_cores

    if as_json and as_csv:
        raise CommandError("give --json or --csv, not both")
    if explain and as_csv:
        raise CommandError("--explain lists tones, for which --csv has no room: use --json")
    options = {"analysis": {"sensitivity": sensitivity}, "alerts": {"preset": age, "apnoea_s": apnoea_s}}
    loaded = load_config(config, options)
    takes = takes_of(find_recordings(files), choice, together=together)
    if plot:
        with writing(plot):
            plot.mkdir(parents=True, exist_ok=True)
    figures = Figures.of(plot, takes) if plot else None
    settings = replace(loaded.monitor_settings(), explain=explain)
    job = Job(choice, settings, class_model or (SHIPPED if classes else None), figures)
    if job.class_model:
        try:
            load_classifier(job.class_model)
        except ValueError as error:
            raise CommandError(str(error)) from error
    get_ready([job.settings.cas])
    for sentence in passed_over(files):
        typer.echo(f"wheezewatch: warning: {sentence}", err=True)
    form = "json" if as_json else "csv" if as_csv else "text"
    raise typer.Exit(int(not _print_all(job, takes, loaded.cores or usable_cores(), form)))


def _print_all(job: "Job", takes: "list[Take]", cores: int, form: str) -> bool:
    """Returns whether every take could be read."""
    import json
    import sys
    from collections import Counter

    from rich.console import Console
    from rich.progress import Progress

    from wheezewatch.cli.analyzing.rows import HEADER, row_of
    from wheezewatch.cli.analyzing.sharing import analyze_all
    from wheezewatch.cli.analyzing.tables import tables_for
    from wheezewatch.cli.batch import located

    errors = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    shown, failed, names = [], False, Counter(path.name for take in takes for path in take)
    if form == "csv":
        print(HEADER)
    # Lines and a bar on one terminal would write over each other.
    no_bar = not errors.is_terminal or (form != "text" and sys.stdout.isatty())
    with Progress(console=errors, transient=True, disable=no_bar, redirect_stdout=False) as bar:
        task = bar.add_task("Analysing", total=len(takes))
        for result in analyze_all(job, takes, cores, lambda done: bar.update(task, completed=done)):
            failed |= "error" in result
            for warning in result.get("warnings", ()):
                errors.print(f"wheezewatch: warning: {located(warning, result, names)}")
            if "error" in result and form != "json":
                errors.print(f"wheezewatch: {located(result['error'], result, names)}")
            if form != "text":
                print(json.dumps(result) if form == "json" else row_of(result), flush=True)
            elif "error" not in result:
                shown.append(result)
    for table in tables_for(shown):
        Console().print(table)
    return not failed
