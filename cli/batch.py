"""Analyses one take of a batch, into its line of `analyze --json`."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wheezewatch.cli.errors import CommandError, writing
from wheezewatch.cli.options.service import DEFAULT_BED
from wheezewatch.devices import ChannelChoice, open_recording
from wheezewatch.devices.frame import Frame, SourceError
from wheezewatch.dsp.classes import CLIP_S, classify
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.offline import FRAME_S
from wheezewatch.stream.offline.gathering import Gathering
from wheezewatch.stream.offline.pieces import UnseekableError, monitor_on_cores
from wheezewatch.stream.offline.provenance import provenance

Result = dict[str, Any]
Take = Sequence[Path]


@dataclass(frozen=True)
class Figures:
    """The figures lie in `folder` as their recordings do in `root`, so that no two share a name."""

    folder: Path
    root: Path

    @classmethod
    def of(cls, folder: Path, takes: Sequence[Take]) -> "Figures":
        return cls(folder, Path(os.path.commonpath([take[0].parent.resolve() for take in takes])))

    def path_for(self, take: Take) -> Path:
        return self.folder / take[0].parent.resolve().relative_to(self.root) / f"{take[0].name}.png"


@dataclass(frozen=True)
class Job:
    choice: ChannelChoice
    settings: MonitorSettings
    class_model: Path | None = None  # without one, sounds are not classified
    figures: Figures | None = None

    def analyze(self, take: Take, progress: Callable[[float], None] | None = None, cores: int = 1) -> Result:
        """One line of `analyze --json`. `progress` is told the share that is done."""
        name = " + ".join(map(str, take))
        try:
            return self._analyze(name, take, progress, cores)
        except UnseekableError:
            return self.analyze(take, progress)
        except SourceError as error:
            return {"file": name, "error": str(error)}

    def _analyze(self, name: str, take: Take, progress: Callable[[float], None] | None, cores: int) -> Result:
        recording = open_recording(take, self.choice, bed=DEFAULT_BED)
        classes: list[Result] = []

        def frames() -> Iterator[Frame]:
            for frame in recording.frames(FRAME_S):
                yield frame
                if self.class_model and frame.kind == "sound":
                    classes.extend(_classes_of(frame, self.class_model))
                if progress is not None:
                    progress(min(frame.end_index / frame.rate_hz / max(recording.duration_s, FRAME_S), 1.0))

        gathering = Gathering(tracks=self.figures is not None)
        for finding in monitor_on_cores(recording, frames(), self.settings, cores):
            gathering.add(finding)
        warnings = list(recording.warnings)
        result = {"file": name} | gathering.result(recording.duration_s) | {"warnings": warnings}
        result |= provenance(self.settings)
        if self.settings.explain:
            result["passed_over"] = gathering.passed_over()
        if self.figures is not None:
            from wheezewatch.stream.offline.fonts import NO_FONT, fit_fonts
            from wheezewatch.stream.offline.pictures.figure import draw

            figure = draw(recording, self.settings.cas.modes, result, gathering.tracks)
            if not fit_fonts(figure):
                warnings.append(f"{take[0].name} {NO_FONT}")
            path = self.figures.path_for(take)
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                figure.savefig(path)
        return result | ({"classes": classes} if self.class_model else {})


def takes_of(paths: Sequence[Path], choice: ChannelChoice, *, together: bool) -> list[Take]:
    takes: list[Take] = [paths] if together and paths else [[path] for path in paths]
    if choice.flow_file is not None and len(takes) > 1:
        raise CommandError("--flow goes with one recording; for several sites of one take, add --together")
    return takes


def located(sentence: str, result: Result, name_counts: Mapping[str, int]) -> str:
    """A sentence about a file begins with its name. Where files share that name, the path takes its place."""
    name = Path(result["file"]).name
    if name_counts.get(name, 0) > 1 and sentence.startswith(f"{name} "):
        return f"{result['file']}{sentence.removeprefix(name)}"
    return sentence


def _classes_of(frame: Frame, model: Path) -> Iterator[Result]:
    step = round(CLIP_S * frame.rate_hz)
    for start in range(0, len(frame.samples), step):
        for channel, clip in zip(frame.channels, frame.samples[start : start + step].T, strict=True):
            if found := classify(clip, frame.rate_hz, model):
                yield {
                    "channel": channel,
                    "start_s": round((frame.index + start) / frame.rate_hz, 3),
                    "end_s": round((frame.index + start + len(clip)) / frame.rate_hz, 3),
                    "class": found.name,
                    "score": round(found.score, 3),
                }
