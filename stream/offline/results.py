"""A recording's analysis in one call."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from warnings import warn

from numpy.typing import ArrayLike

from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.recording import Recording, open_recording
from wheezewatch.stream.findings import Source
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import FRAME_S, monitor_frames
from wheezewatch.stream.offline.gathering import Gathering, Row
from wheezewatch.stream.offline.provenance import provenance
from wheezewatch.stream.offline.samples import recording_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BED = "bed-1"  # as in the commands, so that events have the same ids


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """What `analyze --json` prints. Each table is a list of rows, and a figure that is not known is None."""

    duration_s: float
    usable_s: float
    wheeze_rate: float | None
    breathing_rate_per_min: float | None
    breathing_source: Source | None
    heart_rate_per_min: float | None
    events: list[Row] = field(repr=False)
    sounds: list[Row] = field(repr=False)
    breaths: list[Row] = field(repr=False)
    alerts: list[Row] = field(repr=False)
    intensity: Row | None = field(repr=False)
    warnings: list[str]
    version: str
    model: str
    settings: Row = field(repr=False)
    passed_over: list[Row] | None = field(default=None, repr=False)
    _sources: tuple[Recording, MonitorSettings, Gathering] = field(repr=False, compare=False)

    def plot(self, start_s: float = 0.0, end_s: float | None = None) -> "Figure":
        """A Matplotlib figure of the recording, or of a stretch of it. It reads the samples again."""
        from wheezewatch.stream.offline.fonts import NO_FONT, fit_fonts
        from wheezewatch.stream.offline.pictures.figure import draw

        recording, settings, gathering = self._sources
        figure = draw(recording, settings.cas.modes, vars(self), gathering.tracks, start_s, end_s)
        if not fit_fonts(figure):
            warn(f"a channel's name {NO_FONT}", stacklevel=2)
        return figure


def analyze(
    recording: str | PathLike[str] | Iterable[str | PathLike[str]] | ArrayLike,
    rate_hz: float | None = None,
    *,
    flow: tuple[ArrayLike, float] | None = None,
    choice: ChannelChoice | None = None,
    settings: MonitorSettings | None = None,
) -> Analysis:
    """Runs the monitor over a file, over the files of one take, or over samples of sound at `rate_hz`.

    Samples may have up to 8 channels, along either axis, or be a data frame. `flow` goes with samples: L/s,
    with inspiration positive, and their rate.
    Raises `SourceError` for a recording that cannot be read.

    >>> import numpy as np
    >>> result = analyze(np.zeros(8000), 4000)
    >>> result.duration_s, result.wheeze_rate, result.events
    (2.0, None, [])
    """
    settings = settings or MonitorSettings()
    opened, gathering = _open(recording, rate_hz, flow, choice or ChannelChoice()), Gathering(tracks=True)
    for finding in monitor_frames(opened.frames(FRAME_S), settings):
        gathering.add(finding)
    result = gathering.result(opened.duration_s) | provenance(settings)
    result["passed_over"] = gathering.passed_over() if settings.explain else None
    return Analysis(**result, warnings=opened.warnings, _sources=(opened, settings, gathering))


def _open(
    given: Any, rate_hz: float | None, flow: tuple[ArrayLike, float] | None, choice: ChannelChoice
) -> Recording:
    parts = [given] if isinstance(given, str | PathLike) else given
    if isinstance(parts, Iterable) and not hasattr(parts, "shape"):
        given = parts = list(parts)
    if isinstance(parts, list) and parts and isinstance(parts[0], str | PathLike):
        if rate_hz is not None or flow is not None:
            raise ValueError("rate_hz and flow go with samples; for a file, give them in a ChannelChoice")
        return open_recording(map(Path, parts), choice, bed=BED)
    if rate_hz is None:
        raise ValueError("samples need their rate, as in analyze(samples, 8000)")
    if choice.flow_file is not None:
        raise ValueError("flow_file goes with a file; for samples, give flow=(samples, rate_hz)")
    return recording_of(cast(ArrayLike, given), rate_hz, flow, choice, BED)
