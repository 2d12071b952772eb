"""A night's plots, on one time axis. Time that was not heard is hatched, never a zero."""

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wheezewatch.dashboard.report.night.gathering import Night
from wheezewatch.dashboard.report.paper.document import Canvas
from wheezewatch.dashboard.report.paper.style import (
    EXPIRATION,
    INK,
    INSPIRATION,
    MUTED,
    OFF,
    PRIORITY_COLOURS,
    UNHEARD,
    WHEEZE,
    legend,
)
from wheezewatch.dashboard.report.words import duration, label
from wheezewatch.dashboard.selection import local_time
from wheezewatch.stream.account.figures import FIGURES, breathing_source
from wheezewatch.stream.words.catalogue import say

_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200, 86_400, 172_800, 604_800)
_TITLE_IN, _LABELS_IN, _TIMES_IN = 0.33, 0.7, 0.35
_SOURCE_COLOURS = {"flow": INK, "sound": "#2b7bba"}
_HOUR_S = 3600

Panel = Callable[[Axes, Night], None]


def height_in(night: Night) -> float:
    """How tall the plots would like to be."""
    return sum(height + _TITLE_IN for height in _panels(night).values()) + _TIMES_IN


def draw_plots(night: Night, canvas: Canvas) -> None:
    panels, top_in = _panels(night), 0.0
    scale = (canvas.height_in - _TIMES_IN - _TITLE_IN * len(panels)) / sum(panels.values())
    for draw, panel_in in panels.items():
        axes = canvas.axes(
            _LABELS_IN, top_in + _TITLE_IN, canvas.width_in - _LABELS_IN - 0.15, scale * panel_in
        )
        draw(axes, night)
        _label_times(axes, night)
        axes.tick_params(labelbottom=False)
        top_in += _TITLE_IN + scale * panel_in
    axes.tick_params(labelbottom=True)


def _panels(night: Night) -> dict[Panel, float]:
    """Those that have something to show, with their heights in inches."""
    account, trend = night.account, not night.close_up
    sites, wheeze = account.sums.channels, bool(account.wheeze_s)
    panels: dict[Panel, float] = {
        _alerts: 0.3 * bool(account.alerts or account.notes),
        _wheeze_rate: 1.0 * (wheeze and trend),
        _pitch_tracks: 2.0 * bool(night.events),
        _usable: 0.4,
        _sites: 0.14 * min(len(sites), 12) * (len(sites) > 1),
        _coughs: 0.5 * (bool(account.sums.coughs) and trend),
        _sounds: 0.16 * len({sound.kind for sound in night.sounds}),
        _breathing_rate: (0.55 if sites else 2.2) * any(map(breathing_source, account.points)),
        _heart_rate: 0.45 * (any(_each_step(night, "heart_rate_per_min").values()) and night.length_s > 60),
        _pitch: 0.55 * (account.sums.total.events > 0 and trend),
    }
    if not night.breaths and night.length_s <= 60:
        panels[_breathing_rate] = 0
    return {draw: height for draw, height in panels.items() if height}


def _alerts(axes: Axes, night: Night) -> None:
    account = night.account
    for priority, colour in PRIORITY_COLOURS.items():
        spans = [
            (alert.time, max((alert.ended_time or account.until) - alert.time, night.length_s / 400))
            for alert in account.alerts
            if alert.priority == priority
        ]
        if spans:
            axes.broken_barh(spans, (0, 0.5), facecolor=colour, label=f"{label(priority)} priority")
    numbered = -np.inf
    for number, note in enumerate(account.notes, 1):
        axes.axvline(note.time, color=INK, linewidth=0.7)
        if note.time - numbered > night.length_s / 35:
            axes.annotate(f" {number}", (note.time, 1), va="top", fontsize=7)
            numbered = note.time
    axes.set(title="Alerts and notes" if account.notes else "Alerts", ylim=(0, 1), yticks=[])
    legend(axes)


def _wheeze_rate(axes: Axes, night: Night) -> None:
    step_s, heard = night.account.step_s, [point for point in night.account.points if point.total.usable_s]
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
            shares = 100 * (up_to_s - below_s) / usable_s, step_s, 100 * below_s / usable_s
            axes.bar(times, *shares, align="edge", color=colour, linewidth=0, label=name)
        below_s = up_to_s
    legend(axes)
    _hatch_except(axes, night, times)
    axes.set(title=f"Wheeze rate, % of each {duration(step_s)}", ylim=(0, max(10, axes.get_ylim()[1])))
    axes.grid(axis="y")


def _pitch_tracks(axes: Axes, night: Night) -> None:
    for event in night.events:
        ends = (0, event.mean_hz), (event.end_s - event.start_s, event.mean_hz)
        after_s, pitch_hz = np.transpose(event.track if len(event.track) > 1 else ends)
        colour = {"inspiration": INSPIRATION, "expiration": EXPIRATION, None: WHEEZE}[event.phase]
        name = label(event.phase or "phase not known")
        if event.isolated:
            colour, name = "#c3cad5", "Isolated, not counted"
        axes.plot(
            event.time + after_s, pitch_hz, color=colour, linewidth=2, solid_capstyle="round", label=name
        )
    axes.set(title="Each wheeze and its pitch, Hz", ylim=(0, max(800, axes.get_ylim()[1])))
    axes.grid(axis="y")
    legend(axes)


