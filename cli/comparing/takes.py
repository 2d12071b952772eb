"""Gets the two takes: from recordings, or from what a monitor stored."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

import typer

from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.options.selection import parse_time
from wheezewatch.cli.progress import frames_with_progress
from wheezewatch.cli.selecting import recordings_in
from wheezewatch.cli.warming import get_ready
from wheezewatch.dashboard.response.takes import Takes, Times, takes_of_spans
from wheezewatch.dashboard.selection import select
from wheezewatch.devices import ChannelChoice, Recording, open_recording
from wheezewatch.stream.offline import monitor_frames
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Manoeuvre, Span
from wheezewatch.stream.store.schema import StoreError
from wheezewatch.stream.takes.take import Take


def recorded_takes(
    before: Path, after: Path, choice: ChannelChoice, flow_after: Path | None, config: Config
) -> Takes:
    if (choice.flow_file is None) != (flow_after is None):
        raise CommandError("--flow and --flow-after go together, since each take has its own airflow")
    recordings = _open(before, choice), _open(after, replace(choice, flow_file=flow_after))
    settings = config.monitor_settings()
    get_ready([settings.cas])
    first, second = (Take.of(monitor_frames(frames_with_progress(each), settings)) for each in recordings)
    return Takes(first, second, f"{before.name} and {after.name}", f"Before: {before}. After: {after}.")


def _open(path: Path, choice: ChannelChoice) -> Recording:
    recording = open_recording(recordings_in([path], choice), choice)
    if not any(stream.kind == "sound" for stream in recording.streams):
        raise CommandError(f"{path} has no sound; name it with --sound-channel")
    return recording


def stored_takes(data_dir: Path, bed: str, spans: list[str]) -> Takes:
    times = [parse_span(span) for span in spans]
    try:
        with History(data_dir) as history:
            return takes_of_spans(history, bed, *(times or _last_manoeuvres(history, bed)))
    except StoreError as error:
        raise CommandError(str(error)) from None


def _last_manoeuvres(history: History, bed: str) -> list[Times]:
    latest = history.page(Manoeuvre, select(history, Span(bed)).span, limit=2).items
    if len(latest) < 2:
        raise CommandError(
            f"the patient in {bed!r} has {len(latest)} of the two manoeuvres needed; or give two spans"
        )
    return [(manoeuvre.time, manoeuvre.end_time) for manoeuvre in reversed(latest)]


def parse_span(text: str) -> Times:
    """FROM..TO. A bare time of day is the latest such for FROM, and the next such for TO."""
    first, dots, last = (part.strip() for part in text.partition(".."))
    if not dots:
        raise CommandError(f"{text!r} is not a span; write it as 09:00..09:03, or 25m..22m for that long ago")
    try:
        since = _on_day(first, datetime.now() - timedelta(days=1)) or parse_time(first)
        return since, _on_day(last, datetime.fromtimestamp(since)) or parse_time(last)
    except typer.BadParameter as error:
        raise CommandError(error.message) from None


def _on_day(text: str, after: datetime) -> float | None:
    if not (clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text)):
        return None
    moment = datetime.combine(after.date(), time(int(clock[1]), int(clock[2]), int(clock[3] or 0)))
    return (moment + timedelta(days=moment < after)).timestamp()
