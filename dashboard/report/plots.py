"""The report's plots, on one time axis. Time that was not heard is grey, never a zero."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wheezewatch.dashboard.report.night import Night
from wheezewatch.dashboard.report.wording import duration, label
from wheezewatch.dashboard.selection import local_time

INK, MUTED, RULE, UNHEARD = "#16202e", "#5b687a", "#d9dfe7", "#eceff3"
WHEEZE, INSPIRATION, EXPIRATION = "#e2632b", "#23a58a", "#6467d6"
PRIORITY_COLOURS = {"low": "#1aa9cc", "medium": "#eab308", "high": "#d0261f"}

_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200, 86_400, 172_800, 604_800)
_STYLE: Any = {
    "font.size": 8,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": RULE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlepad": 5,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
# Matplotlib's settings are global, and reports may be asked for on several threads.
_drawing = threading.Lock()

Panel = Callable[[Axes, Night], None]


@contextmanager
def styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def height_in(night: Night) -> float:
    """How tall the plots would like to be."""
    return sum(_panels(night).values()) + 0.36 * len(_panels(night))


def draw_plots(figure: Figure, night: Night, *, left: float, right: float, bottom: float, top: float) -> None:
    """Fill a part of the figure, given in shares of it."""
    panels = _panels(night)
    heights = list(panels.values())
    room = {"left": left, "right": right, "bottom": bottom, "top": top, "hspace": 0.36 / np.mean(heights)}
    rows = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=room)[
        :, 0
    ]
    for axes, draw in zip(rows, panels, strict=True):
        draw(axes, night)
    _label_times(rows[-1], night)


def _panels(night: Night) -> dict[Panel, float]:
    """Those that have something to show, with their heights in inches."""
    breathing = any(point.breaths for point in night.points)
    panels: dict[Panel, float] = {
        _alerts: 0.3,
        _wheeze_rate: 1.15 * (bool(night.sites) and not night.close_up),
        _pitch_tracks: 2.2 * (bool(night.sites) and night.close_up),
        _usable: 0.4,
        _sites: 0.14 * len(night.sites) * (len(night.sites) > 1),
        _breathing_rate: (0.65 if night.sites else 2.2) * breathing,
        _pitch: 0.65 * (night.total.events > 0 and not night.close_up),
    }
    return {draw: height for draw, height in panels.items() if height}


def _alerts(axes: Axes, night: Night) -> None:
    least_s = (night.until - night.since) / 400
    for priority, colour in PRIORITY_COLOURS.items():
        spans = [
            (alert.time, max((alert.ended_time or night.until) - alert.time, least_s))
            for alert in night.alerts
            if alert.priority == priority
        ]
        if spans:
            axes.broken_barh(spans, (0, 0.5), facecolor=colour, label=f"{label(priority)} priority")
    for number, note in enumerate(night.notes, 1):
        axes.axvline(note.time, color=INK, linewidth=0.7)
        axes.annotate(f" {number}", (note.time, 1), va="top", fontsize=7)
    axes.set(title="Alerts and notes" if night.notes else "Alerts", ylim=(0, 1), yticks=[])
    _legend(axes)


def _wheeze_rate(axes: Axes, night: Night) -> None:
    heard = [point for point in night.points if point.total.usable_s]
    times = [point.time for point in heard]
    sums = [
        (t.cas_s, t.expiratory_cas_s, t.inspiratory_cas_s, t.usable_s)
        for t in (point.total for point in heard)
    ]
    cas_s, expiratory_s, inspiratory_s, usable_s = np.reshape(sums, (-1, 4)).T
    below_s = np.zeros_like(cas_s)
    for name, colour, up_to_s in (
        ("Expiration", EXPIRATION, expiratory_s),
        ("Inspiration", INSPIRATION, np.minimum(expiratory_s + inspiratory_s, cas_s)),
        ("Phase not known", WHEEZE, cas_s),
    ):
        if (up_to_s > below_s + 0.01).any():
            shares = 100 * (up_to_s - below_s) / usable_s, night.step_s, 100 * below_s / usable_s
            axes.bar(times, *shares, align="edge", color=colour, linewidth=0, label=name)
        below_s = up_to_s
    _grey_except(axes, night, times, "Not heard")
    axes.set(title=f"Wheeze rate, % of each {duration(night.step_s)}", ylim=(0, max(10, axes.get_ylim()[1])))
    axes.grid(axis="y")
    _legend(axes)


def _pitch_tracks(axes: Axes, night: Night) -> None:
    for event in night.events:
        ends = (0, event.mean_hz), (event.end_s - event.start_s, event.mean_hz)
        after_s, pitch_hz = np.transpose(event.track if len(event.track) > 1 else ends)
        colour = {"inspiration": INSPIRATION, "expiration": EXPIRATION, None: WHEEZE}[event.phase]
        name = label(event.phase or "phase not known")
        axes.plot(
            event.time + after_s, pitch_hz, color=colour, linewidth=2, solid_capstyle="round", label=name
        )
    axes.set(title="Each wheeze and its pitch, Hz", ylim=(0, max(800, axes.get_ylim()[1])))
    axes.grid(axis="y")
    _legend(axes)


def _usable(axes: Axes, night: Night) -> None:
    times = np.array([point.time for point in night.points])
    usable_s = [point.total.usable_s if night.sites else point.breathing_s for point in night.points]
    step_s = np.minimum(times + night.step_s, night.until) - np.maximum(times, night.since)
    shares = np.minimum(100, 100 * np.divide(usable_s, np.maximum(step_s, 1e-3)))
    axes.bar(times, shares, night.step_s, align="edge", color="#9aa8ba", linewidth=0, antialiased=False)
    _grey_except(axes, night, list(times), "Not monitored")
    axes.set(
        title=f"Usable {'sound' if night.sites else 'airflow signal'}, %", ylim=(0, 100), yticks=[0, 100]
    )
    _legend(axes)


def _sites(axes: Axes, night: Night) -> None:
    for row, site in enumerate(night.sites):
        tallies = {point.time: point.channels[site] for point in night.points if site in point.channels}
        rates = {time: tally.wheeze_rate for time, tally in tallies.items() if tally.wheeze_rate is not None}
        steps, band = [(time, night.step_s) for time in rates], (row - 0.42, 0.84)
        axes.broken_barh([(night.since, night.until - night.since)], band, facecolor=UNHEARD)
        axes.broken_barh(steps, band, facecolor="white", antialiased=False)
        if night.close_up:
            spans = [
                (event.time, event.end_s - event.start_s) for event in night.events if event.channel == site
            ]
            axes.broken_barh(spans, band, facecolor=WHEEZE)
        elif steps:
            shades = [(WHEEZE, min(1, np.sqrt(rate / 0.4))) for rate in rates.values()]
            axes.broken_barh(steps, band, facecolor=shades, antialiased=False)
    axes.set_yticks(range(len(night.sites)), [label(site)[:13] for site in night.sites], fontsize=7)
    axes.set(title="Wheeze by site", ylim=(len(night.sites) - 0.5, -0.5))


def _breathing_rate(axes: Axes, night: Night) -> None:
    each_breath = {breath.time: breath.rate_per_min for breath in night.breaths}
    each_step = {point.time + night.step_s / 2: point.breathing_rate_per_min for point in night.points}
    _dots(axes, "Breaths a minute", each_breath or each_step, INK)


def _pitch(axes: Axes, night: Night) -> None:
    pitches_hz = {point.time + night.step_s / 2: point.total.mean_hz for point in night.points}
    _dots(axes, "Pitch of wheeze, Hz", pitches_hz, WHEEZE)


def _dots(axes: Axes, title: str, values: Mapping[float, float | None], colour: str) -> None:
    axes.plot(list(values), np.array(list(values.values()), float), "o", color=colour, markersize=1.8)
    axes.set(title=title, ylim=(0, 1.15 * max(filter(None, values.values()), default=1)))
    axes.grid(axis="y")


def _grey_except(axes: Axes, night: Night, steps: list[float], name: str) -> None:
    for start, end in zip([night.since, *np.add(steps, night.step_s)], [*steps, night.until], strict=True):
        if end > start:
            axes.axvspan(start, end, color=UNHEARD, linewidth=0, zorder=0, label=name)


def _legend(axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    if keys := dict(zip(names, handles, strict=True)):
        style = {"frameon": False, "fontsize": 7, "handlelength": 0.8, "borderpad": 0, "labelcolor": MUTED}
        axes.legend(keys.values(), keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(keys), **style)


def _label_times(axes: Axes, night: Night) -> None:
    """Ticks fall on round local times."""
    length_s = night.until - night.since
    tick_s = next(
        (tick for tick in _TICKS_S if length_s <= (6 if length_s > 86_400 else 10) * tick), 2_592_000
    )
    offset = None if night.selection.recording else local_time(night.since).utcoffset()
    zone_s = offset.total_seconds() if offset else 0
    ticks = np.arange(np.ceil((night.since + zone_s) / tick_s) * tick_s - zone_s, night.until, tick_s)
    axes.set_xticks(ticks, [night.clock(tick) for tick in ticks])
    axes.set_xlim(night.since, night.until)
