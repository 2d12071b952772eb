"""Events that were marked right or wrong, as a folder of labelled recordings that training reads."""

import io
from collections import defaultdict
from pathlib import Path

import soundfile

from wheezewatch.dashboard.export.tables import csv_line
from wheezewatch.dashboard.selection import Selection
from wheezewatch.stream.findings import CasEvent, stable_id
from wheezewatch.stream.monitor.sound import MAX_CLIP_S
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span, Verdict

_SET = "marks"
_LABELS = {"wheeze": "wheeze", "rhonchus": "rhonchi", "stridor": "stridor"}


def write_marks(selection: Selection, folder: Path) -> tuple[int, int]:
    """Returns how many marks were written, and how many were left out because no clip is kept for them.

    The period is the subject, so that training keeps each patient on one side of a split.
    """
    groups: dict[str, list[tuple[CasEvent, Verdict]]] = defaultdict(list)
    for event, verdict in selection.history.marked_events(selection.span):
        groups[event.group].append((event, verdict))
    recordings, intervals = ["path,set,subject,label,duration_s\r\n"], ["path,start_s,end_s,label\r\n"]
    written = 0
    for group, marked in groups.items():
        excerpt = selection.history.excerpt(group)
        if excerpt is None or excerpt.wav is None:
            continue
        # A remote bed chooses its own ids, so they are not fit to be file names.
        path = f"{_SET}/{stable_id(group)}.wav"
        (folder / _SET).mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(excerpt.wav)
        duration_s = soundfile.info(io.BytesIO(excerpt.wav)).duration
        label = (
            "cas" if _may_hold_cas(selection.history, marked[0][0], excerpt.start_s, duration_s) else "normal"
        )
        recordings.append(csv_line([path, _SET, selection.period.id, label, round(duration_s, 3)]))
        # A wrong pitch beside a right one does not make that time normal.
        for event, verdict in [each for each in marked if each[1] == "right"] or marked:
            edges = (
                round(min(max(s - excerpt.start_s, 0), duration_s), 3) for s in (event.start_s, event.end_s)
            )
            intervals.append(
                csv_line([path, *edges, _LABELS[event.kind] if verdict == "right" else "normal"])
            )
        written += len(marked)
    if written:
        for name, lines in (("recordings.csv", recordings), ("intervals.csv", intervals)):
            (folder / name).write_text("".join(lines), encoding="utf-8", newline="")
    return written, sum(map(len, groups.values())) - written


def _may_hold_cas(history: History, event: CasEvent, start_s: float, duration_s: float) -> bool:
    """A clip's lead-in can hold other events. It is normal only if all of them were marked wrong."""
    start = event.time - (event.start_s - start_s)
    heard = [
        other.id
        for other in history.each(CasEvent, Span(event.bed, start - MAX_CLIP_S, start + duration_s))
        if other.channel == event.channel and other.end_s > start_s
    ]
    verdicts = history.verdicts(heard)
    return any(verdicts.get(id) != "wrong" for id in heard)
