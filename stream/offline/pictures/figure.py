"""The figure of a recording: airflow, and each microphone's waveform and spectrum with what was found."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import ndimage

from wheezewatch.devices.files.recording import Recording
from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.modes.window import ModeSettings
from wheezewatch.stream.offline.gathering import Row, Track
from wheezewatch.stream.offline.pictures.atlas import MAX_HILBERT_ZOOM, Atlas, step_of
from wheezewatch.stream.offline.pictures.columns import TOP_HZ
from wheezewatch.stream.offline.pictures.unusable import UnusableSpan
from wheezewatch.stream.offline.provenance import provenance_line
from wheezewatch.stream.tiles import FULL_SCALE_LEVEL, LEVELS_PER_DB

MOST_COLUMNS = 2000
INK, CAS, OTHER, INSPIRATION, EXPIRATION = "#33475e", "#e8590c", "#9c36b5", "#c3ebdd", "#dcdcfa"
_OUTLINE_HZ = 30
_LIFT_SHARE, _MOST_LIFT_DB = 0.5, 20  # as on the pages, in plots/spectrum.js
_HATCHING: dict[str, Any] = {"facecolor": "#ffffffb3", "edgecolor": "#8b96a5", "hatch": "///", "lw": 0}
_NAMED_S = 300  # in a longer figure, words and breaths would run together


@dataclass(frozen=True)
class _Grid:
    start_s: float
    end_s: float
    unit_s: float
    zoom: int
    first: int
    count: int

    @property
    def edges(self) -> tuple[float, float]:
        step = step_of(self.zoom) / self.unit_s
        return self.first * step, (self.first + self.count) * step

    def within(self, rows: list[Row], channel: str | None = None) -> list[Row]:
        timely = (row for row in rows if row["end_s"] > self.start_s and row["start_s"] < self.end_s)
        return [row for row in timely if row.get("channel") == channel]


def draw(
    recording: Recording,
    modes: ModeSettings,
    result: Row,
    tracks: Mapping[str, Track],
    start_s: float = 0.0,
    end_s: float | None = None,
    unusable: Sequence[UnusableSpan] = (),
) -> Figure:
    """`result` is a line of `analyze --json`, and `tracks` has each event's pitch by its id."""
    end_s = recording.duration_s if end_s is None else min(end_s, recording.duration_s)
    if not 0 <= start_s < end_s:
        raise ValueError(f"the stretch must run forward between 0 and {recording.duration_s:g} s")
    zoom = max(2, math.ceil(math.log2((end_s - start_s) / MOST_COLUMNS / step_of(0))))
    first = int(start_s / step_of(zoom))
    unit, unit_s = ("s", 1) if end_s - start_s <= 600 else ("min", 60) if end_s <= 10_800 else ("h", 3600)
    grid = _Grid(start_s, end_s, unit_s, zoom, first, math.ceil(end_s / step_of(zoom)) - first)
    atlas = Atlas(recording, modes)
    if zoom >= atlas.overview_zoom:
        deque(atlas.survey(), 0)

    order = sorted(range(len(atlas.channels)), key=lambda number: atlas.channels[number].stream.kind)
    spectrum = 3.0 if len(order) < 3 else 1.5
    shares = {"flow": [1.2], "sound": [spectrum / 4, spectrum]}
    heights = [height for number in order for height in shares[atlas.channels[number].stream.kind]]
    figure = Figure(figsize=(12, sum(heights) + 1.6), dpi=150, layout="constrained")
    rows = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
    rows[-1].set(xlabel=f"Time ({unit})", xlim=(start_s / unit_s, end_s / unit_s))
    for number in order:
        if atlas.channels[number].stream.kind == "flow":
            _draw_flow(rows.pop(0), atlas, number, grid, result)
        else:
            name, wave, axes = atlas.channels[number].name, rows.pop(0), rows.pop(0)
            gaps = _draw_trace(wave, atlas, number, grid)
            wave.set_title(name, loc="left", size="medium", parse_math=False)
            _draw_spectrum(axes, atlas, number, grid)
            spans = [(span.start_s, span.end_s) for span in unusable if span.channel == name]
            _hatch(axes, grid, [*gaps, *((first, end_s if last is None else last) for first, last in spans)])
            _draw_findings(axes, name, grid, result, tracks)
    _caption(figure, result)
    return figure


