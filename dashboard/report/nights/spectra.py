"""The worst episodes of wheeze, each shown by the spectrum of its clearest event."""

from contextlib import suppress
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from wheezewatch.dashboard.report.paper.document import Block, Canvas, Heading, Paragraph, Picture
from wheezewatch.dashboard.report.paper.style import INK, MUTED, SHADE, WHEEZE
from wheezewatch.dashboard.report.words import day_and_time, label, percent
from wheezewatch.dsp.arrays import Floats
from wheezewatch.stream.account.episodes import Episode, clearest
from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.store.history import History
from wheezewatch.stream.tiles import FULL_SCALE_LEVEL, LEVELS_PER_DB, Tile, TileError
from wheezewatch.stream.words.catalogue import say

_MOST_EPISODES, _ACROSS, _ROW_IN = 6, 3, 1.85
_TOP_HZ, _RANGE_DB = 1250, 28
_CELL_S, _CELL_HZ = 0.01, 10
_COLOURS = LinearSegmentedColormap.from_list("loudness", ["#f7f8fa", "#f9cfa4", WHEEZE, INK])


Shown = tuple[Episode, tuple[CasEvent, Tile] | None]


def worst_episodes(history: History, episodes: list[Episode]) -> list[Shown]:
    """Worst first, each with its clearest event, unless the store no longer holds a spectrum."""
    worst = sorted((each for each in episodes if each.mark != "wrong"), key=lambda each: -each.wheeze_s)
    return [(episode, _spectrum(history, episode)) for episode in worst[:_MOST_EPISODES]]


def blocks(history: History, episodes: list[Episode]) -> list[Block]:
    if not (worst := worst_episodes(history, episodes)):
        return []
    title, height_in = say("The worst episodes"), _ROW_IN * -(-len(worst) // _ACROSS)
    key = say(
        "The worst minute of each episode, and the share of it that held wheeze. Each picture is its "
        "clearest wheeze, under the black bar: pitch in Hz against seconds, and darker is louder."
    )
    picture = Picture(title, height_in, partial(_draw, worst), _ROW_IN * len(worst))
    return [Heading(title), picture, Paragraph(key, aside=True)]


def _spectrum(history: History, episode: Episode) -> tuple[CasEvent, Tile] | None:
    for event, excerpt in clearest(history, episode):
        with suppress(TileError):
            return event, Tile.decode(excerpt.spectrum or b"")
    return None


def _draw(worst: list[Shown], canvas: Canvas) -> None:
    across = 1 if canvas.narrow else _ACROSS
    width_in, row_in = canvas.width_in / across, canvas.height_in / -(-len(worst) // across)
    for number, (episode, shown) in enumerate(worst):
        row, column = divmod(number, across)
        axes = canvas.axes(column * width_in + 0.45, row * row_in + 0.38, width_in - 0.55, row_in - 0.68)
        title = f"{day_and_time(episode.peak_time)}: {percent(episode.peak_wheeze_rate)}"
        axes.set_title(title, size=7.5, pad=13)
        if shown:
            _draw_spectrum(axes, *shown)
        else:
            axes.set(xticks=[], yticks=[], facecolor=SHADE)
            axes.text(0.5, 0.5, say("No spectrum is kept"), ha="center", va="center", color=MUTED)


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
