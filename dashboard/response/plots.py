"""The plots of a comparison: for each site, both curves, and each measure of CAS by quartile."""

import io
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wheezewatch.dashboard.report.paper.style import INSPIRATION, MUTED, SHADE, WHEEZE, styled
from wheezewatch.dashboard.response.wording import COLUMNS, columns, flows
from wheezewatch.stream.takes.by_sound import AnyComparison, SoundComparison, SoundRow
from wheezewatch.stream.takes.comparison import Comparison, Row
from wheezewatch.stream.takes.curves import SiteCurve
from wheezewatch.stream.takes.measures import Measure

_COLOURS = {"Before": WHEEZE, "After": INSPIRATION}
_WIDTH_IN, _SITE_IN, _MARGINS_IN = 11.0, 1.55, 0.9


def render_plots(comparison: AnyComparison, format: str) -> bytes:
    """`format` is png, pdf or svg."""
    picture = io.BytesIO()
    with styled():
        figure = _by_site(comparison) if isinstance(comparison, SoundComparison) else _by_flow(comparison)
        _add_key(figure)
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type")) if format == "svg" else None
        figure.savefig(picture, format=format, metadata=unsigned)
    return picture.getvalue()


def _by_flow(comparison: Comparison) -> Figure:
    sites, measures = comparison.sites, [each for each in columns(comparison) if each != "intensity_db"]
    figure = Figure((_WIDTH_IN, _SITE_IN * len(sites) + _MARGINS_IN), dpi=150, layout="constrained")
    widths = [2.3] + [1] * len(measures)
    grid = figure.subplots(
        len(sites), len(widths), sharex="col", sharey="col", squeeze=False, width_ratios=widths
    )
    for site, (first, *others) in zip(sites, grid, strict=True):
        for take, colour in zip((comparison.before, comparison.after), _COLOURS.values(), strict=True):
            _draw_curve(first, take.sites[site], colour)
        first.set_ylabel(textwrap.fill(site, 20), weight="bold")
        first.grid(axis="y")
        rows = [row for row in comparison.rows if row.site == site]
        for axes, measure in zip(others, measures, strict=True):
            _draw_measure(axes, rows, [flows(row)[0] for row in rows], measure)
            axes.axvspan(-0.6, 0.5, color=SHADE, zorder=0)
    grid[0, 0].set_title("Breath sound, dB over the background")
    grid[-1, 0].set_xlabel("Airflow at the top of the inspiration, L/s", color=MUTED)
    for column, measure in zip(grid.T[1:], measures, strict=True):
        _scale(column, measure)
    return figure


def _by_site(comparison: SoundComparison) -> Figure:
    """A measure of which neither take has a value gets no plot."""
    rows = comparison.rows
    measures = [
        measure
        for measure in columns(comparison)
        if any((row.measures[measure].before, row.measures[measure].after) != (None, None) for row in rows)
    ]
    figure = Figure((_WIDTH_IN, _SITE_IN + 1.5 * _MARGINS_IN), dpi=150, layout="constrained")
    for axes, measure in zip(figure.subplots(1, len(measures), squeeze=False)[0], measures, strict=True):
        _draw_measure(axes, rows, [row.site[:16] for row in rows], measure)
        axes.tick_params("x", labelrotation=45 * (len(rows) > 2))
        _scale([axes], measure)
    return figure


def _draw_curve(axes: Axes, site: SiteCurve, colour: str) -> None:
    points = np.reshape(site.points, (-1, 2))
    axes.scatter(points[:, 0], points[:, 1], s=7, color=colour, alpha=0.65, linewidths=0)
    if site.fit is not None:
        flow_l_s, intensity_db, margin_db = np.array(site.fit.curve).T
        axes.fill_between(
            flow_l_s, intensity_db - margin_db, intensity_db + margin_db, color=colour, alpha=0.2, lw=0
        )
        axes.plot(flow_l_s, intensity_db, color=colour, linewidth=1.1)


def _draw_measure(axes: Axes, rows: Sequence[Row | SoundRow], names: list[str], measure: Measure) -> None:
    """The whisker is the interval of the change, counted from the value before."""
    scale = COLUMNS[measure].scale
    for place, row in enumerate(rows):
        contrast = row.measures[measure]
        for shift, value, colour in zip(
            (-0.16, 0.16), (contrast.before, contrast.after), _COLOURS.values(), strict=True
        ):
            if value is not None:
                axes.plot(place + shift, scale * value, "o", color=colour, markersize=3.5, zorder=3)
        if contrast.before is not None and contrast.low is not None and contrast.high is not None:
            ends = scale * (contrast.before + np.array([contrast.low, contrast.high]))
            # Unlike a line, a bare artist does not stretch the axis to a wide interval.
            axes.add_artist(Line2D([place + 0.16] * 2, ends, color=_COLOURS["After"], linewidth=1, alpha=0.6))
        if contrast.found:
            axes.text(place, 0.99, "*", transform=axes.get_xaxis_transform(), ha="center", va="top", size=11)
    axes.grid(axis="y")
    axes.set_xticks(range(len(rows)), names)
    axes.set_xlim(-0.6, len(rows) - 0.4)


def _scale(column: Sequence[Axes], measure: Measure) -> None:
    low = min(0, *(axes.dataLim.y0 for axes in column))
    high = 100 if measure == "cas_share" else max(1, *(axes.dataLim.y1 for axes in column))
    column[0].set(
        title=COLUMNS[measure].heading, ylim=(low - 0.06 * (high - low), high + 0.22 * (high - low))
    )


def _add_key(figure: Figure) -> None:
    keys = [
        Line2D([], [], color=colour, marker="o", ls="", ms=4, label=name) for name, colour in _COLOURS.items()
    ]
    keys.append(
        Line2D([], [], color=_COLOURS["After"], marker="|", ls="", ms=10, label="95% interval of the change")
    )
    keys.append(Line2D([], [], ls="", label="* a change was found"))
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys), frameon=False)
