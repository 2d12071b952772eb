"""The worst episodes of wheeze, each shown by the spectrum of its clearest event."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from wheezewatch.dashboard.report.paper.document import Canvas
from wheezewatch.dashboard.report.paper.style import INK, MUTED, SHADE, WHEEZE
from wheezewatch.dashboard.report.stretch import Stretch
from wheezewatch.dashboard.report.words import label, percent
from wheezewatch.dashboard.selection import Selection, local_time
from wheezewatch.dsp.arrays import Floats
from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.store.history import MAX_PAGE_ITEMS
from wheezewatch.stream.store.records import TrendPoint
from wheezewatch.stream.tiles import FULL_SCALE_LEVEL, LEVELS_PER_DB, Tile, TileError

MOST_EPISODES, ACROSS, ROW_IN = 6, 3, 1.85
_APART_S = 3 * 3600
_MOST_TRIED = 20
_TOP_HZ, _RANGE_DB = 1250, 28
_CELL_S, _CELL_HZ = 0.01, 10
_COLOURS = LinearSegmentedColormap.from_list("loudness", ["#f7f8fa", "#f9cfa4", WHEEZE, INK])


@dataclass(frozen=True)
class Episode:
    """`shown` is None where the store no longer holds a spectrum."""

    point: TrendPoint
    shown: tuple[CasEvent, Tile] | None


def worst_episodes(selection: Selection, stretch: Stretch) -> list[Episode]:
    """The steps with most wheeze, hours apart, worst first."""
    chosen: list[TrendPoint] = []
    for point in sorted(stretch.points, key=lambda point: -point.total.cas_s):
        if len(chosen) == MOST_EPISODES or not point.total.cas_s:
            break
        if all(abs(point.time - other.time) >= _APART_S for other in chosen):
            chosen.append(point)
    return [Episode(point, _clearest(selection, point.time, stretch.step_s)) for point in chosen]


def _clearest(selection: Selection, since: float, step_s: int) -> tuple[CasEvent, Tile] | None:
    history, span = selection.history, replace(selection.span, since=since, until=since + step_s)
    events = history.page(CasEvent, span, limit=MAX_PAGE_ITEMS).items
    marks = history.verdicts(event.id for event in events)
    counted = [event for event in events if not event.isolated and marks.get(event.id) != "wrong"]
    for event in sorted(counted, key=lambda each: each.score * (each.start_s - each.end_s))[:_MOST_TRIED]:
        if (excerpt := history.excerpt(event.group)) and excerpt.spectrum:
            with suppress(TileError):
                return event, Tile.decode(excerpt.spectrum)
    return None


def draw_episodes(episodes: list[Episode], canvas: Canvas) -> None:
    width_in, row_in = canvas.width_in / ACROSS, canvas.height_in / -(-len(episodes) // ACROSS)
    for number, episode in enumerate(episodes):
        row, column = divmod(number, ACROSS)
        axes = canvas.axes(column * width_in + 0.45, row * row_in + 0.38, width_in - 0.55, row_in - 0.68)
        when, rate = local_time(episode.point.time), percent(episode.point.total.wheeze_rate)
        axes.set_title(f"{when:%a %d %b, %H:%M}: {rate}", size=7.5, pad=13)
        if episode.shown:
            _draw_spectrum(axes, *episode.shown)
        else:
            axes.set(xticks=[], yticks=[], facecolor=SHADE)
            axes.text(0.5, 0.5, "No spectrum is kept", ha="center", va="center", color=MUTED)


def _draw_spectrum(axes: Axes, event: CasEvent, tile: Tile) -> None:
    length_s, level_db = tile.end_s - tile.start_s, 10 * np.log10(_coarse_power(tile) + 1e-13)
    top_db = float(np.quantile(level_db, 0.99))
    extent = 0, length_s, 0, _TOP_HZ
    axes.imshow(level_db.T, _COLOURS, vmin=top_db - _RANGE_DB, vmax=top_db, origin="lower", extent=extent)
    ends_s = [event.start_s - tile.start_s, event.end_s - tile.start_s]
    axes.plot(np.clip(ends_s, 0, length_s), [_TOP_HZ - 25] * 2, color="black", linewidth=2)
    caption = f"{event.mean_hz:.0f} Hz, {ends_s[1] - ends_s[0]:.1f} s, {label(event.channel)[:14].lower()}"
    axes.text(0, 1.03, caption, transform=axes.transAxes, size=7, color=MUTED)
    axes.set(aspect="auto", yticks=[0, 500, 1000], xlim=(0, length_s), ylim=(0, _TOP_HZ))
    axes.tick_params(labelsize=6.5)


def _coarse_power(tile: Tile) -> Floats:
    """A Hilbert spectrum's lines are one cell thin, and would vanish in print."""
    columns, rows = np.nonzero(tile.levels)
    power = 10 ** ((tile.levels[columns, rows].astype(float) - FULL_SCALE_LEVEL) / LEVELS_PER_DB / 10)
    length_s = max(tile.end_s - tile.start_s, _CELL_S)
    cells = min(round(length_s / _CELL_S), 1000), _TOP_HZ // _CELL_HZ
    limits = (0, length_s), (0, _TOP_HZ)
    summed = np.histogram2d(columns * tile.step_s, rows * tile.step_hz, cells, limits, weights=power)[0]
    padded = np.pad(summed, ((0, 0), (1, 1)))
    widened: Floats = summed + (padded[:, :-2] + padded[:, 2:]) / 4
    return widened
