"""What the report of many nights says, and in which order."""

from datetime import date, timedelta
from functools import partial

from wheezewatch.dashboard.report import findings
from wheezewatch.dashboard.report.nights import chart
from wheezewatch.dashboard.report.nights.episodes import ACROSS, ROW_IN, draw_episodes, worst_episodes
from wheezewatch.dashboard.report.nights.gathering import Nights, gather_nights, noon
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
from wheezewatch.dashboard.report.stretch import Stretch
from wheezewatch.dashboard.report.words import SOURCES, UNKNOWN, alert_counts, count, duration, plain, whole
from wheezewatch.dashboard.selection import Selection, local_time

_COLUMNS = {
    "Night of": 1.5,
    "Heard, h": 0.9,
    "Not heard, h": 1.1,
    "Off, h": 0.8,
    "Wheeze, min": 1.1,
    "Coughs": 1,
    "Breaths a minute": 1.3,
    "Heart rate": 0.85,
    "Alerts": 2.5,
    "Notes": 3.3,
}
_ONLY_IF_FILLED = ("Off, h", "Coughs", "Breaths a minute", "Heart rate", "Notes")
# A night with less is too little heard to be called free of wheeze.
_WELL_HEARD_S = 4 * 3600
_TABLE_KEY = (
    "A night runs from noon to noon. Wheeze and coughs are known only for the hours that were heard. "
    f"{UNKNOWN} means not known. Rates are means, and the heart's is from sound. "
    "The counting of coughs has not been checked on a chest."
)
_EPISODES_KEY = (
    "The ten minutes with most wheeze in each episode, and the share of them that held wheeze. Each "
    "picture is its clearest wheeze, under the black bar: pitch in Hz against seconds, and darker is louder."
)


def nights_report(selection: Selection, number: int, *, crackles: bool = False) -> Document:
    nights = gather_nights(selection, number)
    stretch, title = nights.whole, plain(selection.title)
    if not nights.each:
        return Document("Report of nights", title, "", [Paragraph("Nothing is stored for those nights.")])
    since, until = local_time(stretch.since), local_time(stretch.until)
    subtitle = f"{since:%a %d %b %Y, %H:%M} to {until:%a %d %b %Y, %H:%M %Z}"
    if len(nights.each) < number:
        subtitle += ". Nothing earlier is stored for this patient."
    blocks: list[Block] = [
        Figures(_figures(nights)),
        Paragraph(" ".join(_findings(nights, crackles))),
        Heading("By the hour"),
        Picture("Each night by the hour", chart.height_in(nights), partial(chart.draw_chart, nights)),
        Heading("Night by night"),
        _table(nights),
        Paragraph(_TABLE_KEY, aside=True),
    ]
    if episodes := worst_episodes(selection, stretch):
        height_in = ROW_IN * -(-len(episodes) // ACROSS)
        blocks += [
            Heading("The worst episodes"),
            Picture("Spectra of the worst episodes", height_in, partial(draw_episodes, episodes)),
            Paragraph(_EPISODES_KEY, aside=True),
        ]
    return Document(f"Report of {count(len(nights.each), 'night')}", title, subtitle, blocks)


def _figures(nights: Nights) -> dict[str, str]:
    stretch, each = nights.whole, nights.each.values()
    heard = [night for night in each if night.heard_s]
    return {
        "Nights heard": f"{len(heard)} of {len(each)}",
        "With wheeze": str(sum(bool(night.wheeze_s) for night in heard)) if heard else UNKNOWN,
        "Wheeze in all": UNKNOWN if stretch.wheeze_s is None else duration(stretch.wheeze_s),
        "Coughs": whole(stretch.coughs),
        "Breathing rate": whole(stretch.breathing[0], " /min"),
        "Patient alerts": str(sum(alert.category == "physiological" for alert in stretch.alerts)),
    }


def _findings(nights: Nights, crackles: bool) -> list[str]:
    stretch = nights.whole
    sentences = [findings.on_wheeze(stretch)]
    if stretch.wheeze_s and len(nights.each) > 1:
        evening, worst = max(nights.each.items(), key=lambda each: each[1].wheeze_s or 0)
        sentences.append(
            f"There was most on the night of {evening:%a %d %b}: {duration(worst.wheeze_s or 0)}."
        )
    sentences += findings.on_kind_of_wheeze(stretch) + findings.on_coughs(stretch)
    sentences += findings.on_other_sounds(stretch, crackles=crackles) + findings.on_rates(stretch)
    if stretch.heard_s and (short := sum(night.heard_s < _WELL_HEARD_S for night in nights.each.values())):
        sentences.append(f"On {count(short, 'night')} the chest was heard for under 4 h, or not at all.")
    return sentences


def _table(nights: Nights) -> Table:
    rows = [_row(evening, night) for evening, night in nights.each.items()]
    unused = [name for name in _ONLY_IF_FILLED if all(row[name] in ("0", UNKNOWN, []) for row in rows)]
    if nights.whole.coughs == 0:
        unused.remove("Coughs")
    return Table({name: width for name, width in _COLUMNS.items() if name not in unused}, rows)


def _row(evening: date, night: Stretch) -> dict[str, Cell]:
    rate, source = night.breathing
    partly = night.until < noon(evening + timedelta(days=1))
    wheeze = whole(None if night.wheeze_s is None else night.wheeze_s / 60)
    return {
        "Night of": [f"{evening:%a %d %b}", *[f"to {local_time(night.until):%H:%M}"] * partly],
        "Heard, h": _hours(night.heard_s) if night.heard_s else Strong("none"),
        "Not heard, h": _hours(night.unheard_s),
        "Off, h": _hours(night.off_s),
        "Wheeze, min": Strong(wheeze) if night.wheeze_s else wheeze,
        "Coughs": whole(night.coughs),
        "Breaths a minute": f"{whole(rate)} {SOURCES[source]}" if source else UNKNOWN,
        "Heart rate": whole(night.sums.heart_rate_per_min),
        "Alerts": alert_counts(night.alerts),
        "Notes": [f"{local_time(note.time):%H:%M} {plain(note.text)}" for note in night.notes],
    }


def _hours(span_s: float) -> str:
    return "0" if span_s < 1 else "<0.1" if span_s < 180 else f"{span_s / 3600:.1f}"
