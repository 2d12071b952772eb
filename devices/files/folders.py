"""Which files of a folder are recordings, and which are passed over."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

BINARY_SUFFIX = re.compile(
    r"\.(wav|rf64|w64|flac|og[gav]|opus|mp[234]|aif[fc]?|[eb]df|m4[abv]|aac|caf|amr|awb|3g(a|pp?|2)|webm|weba"
    r"|mk[av]|mov|avi|wm[av]|mpe?g|m2?ts)",
    re.IGNORECASE,
)
_SUFFIX = re.compile(rf"{BINARY_SUFFIX.pattern}|\.(rec|acq|[ct]sv)", re.IGNORECASE)

# A file, and why it is passed over. A recording has no such reason.
_Verdict = tuple[Path, str | None]


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the recordings in and below it.

    A folder with none stays, so that opening it says so. Show people `passed_over` too.
    """
    return [file for path in paths for file in [each for each, why in _search(path) if not why] or [path]]


def passed_over(paths: Iterable[Path]) -> list[str]:
    """A sentence for each file in these folders that `find_recordings` leaves out."""
    named = dict.fromkeys(paths)
    verdicts = [verdict for path in named for verdict in _search(path)]
    return [f"{file} is passed over: {why}" for file, why in verdicts if why and file not in named]


def _search(top: Path) -> list[_Verdict]:
    verdicts: list[_Verdict] = []

    def closed(error: OSError) -> None:
        verdicts.append((Path(error.filename), f"it cannot be read ({str(error.strerror).lower()})"))

    for name, folders, files in os.walk(top, onerror=closed) if top.is_dir() else ():
        folder = Path(name)
        hidden = any(part.startswith(".") for part in folder.relative_to(top).parts)
        links = [folder / each for each in folders if (folder / each).is_symlink() and not hidden]
        verdicts += [(link, "it is a link to another folder; name it to have it searched") for link in links]
        verdicts += _judge([folder / each for each in files], hidden)
    return sorted(verdicts, key=lambda verdict: verdict[0])


def _judge(files: list[Path], in_hidden_folder: bool) -> Iterator[_Verdict]:
    known = {file for file in files if _SUFFIX.fullmatch(file.suffix)}
    # Some WFDB headers only describe a WAV or EDF file of the same name, which is not to be read twice.
    described = {file.stem for file in known if BINARY_SUFFIX.fullmatch(file.suffix)}
    records = {file.stem for file in files if file.suffix == ".hea"} - described
    for file in files:
        is_recording = file in known or (file.suffix == ".hea" and file.stem in records)
        if in_hidden_folder or file.name.startswith("."):
            # The rest is the system's own clutter, such as the ._ twin that macOS gives each file.
            if is_recording and not file.name.startswith("._"):
                yield file, "it is hidden; name it to have it read"
        elif not file.is_file():
            yield file, "it is a broken link, a pipe or a device"
        elif is_recording:
            yield file, None
        elif not (file.suffix in (".dat", ".mat") and file.stem in records):
            yield file, "its name does not end like a recording's; if it is one, name it"