def _draw_trace(axes: Axes, atlas: Atlas, number: int, grid: _Grid) -> list[tuple[float, float]]:
    """Returns the spans that have no samples."""
    low, high = atlas.trace(number, grid.zoom, grid.first, grid.count).T
    axes.fill_between(np.linspace(*grid.edges, 2 * grid.count + 1)[1::2], low, high, color=INK, lw=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    if atlas.channels[number].stream.kind == "sound":
        axes.set_ylabel("Of full\nscale", size="small")
    edges = grid.first + np.flatnonzero(np.diff(np.isnan(low), prepend=False, append=False))
    gaps = [(first_s, last_s) for first_s, last_s in (edges * step_of(grid.zoom)).reshape(-1, 2).tolist()]
    _hatch(axes, grid, gaps)
    return gaps


def _hatch(axes: Axes, grid: _Grid, spans: Sequence[tuple[float, float]]) -> None:
    for start_s, end_s in spans:
        if min(end_s, grid.end_s) - max(start_s, grid.start_s) >= step_of(grid.zoom) / 2:
            axes.axvspan(start_s / grid.unit_s, end_s / grid.unit_s, **_HATCHING)


def _draw_flow(axes: Axes, atlas: Atlas, number: int, grid: _Grid, result: Row) -> None:
    for breath in grid.within(result["breaths"]) if grid.end_s - grid.start_s <= _NAMED_S else ():
        axes.axvspan(breath["start_s"], breath["inspiration_end_s"], color=INSPIRATION, lw=0)
        axes.axvspan(breath["inspiration_end_s"], breath["end_s"], color=EXPIRATION, lw=0)
    _draw_trace(axes, atlas, number, grid)
    axes.set_ylabel("Airflow (L/s)", size="small")


def _draw_spectrum(axes: Axes, atlas: Atlas, number: int, grid: _Grid) -> None:
    hilbert = grid.zoom <= MAX_HILBERT_ZOOM
    levels = (atlas.hilbert if hilbert else atlas.spectrogram)(number, grid.zoom, grid.first, grid.count)
    power = 10 ** ((levels - np.float32(FULL_SCALE_LEVEL)) / LEVELS_PER_DB / 10)
    lift_db = _lift_db(power)
    if hilbert:  # Its lines are one cell thin, and would vanish in print.
        power = ndimage.gaussian_filter(power, (0.6, 1))
    decibels = 10 * np.log10(power)
    top_db = max(float(np.quantile(decibels, 0.998)), -90)
    bottom_db = top_db - (35 if hilbert else 50)
    decibels += lift_db
    extent = *grid.edges, 0, TOP_HZ
    image = axes.imshow(
        decibels.T, "bone_r", aspect="auto", origin="lower", extent=extent, vmin=bottom_db, vmax=top_db
    )
    axes.figure.colorbar(image, pad=0.01, aspect=15).set_label("dB, high pitches lifted", size="small")
    axes.set_ylabel(f"{'Hilbert spectrum' if hilbert else 'Spectrogram'} (Hz)", size="small")
    axes.set(ylim=(0, TOP_HZ), xlim=(grid.start_s / grid.unit_s, grid.end_s / grid.unit_s))


def _lift_db(power: Floats) -> Floats:
    """For each row, part of the breath sound's fall up to that pitch, so that a faint, high wheeze shows."""
    envelope = np.maximum.accumulate(np.sqrt(power).mean(axis=0)[::-1])[::-1]
    lift_db: Floats = np.minimum(_LIFT_SHARE * 20 * np.log10(envelope[0] / envelope), _MOST_LIFT_DB)
    return lift_db


def _draw_findings(axes: Axes, channel: str, grid: _Grid, result: Row, tracks: Mapping[str, Track]) -> None:
    events, sounds = (grid.within(result[table], channel) for table in ("events", "sounds"))
    if grid.end_s - grid.start_s > _NAMED_S:
        counted, isolated = ([each for each in events if each["isolated"] is flag] for flag in (False, True))
        for rows, colour, alpha in ((isolated, CAS, 0.25), (counted, CAS, 1), (sounds, OTHER, 1)):
            pitches_hz = [row.get("mean_hz", 0.97 * TOP_HZ) for row in rows]
            axes.scatter(
                [row["start_s"] / grid.unit_s for row in rows], pitches_hz, 4, colour, alpha=alpha, lw=0
            )
        return
    for event in events:
        after_s, hz = np.transpose(tracks[event["id"]] or [(0, event["mean_hz"])])
        times_s = np.linspace(event["start_s"], event["end_s"], 20)
        pitch_hz = np.interp(times_s, event["start_s"] + after_s, hz)
        style = {"alpha": 0.5, "linestyle": ":"} if event["isolated"] else {}
        axes.fill_between(times_s, pitch_hz - _OUTLINE_HZ, pitch_hz + _OUTLINE_HZ, fc="none", ec=CAS, **style)  # type: ignore[arg-type]
    for sound in sounds:
        axes.axvspan(sound["start_s"], sound["end_s"], color=OTHER, alpha=0.12, lw=0)
        at_s = max(sound["start_s"], grid.start_s)
        axes.text(at_s, 0.98 * TOP_HZ, sound["kind"], color=OTHER, size="small", rotation=90, va="top")


def _caption(figure: Figure, result: Row) -> None:
    rate, breathing = result["wheeze_rate"], result["breathing_rate_per_min"]
    usable = f"{result['usable_s']:,.0f} s of usable sound in {result['duration_s']:,.0f} s"
    title = "Wheeze rate not known" if rate is None else f"Wheeze rate {rate:.1%}, from {usable}"
    if breathing is not None:
        source = "airflow" if result["breathing_source"] == "flow" else "sound"
        title += f"; {breathing:.0f} breaths a minute, from {source}"
    name = result.get("file", "")[-110:].encode(errors="replace").decode()
    figure.suptitle(f"{name}\n{title}".strip(), parse_math=False)
    keys = {
        "Wheeze": Patch(fc="none", ec=CAS),
        "Isolated": Patch(fc="none", ec=CAS, alpha=0.5, linestyle=":"),
        "Other sound": Patch(color=OTHER, alpha=0.3),
        "Not usable": Patch(**_HATCHING),
    } | (
        {"Inspiration": Patch(color=INSPIRATION), "Expiration": Patch(color=EXPIRATION)}
        if result["breaths"]
        else {}
    )
    handles = [*keys.values(), Line2D([], [], lw=0)]
    labels = [*keys, provenance_line(result)]
    figure.legend(
        handles, labels, loc="outside lower center", ncols=len(labels), frameon=False, fontsize="small"
    )
