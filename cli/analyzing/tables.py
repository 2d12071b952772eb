"""The results of `analyze`, for people."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from rich import box
from rich.table import Column, Table
from rich.text import Text

from wheezewatch.cli.batch import Result
from wheezewatch.dashboard.response.wording import BACKGROUNDS, difference, slope
from wheezewatch.dsp.listening.networks.decision import Reason
from wheezewatch.stream.offline.gathering import SHORTEST_S
from wheezewatch.stream.offline.provenance import provenance_line
from wheezewatch.stream.takes.curves import Curves

MAX_EVENT_ROWS = 40
REASONS: dict[Reason, str] = {
    "unclear": "No clear tone stands out of the breath sound",
    "isolated": "Too little like it comes before or after",
    "voice": "It sounds like a voice",
    "cry": "It sounds like crying",
    "snore": "It sounds like snoring",
    "murmur": "It sounds like the heart",
    "room": "It seems to come from the room",
    "machine": "Its pitch is as steady as a beep or a note",
    "unusable": "The microphone could not be trusted then",
}


def tables_for(results: Sequence[Result]) -> Iterator[Table | Text]:
    if len(results) == 1 and results[0]["events"]:
        yield event_table(results[0])
    if any(result.get("passed_over") for result in results):
        yield reason_table(results)
    if len(results) == 1 and results[0]["intensity"]:
        yield intensity_table(results[0])
    if any("classes" in result for result in results):
        yield class_table(results)
    if len(results) == 1:
        yield figure_table(results[0])
    elif results:
        yield summary_table(results)
    if results:
        yield Text(f" {provenance_line(results[0])}", style="dim")


def summary_table(results: Sequence[Result]) -> Table:
    figures = ("Length", "Usable", "Wheeze rate", "Events", "Breathing")
    table = _table(
        Column("File", overflow="fold"), *(Column(name, justify="right") for name in figures), "Alerts"
    )
    for result in results:
        table.add_row(
            Text(result["file"]),
            _clock(result["duration_s"]),
            _clock(result["usable_s"]),
            _wheeze_rate(result),
            str(sum(not event["isolated"] for event in result["events"])),
            _per_minute(result["breathing_rate_per_min"], "-"),
            _counts(alert["kind"] for alert in result["alerts"]),
        )
    return table


def figure_table(result: Result) -> Table:
    isolated = sum(event["isolated"] for event in result["events"])
    events = str(len(result["events"]) - isolated)
    source = {"flow": ", from airflow", "sound": ", from sound", None: ""}[result["breathing_source"]]
    heard = result["wheeze_rate"] is not None
    rows = {
        "Length": f"{_clock(result['duration_s'])}, with {_clock(result['usable_s'])} of usable sound",
        "Wheeze rate": _wheeze_rate(result) + (" of the usable sound holds repeated wheeze" if heard else ""),
        "Events": f"{events}, and {isolated} isolated, which do not count" if isolated else events,
        "Other sounds": _counts(sound["kind"] for sound in result["sounds"]) if heard else "not heard",
        "Breathing": _per_minute(result["breathing_rate_per_min"], "not known") + source,
        "Heart": _per_minute(result["heart_rate_per_min"], "not known"),
        "Alerts": _counts(alert["kind"] for alert in result["alerts"]),
    }
    table = _table("File", Column(Text(result["file"]), overflow="fold"))
    for row in rows.items():
        table.add_row(*row)
    return table


def event_table(result: Result) -> Table:
    figures = ("Start", "Length", "Pitch", "Intensity", "Score")
    table = _table(*(Column(name, justify="right") for name in figures), "Kind", "Channel", "Phase")
    for event in result["events"][:MAX_EVENT_ROWS]:
        table.add_row(
            f"{event['start_s']:.2f} s",
            f"{1000 * (event['end_s'] - event['start_s']):.0f} ms",
            f"{event['mean_hz']:.0f} Hz",
            f"{event['intensity_db']:.0f} dB",
            f"{event['score']:.2f}",
            f"{event['kind']}, isolated" if event["isolated"] else event["kind"],
            Text(event["channel"]),
            event["phase"] or "-",
            style="dim" if event["isolated"] else None,
        )
    if (more := len(result["events"]) - MAX_EVENT_ROWS) > 0:
        table.caption = f"and {more} more, which --json lists"
    return table


def reason_table(results: Sequence[Result]) -> Table:
    table = _table(
        "Passed over", *(Column(name, justify="right") for name in ("Tones", "Length", "First at"))
    )
    for result in results:
        if len(results) > 1 and result["passed_over"]:
            table.add_row(Text(result["file"], style="bold", overflow="fold"))
        for why, count in Counter(tone["why"] for tone in result["passed_over"]).most_common():
            tones = [tone for tone in result["passed_over"] if tone["why"] == why]
            length = _clock(sum(tone["end_s"] - tone["start_s"] for tone in tones))
            table.add_row(REASONS[why], str(count), length, _clock(tones[0]["start_s"]))
    return table


def intensity_table(result: Result) -> Table:
    curves = Curves.model_validate(result["intensity"])
    figures = ("Breaths", "Median", "dB per L/s", "Left less right")
    table = _table("Breath sound", *(Column(name, justify="right") for name in figures), "Over")
    pairs = {pair.left: pair for pair in curves.pairs.values()}
    for name, site in curves.sites.items():
        table.add_row(
            Text(name),
            f"{site.measured} of {site.breaths}",
            f"{median(level_db for _, level_db in site.points):.1f} dB" if site.points else "-",
            slope(site),
            difference(pairs[name]) if name in pairs else "",
            BACKGROUNDS[site.background],
        )
    return table


def class_table(results: Sequence[Result]) -> Table:
    table = _table(Column("File", overflow="fold"), "Classes (a research aid: often wrong)")
    for result in results:
        seconds: dict[str, float] = defaultdict(float)
        for clip in result["classes"]:
            seconds[clip["class"]] += clip["end_s"] - clip["start_s"]
        ranked = sorted(seconds, key=seconds.__getitem__, reverse=True)
        shares = ", ".join(f"{name} {seconds[name] / sum(seconds.values()):.0%}" for name in ranked)
        table.add_row(Text(result["file"]), Text(shares or "not heard"))
    return table


def _table(*columns: Column | str) -> Table:
    return Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def _wheeze_rate(result: Result) -> str:
    if result["wheeze_rate"] is None:
        return "too short" if result["duration_s"] < SHORTEST_S else "not heard"
    return "under 1%" if 0 < result["wheeze_rate"] < 0.005 else f"{result['wheeze_rate']:.0%}"


def _per_minute(rate: float | None, unknown: str) -> str:
    return unknown if rate is None else f"{rate:.0f}/min"


def _counts(kinds: Iterable[str]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in Counter(kinds).items()) or "none"


def _clock(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
