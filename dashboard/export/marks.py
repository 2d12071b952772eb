"""Events and episodes marked right or wrong, as a folder of labelled recordings that training reads."""

import io
from collections import defaultdict
from pathlib import Path

import soundfile

from wheezewatch.dashboard.export.tables import csv_line
from wheezewatch.dashboard.selection import Selection
from wheezewatch.stream.account.episodes import episodes_of
from wheezewatch.stream.account.marks import Marks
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
    history, marks = selection.history, Marks(selection.history, selection.span)
    for event in history.each(CasEvent, selection.span):
        if verdict := marks.of(event):
            groups[event.group].append((event, verdict))
    recordings, intervals = ["path,set,subject,label,duration_s\r\n"], ["path,start_s,end_s,label\r\n"]
    written = 0

    def keep(name: str, wav: bytes, holds_cas: bool) -> str:
        # A remote bed chooses its own ids, so they are not fit to be file names.
        path, label = f"{_SET}/{stable_id(name)}.wav", "cas" if holds_cas else "normal"
        (folder / _SET).mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(wav)
        recordings.append(csv_line([path, _SET, selection.period.id, label, round(_length_s(wav), 3)]))
        return path

    for group, marked in groups.items():
        excerpt = history.excerpt(group)
        if excerpt is None or excerpt.wav is None:
            continue
        duration_s = _length_s(excerpt.wav)
        path = keep(group, excerpt.wav, _may_hold_cas(history, marked[0][0], excerpt.start_s, duration_s))
        # A wrong pitch beside a right one does not make that time normal.
        for event, verdict in [each for each in marked if each[1] == "right"] or marked:
            edges = (
                round(min(max(s - excerpt.start_s, 0), duration_s), 3) for s in (event.start_s, event.end_s)
            )
            intervals.append(
                csv_line([path, *edges, _LABELS[event.kind] if verdict == "right" else "normal"])
            )
        written += len(marked)
    without_clip = sum(map(len, groups.values())) - written
    for episode in episodes_of(history, selection.period, selection.since, selection.until):
        for excerpt in map(history.excerpt, episode.alerts if episode.mark else ()):
            if excerpt and excerpt.wav and episode.time <= excerpt.time < episode.end_time + 60:
                keep(excerpt.group, excerpt.wav, episode.mark == "right")
                written += 1
    if written:
        for name, lines in (("recordings.csv", recordings), ("intervals.csv", intervals)):
            (folder / name).write_text("".join(lines), encoding="utf-8", newline="")
    return written, without_clip


def _length_s(wav: bytes) -> float:
    return float(soundfile.info(io.BytesIO(wav)).duration)


def _may_hold_cas(history: History, event: CasEvent, start_s: float, duration_s: float) -> bool:
    """A clip's lead-in can hold other events. It is normal only if all of them were marked wrong."""
    start = event.time - (event.start_s - start_s)
    span = Span(event.bed, start - MAX_CLIP_S, start + duration_s)
    marks = Marks(history, span)
    return any(
        other.channel == event.channel and other.end_s > start_s and marks.of(other) != "wrong"
        for other in history.each(CasEvent, span)
    )
