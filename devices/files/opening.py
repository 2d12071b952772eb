"""Finds recordings, and knows their format by their first bytes, whatever they are called."""

import re
from pathlib import Path

from wheezewatch.devices.files.container import Container, reading
from wheezewatch.devices.files.folders import BINARY_SUFFIX, find_recordings, passed_over
from wheezewatch.devices.files.formats.edf import EdfFile
from wheezewatch.devices.files.table.reader import TableFile
from wheezewatch.devices.files.text import guess_encoding
from wheezewatch.devices.frame import SourceError

__all__ = ["find_recordings", "open_container", "passed_over"]

_FORMATS = "WAV, FLAC, OGG, MP3, AIFF, EDF, BDF, ACQ, CSV or TSV"
_AUDIO = re.compile(
    rb"(RIFF|RIFX|RF64)....WAVE|FORM....AIF|riff\.|fLaC|OggS|ID3[\x02-\x04]|\xff[\xe2-\xfd]", re.S
)
_EDF = re.compile(rb"0 {7}[^\n\r]{160}|\xffBIOSEMI")
_OTHERS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a spreadsheet or an archive; save the table as CSV, or unpack it",
    rb"....ftyp|\x1aE\xdf\xa3|#!AMR": "an M4A, AMR or video file; convert it to WAV or FLAC",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
}


def open_container(path: Path, table_rate_hz: float | None = None) -> Container:
    with reading(path):
        if path.is_dir():
            holds = (
                ", not one recording" if find_recordings([path]) != [path] else f" with no {_FORMATS} file"
            )
            raise SourceError(f"{path} is a folder{holds}")
        if path.exists() and not path.is_file():
            raise SourceError(f"{path} is a pipe or a device; save the recording to a file first")
        with path.open("rb") as file:
            head = file.read(4096)
        if not head:
            raise SourceError(f"{path.name} is empty")
        container = _open_format(path, head, table_rate_hz)
    if container.duration_s <= 0:
        raise container.fault("has a header, but no samples")
    return container


def _open_format(path: Path, head: bytes, table_rate_hz: float | None) -> Container:
    is_text = guess_encoding(head) is not None
    if _EDF.match(head):
        return EdfFile(path)
    if _AUDIO.match(head) or (not is_text and path.suffix.lower() == ".mp3"):
        from wheezewatch.devices.files.formats.audio import AudioFile

        return AudioFile(path)
    for magic, what in _OTHERS.items():
        if re.match(magic, head, re.S):
            raise SourceError(f"{path.name} is {what}")
    if is_text:
        return _open_table(path, table_rate_hz)
    if path.suffix.lower() == ".acq":  # The one format with no mark of its own.
        from wheezewatch.devices.files.formats.acq import AcqFile

        return AcqFile(path)
    raise SourceError(f"{path.name} is not a {_FORMATS} file")


def _open_table(path: Path, rate_hz: float | None) -> Container:
    try:
        return TableFile(path, rate_hz)
    except SourceError:
        if not BINARY_SUFFIX.fullmatch(path.suffix):
            raise
        # Such as an error page that was saved under the recording's name.
        kind = path.suffix[1:].upper()
        raise SourceError(
            f"{path.name} holds text, not {kind}; its download or copy may have failed"
        ) from None
