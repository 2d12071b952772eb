"""`wheezewatch analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.options.recording import with_channel_options

if TYPE_CHECKING:
    from wheezewatch.devices import ChannelChoice


@with_channel_options
def analyze(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Recordings, or folders of them.")],
    choice: "ChannelChoice",
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON for each file.")] = False,
    together: Annotated[
        bool, typer.Option("--together", help="The files are the sites of one take.")
    ] = False,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A configuration, for its analysis and alerts tables.")
    ] = None,
    sensitivity: Annotated[
        str | None, typer.Option(metavar="low|normal|high", help="Of the detector.")
    ] = None,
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
) -> None:
    """Run the monitor over recordings, as fast as the cores allow."""
    import json
    from collections import Counter

    from rich.console import Console
    from rich.progress import Progress

    from wheezewatch.cli.batch import Job, located
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.sharing import analyze_all
    from wheezewatch.cli.tables import tables_for
    from wheezewatch.cli.warming import get_ready
    from wheezewatch.devices.files.opening import find_recordings
    from wheezewatch.dsp.classes.classifier import SHIPPED, load_classifier
    from wheezewatch.stream.processes import usable_cores

    options = {"analysis": {"sensitivity": sensitivity}, "alerts": {"preset": age, "apnoea_s": apnoea_s}}
    loaded = load_config(config, options)
    paths = find_recordings(files)
    takes = [paths] if together else [[path] for path in paths]
    if choice.flow_file is not None and len(takes) > 1:
        raise CommandError("--flow goes with one recording; for several sites of one take, add --together")
    job = Job(choice, loaded.monitor_settings(), class_model or (SHIPPED if classes else None))
    if job.class_model:
        try:
            load_classifier(job.class_model)
        except ValueError as error:
            raise CommandError(str(error)) from error
    get_ready([job.settings.cas])

    errors = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    shown, failed, names = [], False, Counter(path.name for path in paths)
    with Progress(console=errors, transient=True, disable=as_json or not errors.is_terminal) as bar:
        task = bar.add_task("Analysing", total=len(takes))
        cores = loaded.cores or usable_cores()
        for result in analyze_all(job, takes, cores, lambda done: bar.update(task, completed=done)):
            failed |= "error" in result
            for warning in result.get("warnings", ()):
                errors.print(f"wheezewatch: warning: {located(warning, result, names)}")
            if as_json:
                print(json.dumps(result), flush=True)
            elif "error" in result:
                errors.print(f"wheezewatch: {located(result['error'], result, names)}")
            else:
                shown.append(result)
    for table in tables_for(shown):
        Console().print(table)
    raise typer.Exit(int(failed))