def _usable(axes: Axes, night: Night) -> None:
    account = night.account
    by_flow = bool(account.points) and not account.sums.channels
    times = np.array([point.time for point in account.points])
    usable_s = [point.breathing_s if by_flow else point.total.usable_s for point in account.points]
    step_s = np.minimum(times + account.step_s, account.until) - np.maximum(times, account.since)
    shares = np.minimum(100, 100 * np.divide(usable_s, np.maximum(step_s, 1e-3)))
    axes.bar(times, shares, account.step_s, align="edge", color="#9aa8ba", linewidth=0, antialiased=False)
    _hatch_except(axes, night, list(times[shares > 0]), "Not usable" if by_flow else "Not heard")
    axes.set(title=f"Usable {'airflow signal' if by_flow else 'sound'}, %", ylim=(0, 100), yticks=[0, 100])
    legend(axes)


def _sites(axes: Axes, night: Night) -> None:
    account, sites = night.account, night.account.sums.channels
    _hatch_except(axes, night, [])
    for row, site in enumerate(sites):
        tallies = {point.time: point.channels[site] for point in account.points if site in point.channels}
        rates = {time: tally.wheeze_rate for time, tally in tallies.items() if tally.wheeze_rate is not None}
        steps, band = [(time, account.step_s) for time in rates], (row - 0.42, 0.84)
        axes.broken_barh(steps, (row - 0.5, 1), facecolor="white", antialiased=False)
        if night.close_up:
            counted = (event for event in night.events if event.channel == site and not event.isolated)
            axes.broken_barh(
                [(each.time, each.end_s - each.start_s) for each in counted], band, facecolor=WHEEZE
            )
        elif steps:
            shades = [(WHEEZE, min(1, np.sqrt(rate / 0.4))) for rate in rates.values()]
            axes.broken_barh(steps, band, facecolor=shades, antialiased=False)
    axes.set_yticks(range(len(sites)), [label(site)[:13] for site in sites], fontsize=6.5)
    axes.set(title="Wheeze by site", ylim=(len(sites) - 0.5, -0.5))


def _coughs(axes: Axes, night: Night) -> None:
    account, zone_s = night.account, _zone_s(night)
    bar_s = max(account.step_s, _HOUR_S) if night.length_s > 2 * _HOUR_S else account.step_s
    coughs: Counter[float] = Counter()
    for point in account.points:
        coughs[point.time - (point.time + zone_s) % bar_s] += point.coughs
    axes.bar(list(coughs), list(coughs.values()), bar_s, align="edge", color=MUTED, edgecolor="white", lw=0.4)
    _hatch_except(axes, night, [point.time for point in account.points if point.sounds_s])
    axes.set_title(f"Coughs in each {'hour' if bar_s == _HOUR_S else duration(bar_s)}")
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.grid(axis="y")


def _sounds(axes: Axes, night: Night) -> None:
    kinds = sorted({sound.kind for sound in night.sounds})
    for row, kind in enumerate(kinds):
        spans = [
            (sound.time, max(sound.end_s - sound.start_s, night.length_s / 400))
            for sound in night.sounds
            if sound.kind == kind
        ]
        axes.broken_barh(spans, (row - 0.35, 0.7), facecolor=MUTED)
    axes.set_yticks(range(len(kinds)), [label(kind) for kind in kinds], fontsize=7)
    axes.set(title="Other sounds", ylim=(len(kinds) - 0.5, -0.5))


def _breathing_rate(axes: Axes, night: Night) -> None:
    account = night.account
    for source, colour in _SOURCE_COLOURS.items():
        rates = {
            point.time + account.step_s / 2: FIGURES["breathing_rate_per_min"].of(point)
            for point in account.points
            if breathing_source(point) == source
        }
        if source == "flow" and night.breaths:
            rates = {breath.time: breath.rate_per_min for breath in night.breaths}
        if rates:
            _dots(axes, "Breaths a minute", rates, colour, f"From {say(f'source.{source}')}")
    legend(axes)


def _heart_rate(axes: Axes, night: Night) -> None:
    rates = _each_step(night, "heart_rate_per_min")
    _dots(axes, "Heartbeats a minute, from sound", rates, _SOURCE_COLOURS["sound"])


def _pitch(axes: Axes, night: Night) -> None:
    _dots(axes, "Pitch of wheeze, Hz", _each_step(night, "pitch_hz"), WHEEZE)


def _each_step(night: Night, name: str) -> dict[float, float | None]:
    return {point.time + night.account.step_s / 2: FIGURES[name].of(point) for point in night.account.points}


def _dots(axes: Axes, title: str, values: Mapping[float, float | None], colour: str, name: str = "") -> None:
    axes.plot(list(values), np.array(list(values.values()), float), "o", color=colour, ms=1.8, label=name)
    axes.set(title=title, ylim=(0, 1.15 * max(1, axes.dataLim.y1)))
    axes.grid(True, axis="y")


def _hatch_except(axes: Axes, night: Night, steps: list[float], name: str = "") -> None:
    account = night.account
    ends = np.add(steps, account.step_s)
    for start, end in zip([account.since, *ends], [*steps, account.until], strict=True):
        if end - start > account.part(start, end).off_s + 1:
            axes.axvspan(start, end, zorder=0, label=name, **UNHEARD)
    for start, end in account.off:
        axes.axvspan(start, end, zorder=0.1, label=name and "Switched off", **OFF)


def _zone_s(night: Night) -> float:
    offset = None if night.selection.recording else local_time(night.account.since).utcoffset()
    return offset.total_seconds() if offset else 0


def _label_times(axes: Axes, night: Night) -> None:
    """Ticks fall on round local times."""
    since, until, zone_s = night.account.since, night.account.until, _zone_s(night)
    most = 6 if night.length_s > 86_400 else 10
    tick_s = next((tick for tick in _TICKS_S if night.length_s <= most * tick), night.length_s / most)
    ticks = np.arange(np.ceil((since + zone_s) / tick_s) * tick_s - zone_s, until, tick_s)
    axes.set_xticks(ticks, [night.clock(tick) for tick in ticks])
    axes.set_xlim(since, until)
