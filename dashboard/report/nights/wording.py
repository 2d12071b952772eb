"""What the report of many nights says, and in which order."""

import time
from datetime import date
from functools import partial

from wheezewatch.dashboard.report import findings
from wheezewatch.dashboard.report.episodes import dose_blocks, episode_blocks
from wheezewatch.dashboard.report.nights import chart, spectra
from wheezewatch.dashboard.report.paper.document import (
    Block,
    Cell,
    Document,
    Figures,
    Heading,
    Paragraph,
    Picture,
    Strong,
    Table,
)
from wheezewatch.dashboard.report.words import UNKNOWN, alert_counts, day_and_time, duration, plain, whole
from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.stream.account.account import Account, account_of
from wheezewatch.stream.account.episodes import episodes_of
from wheezewatch.stream.account.figures import breathing_source
from wheezewatch.stream.account.nights import DAY, WELL_HEARD_S, by_night, noon
from wheezewatch.stream.words.catalogue import day, say

MAX_NIGHTS = 92

Nights = dict[date, Account]


def gather_nights(selection: Selection, count: int) -> tuple[Account, Nights]:
    """The `count` nights up to the last morning, and what has been monitored since that noon."""
    if not 1 <= count <= MAX_NIGHTS:
        raise ValueError(f"the number of nights is {count}; it must be from 1 to {MAX_NIGHTS}")
    if selection.recording is not None:
        raise ValueError("a report of several nights needs dates, which a recording does not have")
    if selection.since is not None:
        raise ValueError("nights are counted back from the end; give their number or a start, not both")
    today = local_time(min(filter(None, (selection.until, selection.period.end_time, time.time())))).date()
    whole = account_of(selection.history, selection.period, noon(today - count * DAY), selection.until)
    nights = by_night(whole)
    if (tonight := nights.get(today)) and not (tonight.points or tonight.alerts or tonight.notes):
        del nights[today]
        whole = whole.part(whole.since, noon(today))
    return whole, nights


def nights_report(selection: Selection, number: int, *, crackles: bool = False) -> Document:
    (account, nights), title = gather_nights(selection, number), plain(selection.title)
    if not nights:
        return Document(say("Report"), title, "", [Paragraph(say("Nothing is stored for those nights."))])
    since, until = (f"{day(at)} {at:%Y, %H:%M}" for at in map(local_time, (account.since, account.until)))
    subtitle = say("{since} to {until}", since=since, until=f"{until} {local_time(account.until):%Z}")
    if len(nights) < number:
        subtitle += ". " + say("Nothing earlier is stored for this patient.")
    episodes = episodes_of(selection.history, selection.period, account.since, account.until)
    key = say(
        "A night runs from noon to noon. Wheeze and coughs are known only for the hours that were heard. "
        "A dash means not known. Rates are means, and the heart's is from sound. "
        "The counting of coughs has not been checked on a chest."
    )
    blocks: list[Block] = [
        Figures(_figures(account, nights)),
        Paragraph(" ".join(_findings(account, nights, crackles))),
        Heading(say("By the hour")),
        Picture(
            say("By the hour"),
            chart.height_in(nights, narrow=False),
            partial(chart.draw_chart, nights),
            chart.height_in(nights, narrow=True),
        ),
        Heading(say("Night by night")),
        _table(account, nights),
        Paragraph(key, aside=True),
        *dose_blocks(selection, account.doses, day_and_time),
        *episode_blocks(episodes, day_and_time),
        *spectra.blocks(selection.history, episodes),
    ]
    kind = say("Report of {number} night|Report of {number} nights", number=len(nights))
    return Document(kind, title, subtitle, blocks)


def _figures(account: Account, nights: Nights) -> dict[str, str]:
    heard = [night for night in nights.values() if night.heard_s]
    shared = findings.headline_figures(account)
    return {
        say("Nights heard"): f"{len(heard)}/{len(nights)}",
        say("With wheeze"): str(sum(bool(night.wheeze_s) for night in heard)) if heard else UNKNOWN,
        **{name: shared[name] for name in map(say, ("Wheeze", "Coughs", "Breathing rate")) if name in shared},
        say("Patient alerts"): str(sum(alert.category == "physiological" for alert in account.alerts)),
    }


def _findings(account: Account, nights: Nights, crackles: bool) -> list[str]:
    sentences = [findings.on_wheeze(account)]
    if account.wheeze_s and len(nights) > 1:
        evening, worst = max(nights.items(), key=lambda each: each[1].wheeze_s or 0)
        most = {"day": day(evening), "time": duration(worst.wheeze_s or 0)}
        sentences.append(say("There was most on the night of {day}: {time}.", **most))
    sentences += findings.on_kind_of_wheeze(account) + findings.on_coughs(account)
    sentences += findings.on_other_sounds(account, crackles=crackles) + findings.on_rates(account)
    if account.heard_s and (short := sum(night.heard_s < WELL_HEARD_S for night in nights.values())):
        nights_words = say("{number} night|{number} nights", number=short)
        sentences.append(
            say("On {nights} the chest was heard for under 4 h, or not at all.", nights=nights_words)
        )
    return sentences


def _table(account: Account, nights: Nights) -> Table:
    """A column that would say nothing is left out."""
    known, noted = account.figures, bool(account.notes)
    columns = {
        say("Night of"): 1.5,
        say("Heard, h"): 0.9,
        say("Not heard, h"): 1.1,
        say("Off, h"): 0.8 * (account.off_s >= 1),
        say("Wheeze, min"): 1.1,
        say("Coughs"): 1 * (known["coughs"] is not None),
        say("Breaths a minute"): 1.3 * (known["breathing_rate_per_min"] is not None),
        say("Heart rate"): 1.05 * (known["heart_rate_per_min"] is not None),
        say("Alerts"): 2.4,
        say("Notes"): 3.2 * noted,
    }
    rows = [dict(zip(columns, _cells(evening, night), strict=True)) for evening, night in nights.items()]
    return Table({name: width for name, width in columns.items() if width}, rows)


def _cells(evening: date, night: Account) -> list[Cell]:
    values, source = night.figures, breathing_source(night.sums)
    partly = night.until < noon(evening + DAY)
    wheeze = whole(None if night.wheeze_s is None else night.wheeze_s / 60)
    return [
        [day(evening), *[say("to {time}", time=f"{local_time(night.until):%H:%M}")] * partly],
        _hours(night.heard_s) if night.heard_s else Strong(say("none")),
        _hours(night.unheard_s),
        _hours(night.off_s),
        Strong(wheeze) if night.wheeze_s else wheeze,
        whole(values["coughs"]),
        f"{whole(values['breathing_rate_per_min'])} {say(f'source.{source}')}" if source else UNKNOWN,
        whole(values["heart_rate_per_min"]),
        alert_counts(night.alerts),
        [
            f"{day_and_time(note.time) if note.time < noon(evening) else f'{local_time(note.time):%H:%M}'} "
            + plain(note.text)
            for note in night.notes
        ],
    ]


def _hours(span_s: float) -> str:
    return "0" if span_s < 1 else "<0.1" if span_s < 180 else f"{span_s / 3600:.1f}"
