"""`wheezewatch export`."""

import re
import sys
from collections.abc import Iterator
from itertools import chain, islice, starmap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from wheezewatch.cli.errors import CommandError, writing
from wheezewatch.cli.options import selection as options
from wheezewatch.cli.options.recording import with_channel_options
from wheezewatch.cli.options.service import DataDir

if TYPE_CHECKING:
    from wheezewatch.dashboard.selection import Selection
    from wheezewatch.devices import ChannelChoice

_SUFFIX_FORMATS = {"": "csv", ".csv": "csv", ".jsonl": "jsonl", ".txt": "audacity"}
# For a file's name that is not UTF-8. Two such names stay apart, and are written as JSON writes them.
_AS_ESCAPES = "backslashreplace"
_URI = r"[a-zA-Z][a-zA-Z0-9+.-]*:\S+"


@with_channel_options
def export(
    choice: "ChannelChoice",
    files: options.Files = None,
    format: Annotated[
        Literal["csv", "jsonl", "audacity", "fhir", "fhir-transaction", "training"] | None,
        typer.Option(help="`training` is a folder of what was marked. [default: by the file's name, or csv]"),
    ] = None,
    table: Annotated[
        Literal["events", "sounds", "breaths", "minutes", "nights", "alerts", "gaps", "notes", "audit"],
        typer.Option(help="What to write as csv, jsonl or audacity."),
    ] = "events",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write. [default: standard output]"),
    ] = None,
    together: options.Together = None,
    patient_system: Annotated[
        str | None,
        typer.Option(metavar="URI", help="For FHIR: the register that the patient's reference is from."),
    ] = None,
    config: options.ConfigOption = None,
    data_dir: DataDir = None,
    bed: options.Bed = None,
    period: options.Period = None,
    since: options.Since = None,
    until: options.Until = None,
) -> None:
    """Write findings for other programs, from a monitoring period or a recording."""
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.selecting import choose_sources, selections
    from wheezewatch.dashboard.export.fhir import fhir_lines
    from wheezewatch.dashboard.export.tables import FORMATS
    from wheezewatch.stream.store.records import Span

    form = format or _SUFFIX_FORMATS.get(output.suffix.lower() if output else "")
    sources = choose_sources(files, together, choice, data_dir, Span(bed, since, until, period))
    if output is not None and any(
        output.resolve() == file.resolve() for file in chain(*sources.takes, [choice.flow_file]) if file
    ):
        raise CommandError(f"{output} is the recording itself; choose another name for the export")
    if form is None:
        raise CommandError(f"{output} does not end in .csv, .jsonl or .txt; rename it, or give --format")
    if output is not None and form != "training" and not output.parent.is_dir():
        raise CommandError(f"cannot write {output}: there is no folder {output.parent}")
    if form.startswith("fhir") and files:
        raise CommandError("FHIR needs the dates of a monitoring period, which a recording does not have")
    if table == "nights" and (files or form == "audacity"):
        raise CommandError("nights need the dates of a monitoring period, and are written as csv or jsonl")
    if patient_system is not None and not (form.startswith("fhir") and re.fullmatch(_URI, patient_system)):
        raise CommandError(
            "--patient-system goes with FHIR, and is a URI such as https://hospital.example/mrn"
        )
    if form == "audacity" and len(sources.takes) > 1:
        raise CommandError(f"a label track belongs to one recording, and there are {len(sources.takes)}")
    chosen = (selection for _, selection in selections(sources, load_config(config)))
    if form == "training":
        for selection in chosen:
            _write_training(selection, output)
        return

    def lines_of(number: int, selection: "Selection") -> Iterator[str]:
        if form.startswith("fhir"):
            return fhir_lines(selection, transaction=form != "fhir", patient_system=patient_system)
        return islice(FORMATS[form](selection, table), int(form == "csv" and number > 0), None)

    _write(chain.from_iterable(starmap(lines_of, enumerate(chosen))), output, spreadsheet=form == "csv")


def _write(lines: Iterator[str], output: Path | None, *, spreadsheet: bool) -> None:
    if output is None:
        sys.stdout.buffer.writelines(line.encode(errors=_AS_ESCAPES) for line in lines)
        return
    # A source that cannot be read must not cost an earlier export of that name.
    first = next(lines, "")
    # Without a byte-order mark, spreadsheets guess the encoding wrongly.
    encoding = "utf-8-sig" if spreadsheet else "utf-8"
    with writing(output), output.open("w", encoding=encoding, errors=_AS_ESCAPES, newline="") as file:
        file.writelines(chain([first], lines))


def _write_training(selection: "Selection", folder: Path | None) -> None:
    from wheezewatch.dashboard.export.marks import write_marks

    if folder is None:
        raise CommandError("name a folder for the marked events with --output")
    if (folder / "recordings.csv").exists():
        raise CommandError(f"{folder} holds labelled recordings already; choose a new folder")
    with writing(folder):
        written, without_clip = write_marks(selection, folder)
    if not written:
        cause = (
            "no clip is kept for any marked event" if without_clip else "no event is marked right or wrong"
        )
        raise CommandError(f"there is nothing to export: {cause}")
    typer.echo(f"Marked events written to {folder}: {written}. Left out for lack of a clip: {without_clip}.")
