"""Nights by the hour: a row for each, from noon to noon on the clock."""

from bisect import bisect_left
from collections import Counter
from datetime import date, datetime, time

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wheezewatch.dashboard.report.nights.gathering import Nights
from wheezewatch.dashboard.report.paper.document import Canvas
from wheezewatch.dashboard.report.paper.style import INK, MUTED, OFF, UNHEARD
from wheezewatch.dashboard.report.stretch import Stretch

# The highest wheeze rate of each shade. They darken evenly, so they also print in grey.
_SHADES = {
    0.0: ("No wheeze", "#dcefe9"),
    0.03: ("Wheeze up to 3%", "#fbd3a5"),
    0.1: ("to 10%", "#f7ab6c"),
    0.25: ("to 25%", "#ea7a3d"),
    1.0: ("over 25%", "#c43d1e"),
}
_ROW_IN, _MOST_ROWS_IN, _NUMBERED_ROW_IN = 0.3, 6.6, 0.14
_LABELS_IN, _ABOVE_IN, _BELOW_IN = 0.8, 0.25, 0.5
_HEARD_THROUGHOUT = 0.9


def height_in(nights: Nights) -> float:
    return min(_ROW_IN * len(nights.each), _MOST_ROWS_IN) + _ABOVE_IN + _BELOW_IN


def draw_chart(nights: Nights, canvas: Canvas) -> None:
    rows_in, count = canvas.height_in - _ABOVE_IN - _BELOW_IN, len(nights.each)
    axes = canvas.axes(_LABELS_IN, _ABOVE_IN, canvas.width_in - _LABELS_IN - 0.15, rows_in)
    numbered = rows_in / count >= _NUMBERED_ROW_IN and bool(nights.whole.coughs)
    for row, (evening, night) in enumerate(nights.each.items()):
        _draw_night(axes, row, evening, night)
        if numbered:
            _number_coughs(axes, row, evening, night)
    axes.vlines(range(1, 24), 0, count, color="white", linewidth=0.5, zorder=2)
    axes.set_xticks(range(0, 25, 2), [f"{(12 + hour) % 24:02}:00" for hour in range(0, 25, 2)], fontsize=7)
    named = range(0, count, 1 + int(0.11 * count / rows_in))
    evenings = list(nights.each)
    axes.set_yticks([row + 0.45 for row in named], [f"{evenings[row]:%a %d %b}" for row in named], fontsize=7)
    axes.set(xlim=(0, 24), ylim=(count, 0))
    axes.tick_params(bottom=False, labelbottom=False, labeltop=True, pad=1)
    axes.spines["bottom"].set_visible(False)
    _draw_key(axes, numbered)


def _hour(moment: float, evening: date) -> float:
    """By the clock, so that the rows line up across a change to summer time."""
    return (datetime.fromtimestamp(moment) - datetime.combine(evening, time(12))).total_seconds() / 3600


def _draw_night(axes: Axes, row: int, evening: date, night: Stretch) -> None:
    def bar(since: float, until: float) -> tuple[float, float]:
        start = _hour(max(since, night.since), evening)
        return start, max(_hour(min(until, night.until), evening) - start, 0.08)

    band = row + 0.04, 0.76
    axes.broken_barh([bar(night.since, night.until)], (row + 0.07, 0.7), **UNHEARD)
    axes.broken_barh([bar(*span) for span in night.off], band, **OFF)
    for (_, colour), spans in zip(_SHADES.values(), heard_spans(night), strict=True):
        axes.broken_barh([bar(*span) for span in spans], band, facecolor=colour, linewidth=0)
    about_patient = (alert for alert in night.alerts if alert.category == "physiological")
    alerts = [bar(alert.time, alert.ended_time or night.until) for alert in about_patient]
    axes.broken_barh(alerts, (row + 0.8, 0.13), facecolor=INK, linewidth=0, zorder=3)
    hours = [_hour(note.time, evening) for note in night.notes]
    axes.plot(hours, [row + 0.14] * len(hours), "v", color=INK, ms=5, mec="white", mew=0.3, zorder=4)


def heard_spans(night: Stretch) -> list[list[tuple[float, float]]]:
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


def _number_coughs(axes: Axes, row: int, evening: date, night: Stretch) -> None:
    coughs: Counter[int] = Counter()
    for point in night.points:
        coughs[int(_hour(point.time, evening))] += point.coughs
    for hour, number in (+coughs).items():
        axes.text(hour + 0.5, row + 0.47, str(number), ha="center", va="center", size=6, zorder=5)


def _draw_key(axes: Axes, numbered: bool) -> None:
    keys = [
        *(Patch(facecolor=colour, label=name) for name, colour in _SHADES.values()),
        Patch(label="Not heard", **UNHEARD),
        Patch(label="Switched off", **OFF),
        Line2D([], [], color=INK, linewidth=2, label="Alert about the patient"),
        Line2D([], [], color=INK, marker="v", ms=4, ls="", label="Note"),
        Line2D([], [], ls="", label="Numbers are coughs"),
    ]
    # A legend fills its columns first.
    order = [keys[column + 5 * row] for column in range(5) for row in range(2)][: 9 + numbered]
    axes.legend(
        handles=order,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=5,
        frameon=False,
        fontsize=7,
        labelcolor=MUTED,
    )
