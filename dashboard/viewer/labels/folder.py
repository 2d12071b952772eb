"""The folder of labels: a sheet of marks for each channel, and the clips and tables made from the sheets.

A sheet is found by the content of its recording, so marks follow a file that is moved or renamed.
"""

import hashlib
import io
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import soundfile
from pydantic import BaseModel, ValidationError

from wheezewatch.dashboard.viewer.labels.marks import Clip, Heard, Mark, clips_of
from wheezewatch.dashboard.viewer.labels.tables import (
    COLUMNS,
    EditedError,
    Row,
    other_rows,
    write_table,
    write_whole,
)
from wheezewatch.stream.offline.pictures.atlas import Atlas, Channel

SET = "viewer"
CLIP_RATE_HZ = 8000
_TRAINING_WORDS = {"rhonchus": "rhonchi", "crackles": "crackle"}
_SAMPLED_PLACES, _SAMPLED_BYTES = 32, 1 << 15


class LabelError(Exception):
    """Nothing was changed. The message is one sentence that names the cause."""


class Sheet(BaseModel):
    """`subject` names the patient. `rows` are those that the viewer put in the tables, and may replace.

    They are `provisional` if they were made before the analysis had passed every clip.
    """

    file: str
    subject: str
    marks: dict[str, Mark] = {}
    rows: list[Row] = []
    provisional: bool = False


class LabelFolder:
    """It takes one change at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def count(self, files: Sequence[Path]) -> int:
        """The marks on all channels of these files, as far as they can be read."""
        count = 0
        for file in filter(Path.is_file, files):
            with suppress(OSError, LabelError):
                sheets = (self.path / SET).glob(f"{_fingerprint(file)}-*.json")
                count += sum(len(_read(sheet).marks) for sheet in sheets)
        return count

    def sheet(self, atlas: Atlas, number: int) -> Sheet:
        """A new one has the patient of the recording's other microphones, or a code that no other has."""
        channel = atlas.channels[number]
        if (path := self._sheet_path(channel)).exists():
            return _read(path)
        microphones = [each for each in atlas.channels if each.stream.kind == "sound"]
        other = next(filter(Path.exists, map(self._sheet_path, microphones)), None)
        first = microphones[0].file.path
        subject = _read(other).subject if other else f"{_name(first)}-{_fingerprint(first)[:6]}"
        return Sheet(file=_name(channel.file.path), subject=subject)

    def change(self, atlas: Atlas, number: int, heard: Heard, edit: Callable[[Sheet], object]) -> str | None:
        """Saves a change to a channel's sheet. If the tables could not follow, returns why."""
        sheet, path = self.sheet(atlas, number), self._sheet_path(atlas.channels[number])
        edit(sheet)
        try:
            _write(path, sheet)
        except OSError as error:
            raise LabelError(f"cannot write {path}: {error.strerror or error}") from None
        try:
            self._export(atlas, number, heard, sheet, path)
        except (EditedError, OSError) as error:
            return str(error)
        return None

    def _export(self, atlas: Atlas, number: int, heard: Heard, sheet: Sheet, path: Path) -> None:
        key, before = f"-{path.stem}-", sheet.rows
        recordings, intervals = (other_rows(self.path / name, key, set(before)) for name in COLUMNS)
        # Training refuses a patient who is spelled in two ways.
        spellings = {row[2].casefold(): row[2] for row in reversed(recordings) if len(row) > 2}
        subject = spellings.get(sheet.subject.casefold(), sheet.subject)
        rows: list[Row] = []
        clips = list(clips_of(list(sheet.marks.values()), heard, atlas.channels[number].file.duration_s))
        sheet.provisional = any(clip.end_s > heard.known_s for clip in clips)
        known_normal = {row[0] for row in before if row[1] == SET and row[3] == "normal"}
        for clip in clips:
            name = f"{SET}/{sheet.file}{key}{clip.start_s:.0f}s-{clip.end_s:.0f}s.wav"
            if clip.may_hold_cas is None and name not in known_normal:
                continue
            if not (self.path / name).exists():
                _write_clip(self.path / name, atlas, number, clip)
            label = "cas" if clip.may_hold_cas else "normal"
            recordings.append((name, SET, subject, label, _seconds(clip.end_s - clip.start_s)))
            marked = [_interval(name, clip, mark) for mark in clip.marks]
            intervals += marked
            rows += [recordings[-1], *marked]
        # Noted first, so that after a crash between the tables neither looks changed by hand.
        _write(path, sheet.model_copy(update={"rows": [*before, *rows]}))
        for name, table in zip(COLUMNS, (recordings, intervals), strict=True):
            write_table(self.path / name, table)
        _write(path, sheet.model_copy(update={"rows": rows}))
        kept = {Path(row[0]).name for row in rows}
        for old in (self.path / SET).glob(f"*{key}*.wav"):
            if old.name not in kept and any(Path(row[0]).name == old.name for row in before):
                old.unlink()

    def _sheet_path(self, channel: Channel) -> Path:
        return self.path / SET / f"{_fingerprint(channel.file.path)}-{channel.track.number}.json"


def _name(path: Path) -> str:
    return "-".join(re.findall(r"[^\W_](?:[\w.]*[^\W_])?", path.stem))[:40] or "recording"


def _fingerprint(path: Path) -> str:
    """Of the size and of pieces from all over the file, since a night is too long to read for this."""
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for place in range(0, size, max(_SAMPLED_BYTES, size // _SAMPLED_PLACES)):
            file.seek(place)
            digest.update(file.read(_SAMPLED_BYTES))
    return digest.hexdigest()[:16]


def _read(path: Path) -> Sheet:
    try:
        return Sheet.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        raise LabelError(f"the marks in {path} cannot be read; mend that file or move it away") from None


def _write(path: Path, sheet: Sheet) -> None:
    write_whole(path, sheet.model_dump_json(indent=1).encode())


def _write_clip(path: Path, atlas: Atlas, number: int, clip: Clip) -> None:
    wav = io.BytesIO()
    sound = atlas.sound(number, clip.start_s, clip.end_s, CLIP_RATE_HZ)
    soundfile.write(wav, sound, CLIP_RATE_HZ, "FLOAT", format="WAV")
    write_whole(path, wav.getvalue())


def _interval(name: str, clip: Clip, mark: Mark) -> Row:
    edges = (_seconds(min(at_s, clip.end_s) - clip.start_s) for at_s in (mark.start_s, mark.end_s))
    return name, *edges, _TRAINING_WORDS.get(mark.label, mark.label)


def _seconds(value: float) -> str:
    """As a spreadsheet would write it back."""
    return f"{round(value, 3):.10g}"
