"""Knows a recording's format by its first bytes, whatever it is called."""

import re
from functools import partial
from pathlib import Path

from wheezewatch.devices.files.container import Container, reading
from wheezewatch.devices.files.folders import BINARY_SUFFIX, find_recordings, passed_over
from wheezewatch.devices.files.formats.edf import EdfFile
from wheezewatch.devices.files.formats.parts import JoinedFile, find_parts
from wheezewatch.devices.files.formats.physionet import WfdbRecord
from wheezewatch.devices.files.table.reader import TableFile
from wheezewatch.devices.files.text import guess_encoding
from wheezewatch.devices.frame import SourceError

__all__ = ["find_recordings", "open_container", "passed_over"]

_FORMATS = "sound, video, EDF, BDF, WFDB, ACQ, CSV or TSV"
_HEAD_BYTES = 4096
_EDF = re.compile(rb"0 {7}[^\n\r]{160}|\xffBIOSEMI")
_AUDIO = re.compile(rb"(RIFF|RIFX|RF64)....WAVE|FORM....AIF|riff\.|fLaC|OggS", re.S)
# By FFmpeg's names.
_MEDIA = {
    "mov": rb"....ftyp|\0...(moov|mdat|wide|free)",
    "matroska": rb"\x1aE\xdf\xa3",
    "caf": rb"caff\0",
    "amr": rb"#!AMR",
    "aac": rb"\xff[\xf0\xf1\xf8\xf9]",
    "mp3": rb"\xff[\xe2-\xfd]",
    "avi": rb"RIFF....AVI ",
    "asf": rb"0&\xb2u\x8ef\xcf\x11",
    "mpeg": rb"\0\0\x01\xba",
    "mpegts": rb"(....)?G[\0@][\0-\x1f](.{185}|.{189})G",
}
_OTHERS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a spreadsheet or an archive; save the table as CSV, or unpack it",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"(\xef\xbb\xbf)?(#EXTM3U|ffconcat|\[playlist\])": "a playlist; give the recordings themselves",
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
            head = file.read(_HEAD_BYTES)
        if not head:
            raise SourceError(f"{path.name} is empty")
        container = _open_format(path, head, table_rate_hz)
    if container.duration_s <= 0:
        raise container.fault("has a header, but no samples")
    return container


def _open_format(path: Path, head: bytes, table_rate_hz: float | None) -> Container:
    is_text, suffix = guess_encoding(head) is not None, path.suffix.lower()
    if _EDF.match(head):
        return EdfFile(path)
    if sound := _open_sound(path, head, is_text):
        return sound
    for magic, what in _OTHERS.items():
        if re.match(magic, head, re.S):
            raise SourceError(f"{path.name} is {what}")
    # These two formats have no mark of their own.
    if path.suffix == ".hea" or (suffix == ".dat" and not is_text and path.with_suffix(".hea").is_file()):
        return WfdbRecord(path.with_suffix(".hea"))
    if suffix == ".acq" and not is_text:
        from wheezewatch.devices.files.formats.acq import AcqFile

        return AcqFile(path)
    if is_text:
        return _open_table(path, table_rate_hz)
    raise SourceError(f"{path.name} is not a {_FORMATS} file")


def _open_sound(path: Path, head: bytes, is_text: bool) -> Container | None:
    start = 0
    while re.match(rb"ID3[\x02-\x04]", head):  # A tag may stand before MP3, AAC or FLAC.
        start += 10 + sum((byte & 127) << 7 * place for place, byte in enumerate(head[9:5:-1]))
        with path.open("rb") as file:
            file.seek(start)
            head = file.read(_HEAD_BYTES)
    demuxer = next((name for name, magic in _MEDIA.items() if re.match(magic, head, re.S)), None)
    if not (demuxer or _AUDIO.match(head)):
        if not start and (is_text or path.suffix.lower() != ".mp3"):
            return None
        demuxer = "mp3"  # It may begin with padding, or in the middle of a frame.
    spans = [range(start, path.stat().st_size)] if start else find_parts(path, head)
    open_part = partial(_open_part, path, demuxer, head)
    return open_part(spans[0]) if len(spans) == 1 else JoinedFile(path, spans, open_part)


def _open_part(path: Path, demuxer: str | None, head: bytes, span: range) -> Container:
    if demuxer is None:
        from wheezewatch.devices.files.formats.audio import AudioFile

        try:
            return AudioFile(path, span)
        except SourceError:
            # FFmpeg knows more codings, and the sound beside a video.
            if (demuxer := {b"OggS": "ogg", b"RIFF": "wav"}.get(head[:4])) is None:
                raise
    from wheezewatch.devices.files.formats.media import MediaFile

    return MediaFile(path, span, demuxer)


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
