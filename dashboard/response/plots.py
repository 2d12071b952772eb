"""The plots of a comparison: for each site, both curves, and each measure of CAS by quartile."""

import io
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from wheezewatch.dashboard.report.plots import INSPIRATION, MUTED, UNHEARD, WHEEZE, styled
from wheezewatch.dashboard.response.wording import COLUMNS, flows
from wheezewatch.stream.takes.comparison import Comparison, Measure, Row
from wheezewatch.stream.takes.curves import SiteCurve

_COLOURS = {"Before": WHEEZE, "After": INSPIRATION}
_CAS_MEASURES = [measure for measure in COLUMNS if measure != "intensity_db"]
_WIDTH_IN, _SITE_IN, _MARGINS_IN = 11.0, 1.55, 0.9


def render_plots(comparison: Comparison, format: str) -> bytes:
    """`format` is png, pdf or svg."""
    sites, picture = comparison.sites, io.BytesIO()
    with styled():
        figure = Figure((_WIDTH_IN, _SITE_IN * len(sites) + _MARGINS_IN), dpi=150, layout="constrained")
        widths = [2.3] + [1] * len(_CAS_MEASURES)
        grid = figure.subplots(
            len(sites), len(widths), sharex="col", sharey="col", squeeze=False, width_ratios=widths
        )
        for site, (first, *others) in zip(sites, grid, strict=True):
            for take, colour in zip((comparison.before, comparison.after), _COLOURS.values(), strict=True):
                _draw_curve(first, take.sites[site], colour)
            first.set_ylabel(textwrap.fill(site, 20), weight="bold")
            rows = [row for row in comparison.rows if row.site == site]
            for axes, measure in zip(others, _CAS_MEASURES, strict=True):
                _draw_measure(axes, rows, measure)
        _label(figure, grid)
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type")) if format == "svg" else None
        figure.savefig(picture, format=format, metadata=unsigned)
    return picture.getvalue()


def _draw_curve(axes: Axes, site: SiteCurve, colour: str) -> None:
    points = np.reshape(site.points, (-1, 2))
    axes.scatter(points[:, 0], points[:, 1], s=7, color=colour, alpha=0.65, linewidths=0)
    if site.fit is not None:
        flow_l_s, intensity_db, margin_db = np.array(site.fit.curve).T
        axes.fill_between(
            flow_l_s, intensity_db - margin_db, intensity_db + margin_db, color=colour, alpha=0.2, lw=0
        )
        axes.plot(flow_l_s, intensity_db, color=colour, linewidth=1.1)


def _draw_measure(axes: Axes, rows: list[Row], measure: Measure) -> None:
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
    axes.axvspan(-0.6, 0.5, color=UNHEARD, zorder=0)
    axes.set_xticks(range(len(rows)), [flows(row)[0] for row in rows])
    axes.set_xlim(-0.6, len(rows) - 0.4)


def _label(figure: Figure, grid: NDArray[Any]) -> None:
    for axes in grid.flat:
        axes.grid(axis="y")
    grid[0, 0].set_title("Breath sound, dB over the background")
    grid[-1, 0].set_xlabel("Airflow at the top of the inspiration, L/s", color=MUTED)
    for column, measure in zip(grid.T[1:], _CAS_MEASURES, strict=True):
        low = min(0, *(axes.dataLim.y0 for axes in column))
        high = 100 if measure == "cas_share" else max(1, *(axes.dataLim.y1 for axes in column))
        column[0].set(
            title=COLUMNS[measure].heading, ylim=(low - 0.06 * (high - low), high + 0.22 * (high - low))
        )
    keys = [
        Line2D([], [], color=colour, marker="o", ls="", ms=4, label=name) for name, colour in _COLOURS.items()
    ]
    keys.append(
        Line2D([], [], color=_COLOURS["After"], marker="|", ls="", ms=10, label="95% interval of the change")
    )
    keys.append(Line2D([], [], ls="", label="* a change was found"))
    figure.legend(handles=keys, loc="outside upper right", ncols=len(keys), frameon=False)
