"""What the viewer's page asks for. These routes serve that page alone, and may change with it."""

import json
import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Depends, HTTPException, Query, Request, Response

from wheezewatch.dashboard.viewer.labels.folder import Sheet
from wheezewatch.dashboard.viewer.labels.marks import MAX_MARK_S, Id, Mark
from wheezewatch.dashboard.viewer.shelf import Entry, Opened, Shelf
from wheezewatch.stream.offline.pictures.atlas import MAX_HILBERT_ZOOM, step_of
from wheezewatch.stream.offline.pictures.columns import TOP_HZ
from wheezewatch.stream.tiles import Tile

TILE_COLUMNS = 320
PLAYED_RATE_HZ = 16_000
MOST_FINDINGS = 5000  # in one answer
_BYTES = "application/octet-stream"

router = APIRouter(prefix="/api/v1/recordings/{id}")


async def _shelf(request: Request) -> Shelf:
    shelf: Shelf = request.app.state.shelf
    return shelf


TheShelf = Annotated[Shelf, Depends(_shelf)]


async def _entry(shelf: TheShelf, id: str) -> Entry:
    if id not in shelf.entries:
        raise HTTPException(404, "that recording is not open; the viewer may have been started anew")
    return shelf.entries[id]


TheEntry = Annotated[Entry, Depends(_entry)]


def _opened(shelf: TheShelf, entry: TheEntry) -> Opened:
    return shelf.open(entry)


TheOpened = Annotated[Opened, Depends(_opened)]


async def _channel(opened: TheOpened, channel: int) -> int:
    if not 0 <= channel < len(opened.atlas.channels):
        raise HTTPException(404, "the recording has no such channel")
    return channel


AnyChannel = Annotated[int, Depends(_channel)]


async def _microphone(opened: TheOpened, channel: AnyChannel) -> int:
    if opened.atlas.channels[channel].stream.kind != "sound":
        raise HTTPException(404, "that channel holds no sound")
    return channel


Microphone = Annotated[int, Depends(_microphone)]
Zoom = Annotated[int, Query(ge=0, le=24)]
Number = Annotated[int, Query(ge=0, le=1 << 24)]


@router.get("")
def describe(entry: TheEntry, opened: TheOpened) -> dict[str, Any]:
    atlas = opened.atlas
    return {
        "name": entry.name,
        "duration_s": atlas.recording.duration_s,
        "channels": [{"name": channel.name, "kind": channel.stream.kind} for channel in atlas.channels],
        "tile_columns": TILE_COLUMNS,
        "hilbert_zoom": MAX_HILBERT_ZOOM,
        "overview_zoom": atlas.overview_zoom,
        "played_rate_hz": PLAYED_RATE_HZ,
        "max_mark_s": MAX_MARK_S,
    }


@router.delete("", status_code=204)
async def remove(shelf: TheShelf, entry: TheEntry) -> None:
    if not entry.report.error:
        raise HTTPException(409, "only a file that was refused can be taken off the list")
    del shelf.entries[entry.id]


@router.get("/findings")
async def findings(entry: TheEntry, opened: TheOpened, after: Number = 0) -> Response:
    news = entry.findings[after : after + MOST_FINDINGS]
    state = vars(entry.report) | {
        "more": after + len(news) < len(entry.findings),
        "surveyed_s": None if opened.surveyed_s == math.inf else opened.surveyed_s,
    }
    body = f'{{"state": {json.dumps(state)}, "findings": [{",".join(news)}]}}'
    return Response(body, media_type="application/json")


@router.get("/{channel}/trace")
def trace(opened: TheOpened, channel: AnyChannel, zoom: Zoom, tile: Number) -> Response:
    extremes = opened.atlas.trace(channel, zoom, tile * TILE_COLUMNS, TILE_COLUMNS)
    return Response(extremes.astype("<f4").tobytes(), media_type=_BYTES)


@router.get("/{channel}/sound")
def sound(
    opened: TheOpened,
    channel: Microphone,
    start_s: Annotated[float, Query(ge=0, le=1e9)],
    length_s: Annotated[float, Query(gt=0, le=10)],
) -> Response:
    samples = opened.atlas.sound(channel, start_s, start_s + length_s, PLAYED_RATE_HZ)
    return Response(samples.astype("<f4").tobytes(), media_type=_BYTES)


@router.get("/marks")
def marks(shelf: TheShelf, opened: TheOpened) -> dict[int, Sheet]:
    channels = enumerate(opened.atlas.channels)
    return {at: shelf.labels.sheet(opened.atlas, at) for at, each in channels if each.stream.kind == "sound"}


@router.get("/{channel}/{kind}")
def spectrum(
    opened: TheOpened, channel: Microphone, kind: Literal["hilbert", "spectrogram"], zoom: Zoom, tile: Number
) -> Response:
    atlas, first = opened.atlas, tile * TILE_COLUMNS
    if kind == "hilbert" and zoom > MAX_HILBERT_ZOOM:
        raise HTTPException(422, f"zoom is {zoom}; the Hilbert spectrum allows at most {MAX_HILBERT_ZOOM}")
    levels = (atlas.hilbert if kind == "hilbert" else atlas.spectrogram)(channel, zoom, first, TILE_COLUMNS)
    start_s, step_hz = first * step_of(zoom), TOP_HZ / levels.shape[1]
    encoded = Tile(
        "", atlas.channels[channel].name, start_s, 0, "good", step_of(zoom), step_hz, levels
    ).encode()
    return Response(encoded, media_type=_BYTES)


Save = Callable[[Callable[[Sheet], object]], dict[str, str | None]]


async def _saver(shelf: TheShelf, entry: TheEntry, opened: TheOpened, channel: Microphone) -> Save:
    return lambda edit: {"warning": shelf.change(entry, opened.atlas, channel, edit)}


Saver = Annotated[Save, Depends(_saver)]


@router.put("/{channel}/marks/{name}")
def put_mark(
    save: Saver, opened: TheOpened, channel: Microphone, name: Id, mark: Mark
) -> dict[str, str | None]:
    if mark.start_s >= (duration_s := opened.atlas.channels[channel].file.duration_s):
        raise HTTPException(
            422, f"the mark starts at {mark.start_s:g} s, and the sound lasts {duration_s:g} s"
        )
    return save(lambda sheet: sheet.marks.update({name: mark}))


@router.delete("/{channel}/marks/{name}")
def delete_mark(save: Saver, name: Id) -> dict[str, str | None]:
    return save(lambda sheet: sheet.marks.pop(name, None))


@router.put("/{channel}/subject")
def put_subject(save: Saver, subject: Annotated[str, Body(embed=True)]) -> dict[str, str | None]:
    # The first letter keeps a spreadsheet from taking it for a formula.
    if not (subject[:1].isalnum() and subject.isprintable() and len(subject) <= 64):
        raise HTTPException(422, "a patient's code begins with a letter or digit, and has at most 64")
    return save(lambda sheet: setattr(sheet, "subject", subject.strip()))
