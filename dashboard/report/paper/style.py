"""The colours and the look that all plots share."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes

INK, MUTED, RULE, SHADE = "#16202e", "#5b687a", "#d9dfe7", "#eceff3"
WHEEZE, INSPIRATION, EXPIRATION = "#e2632b", "#23a58a", "#6467d6"
PRIORITY_COLOURS = {"low": "#1aa9cc", "medium": "#eab308", "high": "#d0261f"}
# Patterns, so that neither can be taken for a calm chest, even in black and white.
UNHEARD: Any = {"facecolor": SHADE, "edgecolor": "#8793a5", "hatch": "/////", "linewidth": 0}
OFF: Any = {"facecolor": "white", "edgecolor": "#aab4c2", "hatch": "...", "linewidth": 0}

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
    "hatch.linewidth": 0.4,
    "xtick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
# Matplotlib's settings are global, and reports may be asked for on several threads.
_drawing = threading.Lock()


@contextmanager
def styled() -> Iterator[None]:
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def legend(axes: Axes) -> None:
    """Above the plot, with each name once."""
    handles, names = axes.get_legend_handles_labels()
    if keys := dict(zip(names, handles, strict=True)):
        style = {"frameon": False, "fontsize": 7, "handlelength": 0.8, "borderpad": 0, "labelcolor": MUTED}
        axes.legend(keys.values(), keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(keys), **style)
