"""Nights by the hour: a row for each, from noon to noon on the clock."""

from bisect import bisect_left
from collections import Counter
from datetime import date, datetime, time

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wheezewatch.dashboard.report.paper.document import Canvas
from wheezewatch.dashboard.report.paper.style import INK, MUTED, OFF, UNHEARD
from wheezewatch.stream.account.account import Account
from wheezewatch.stream.words.catalogue import day, say

# The highest wheeze rate of each shade. They darken evenly, so they also print in grey.
_SHADES = {0.0: "#dcefe9", 0.03: "#fbd3a5", 0.1: "#f7ab6c", 0.25: "#ea7a3d", 1.0: "#c43d1e"}
_ROW_IN, _MOST_ROWS_IN, _NUMBERED_ROW_IN = 0.3, 6.6, 0.14
_LABELS_IN, _ABOVE_IN, _BELOW_IN = 0.9, 0.25, 0.5
_HEARD_THROUGHOUT = 0.9


def height_in(nights: dict[date, Account], *, narrow: bool) -> float:
    return min(_ROW_IN * len(nights), _MOST_ROWS_IN) + _ABOVE_IN + _BELOW_IN * (1 + narrow)


def draw_chart(nights: dict[date, Account], canvas: Canvas) -> None:
    rows_in, count = canvas.height_in - _ABOVE_IN - _BELOW_IN * (1 + canvas.narrow), len(nights)
    axes = canvas.axes(_LABELS_IN, _ABOVE_IN, canvas.width_in - _LABELS_IN - 0.18, rows_in)
    roomy = rows_in / count >= _NUMBERED_ROW_IN and not canvas.narrow
    numbered = roomy and any(night.sums.coughs for night in nights.values())
    for row, (evening, night) in enumerate(nights.items()):
        _draw_night(axes, row, evening, night)
        if numbered:
            _number_coughs(axes, row, evening, night)
    axes.vlines(range(1, 24), 0, count, color="white", linewidth=0.5, zorder=2)
    hours = range(0, 25, 6 if canvas.narrow else 2)
    axes.set_xticks(hours, [f"{(12 + hour) % 24:02}:00" for hour in hours], fontsize=7)
    named = range(0, count, 1 + int(0.11 * count / rows_in))
    evenings = list(nights)
    axes.set_yticks([row + 0.45 for row in named], [day(evenings[row]) for row in named], fontsize=7)
    axes.set(xlim=(0, 24), ylim=(count, 0))
    axes.tick_params(bottom=False, labelbottom=False, labeltop=True, pad=1)
    axes.spines["bottom"].set_visible(False)
    _draw_key(axes, numbered, canvas.narrow)


def _hour(moment: float, evening: date) -> float:
    """By the clock, so that the rows line up across a change to summer time."""
    return (datetime.fromtimestamp(moment) - datetime.combine(evening, time(12))).total_seconds() / 3600


def _draw_night(axes: Axes, row: int, evening: date, night: Account) -> None:
    def bar(since: float, until: float) -> tuple[float, float]:
        start = _hour(max(since, night.since), evening)
        return start, max(_hour(min(until, night.until), evening) - start, 0.08)

    band = row + 0.04, 0.76
    axes.broken_barh([bar(night.since, night.until)], (row + 0.07, 0.7), **UNHEARD)
    axes.broken_barh([bar(*span) for span in night.off], band, **OFF)
    for colour, spans in zip(_SHADES.values(), heard_spans(night), strict=True):
        axes.broken_barh([bar(*span) for span in spans], band, facecolor=colour, linewidth=0)
    about_patient = (alert for alert in night.alerts if alert.category == "physiological")
    alerts = [bar(alert.time, alert.ended_time or night.until) for alert in about_patient]
    axes.broken_barh(alerts, (row + 0.8, 0.13), facecolor=INK, linewidth=0, zorder=3)
    hours = [_hour(note.time, evening) for note in night.notes]
    axes.plot(hours, [row + 0.14] * len(hours), "v", color=INK, ms=5, mec="white", mew=0.3, zorder=4)


def heard_spans(night: Account) -> list[list[tuple[float, float]]]:
    """For each shade. A step that was heard in part is drawn that much shorter."""
    shades: list[list[tuple[float, float]]] = [[] for _ in _SHADES]
    for point in night.points:
        if (rate := point.total.wheeze_rate) is None:
            continue
        spans, heard_s = shades[bisect_left(list(_SHADES), min(rate, 1))], point.total.usable_s
        start = max([point.time, *(end for _, end in night.off if 0 < end - point.time < night.step_s)])
        end = point.time + night.step_s if heard_s >= _HEARD_THROUGHOUT * night.step_s else start + heard_s
        spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, end))
    return shades


def _number_coughs(axes: Axes, row: int, evening: date, night: Account) -> None:
    coughs: Counter[int] = Counter()
    for point in night.points:
        coughs[int(_hour(point.time, evening))] += point.coughs
    for hour, number in (+coughs).items():
        axes.text(hour + 0.5, row + 0.47, str(number), ha="center", va="center", size=6, zorder=5)


def _draw_key(axes: Axes, numbered: bool, narrow: bool) -> None:
    names = [say("Wheeze up to {rate}", rate=f"{rate:.0%}") if rate else say("No wheeze") for rate in _SHADES]
    keys = [
        *(Patch(facecolor=colour, label=name) for name, colour in zip(names, _SHADES.values(), strict=True)),
        Patch(label=say("Not heard"), **UNHEARD),
        Patch(label=say("Switched off"), **OFF),
        Line2D([], [], color=INK, linewidth=2, label=say("Patient alerts")),
        Line2D([], [], color=INK, marker="v", ms=4, ls="", label=say("Notes")),
        Line2D([], [], ls="", label=say("Numbers are coughs")),
    ]
    # A legend fills its columns first.
    order = keys if narrow else [keys[column + 5 * row] for column in range(5) for row in range(2)]
    axes.legend(
        handles=order[: 9 + numbered],
        loc="upper right",
        bbox_to_anchor=(1, 0),
        ncols=2 if narrow else 5,
        columnspacing=1,
        frameon=False,
        fontsize=7,
        labelcolor=MUTED,
    )
