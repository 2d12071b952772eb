"""What is said of episodes and of doses, the same on the live page and in the reports."""

from collections.abc import Callable, Iterable

from wheezewatch.dashboard.report.paper.document import Block, Cell, Heading, Paragraph, Strong, Table
from wheezewatch.dashboard.report.words import duration, percent, worded
from wheezewatch.dashboard.selection import Selection
from wheezewatch.stream.account.changes import Change, around_dose
from wheezewatch.stream.account.episodes import Episode
from wheezewatch.stream.account.figures import FIGURES
from wheezewatch.stream.store.records import Note
from wheezewatch.stream.words.catalogue import say

Clock = Callable[[float], str]

_AROUND_A_DOSE = ("wheeze_rate", "breathing_rate_per_min", "loudness_db")
_STILL_GOING_S = 60
_MOST_LISTED = 20


def on_episode(episode: Episode, now: float) -> str:
    lasted, since_s = duration(episode.end_time - episode.time), now - episode.end_time
    if episode.mark == "wrong":
        return say("That was marked as not wheeze, and is left out. The monitor still alerts as before.")
    if since_s < _STILL_GOING_S:
        return say("Wheeze has been heard for {time}.", time=lasted)
    return say("Wheeze was heard for {time}, until {since} ago.", time=lasted, since=duration(since_s))


def on_change(change: Change, then: str) -> str:
    match change.verdict:
        case None:
            return say("Too little has been heard to compare with {then}.", then=then)
        case "none":
            return say("No wheeze, as {then}.", then=then)
        case "same":
            return say("About as much wheeze as {then}.", then=then)
        case "noisy":
            return say("A loud sound comes with each breath, so the wheeze cannot be compared.")
        case "more":
            return say("More wheeze than {then}.", then=then)
        case "less":
            return say("Less wheeze than {then}, and the breathing is as loud.", then=then)
        case "less-loudness-unknown":
            return say(
                "Less wheeze than {then}. It is not known whether the breathing is as loud.", then=then
            )
        case "less-and-quieter":
            return say(
                "Less wheeze than {then}, but the breathing is quieter too. Less air may be moving.",
                then=then,
            )


def before_and_after(change: Change) -> dict[str, str]:
    said = {}
    for name in _AROUND_A_DOSE:
        before, after = (worded(name, side.figures[name]) for side in (change.before, change.after))
        said[say(FIGURES[name].words)] = f"{before.partition(' ')[0]} \N{RIGHTWARDS ARROW} {after}"
    return said


def dose_blocks(selection: Selection, doses: Iterable[Note], clock: Clock) -> list[Block]:
    rows: list[dict[str, Cell]] = []
    for dose in doses:
        change = around_dose(selection.history, selection.period, dose)
        finding = on_change(change, say("before the dose"))
        said = Strong(finding) if change.verdict in ("more", "less-and-quieter") else finding
        rows.append({say("Dose"): clock(dose.time), say("Afterwards"): said, **before_and_after(change)})
    if not rows:
        return []
    key = say(
        "The five minutes up to each dose, and the last five of the twenty after it, or up to the next dose. "
        "Loudness is that of the breath sounds, and nearer to 0 is louder."
    )
    columns = dict.fromkeys(rows[0], 2.2) | {say("Afterwards"): 5}
    return [Heading(say("Doses")), Table(columns, rows), Paragraph(key, aside=True)]


def episode_blocks(episodes: list[Episode], clock: Clock) -> list[Block]:
    if not episodes:
        return []
    listed = sorted(episodes, key=lambda each: (each.mark == "wrong", -each.wheeze_s))[:_MOST_LISTED]
    marks = {None: "", "right": say("Confirmed"), "wrong": Strong(say("Not wheeze, and left out"))}
    columns = {
        say("Episode"): 3,
        say("Lasted"): 2,
        say("Wheeze"): 2,
        say("Worst minute"): 2,
        say("Marked"): 3,
    }
    rows = [
        (
            clock(each.time),
            duration(each.end_time - each.time),
            *(
                ("", "")
                if each.mark == "wrong"
                else (duration(each.wheeze_s), percent(each.peak_wheeze_rate))
            ),
            marks[each.mark],
        )
        for each in episodes
        if each in listed
    ]
    table = Table(columns, [dict(zip(columns, row, strict=True)) for row in rows])
    blocks: list[Block] = [Heading(say("Episodes")), table]
    if len(listed) < len(episodes):
        more = say("These are the largest {shown} of {all}.", shown=len(listed), all=len(episodes))
        blocks.append(Paragraph(more, aside=True))
    return blocks
