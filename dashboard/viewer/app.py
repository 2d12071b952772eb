"""The viewer's web application: its page, the list of recordings, and files that are dropped on it."""

import asyncio
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

from wheezewatch.dashboard.access import Access
from wheezewatch.dashboard.guard import Guard, explain_invalid
from wheezewatch.dashboard.routes import pages
from wheezewatch.dashboard.viewer import routes
from wheezewatch.dashboard.viewer.labels.folder import LabelError
from wheezewatch.dashboard.viewer.shelf import Entry, Shelf
from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.recording import open_recording
from wheezewatch.devices.frame import SourceError
from wheezewatch.stream.offline.provenance import provenance, provenance_line

MAX_DROP_BYTES = 1_000_000_000


def create_viewer(shelf: Shelf, scratch: Path, passed_over: Sequence[str] = ()) -> FastAPI:
    """Dropped files are kept in `scratch`. `passed_over` has a sentence for each file that is not listed."""
    app = FastAPI(openapi_url=None, exception_handlers={RequestValidationError: explain_invalid})
    for refusal in (SourceError, LabelError, OSError):
        app.add_exception_handler(refusal, _explain_refusal)
    app.state.shelf = shelf
    app.add_middleware(Guard, access=Access(), max_body_bytes=MAX_DROP_BYTES)
    about = {
        "made_with": provenance_line(provenance(shelf.settings)),
        "labels": _text(str(shelf.labels.path)),
        "max_drop_bytes": MAX_DROP_BYTES,
        "passed_over": list(map(_text, passed_over)),
    }

    @app.get("/")
    async def page() -> Response:
        return FileResponse(pages.STATIC / "viewer" / "page.html")

    @app.get(pages.CATALOGUE_PATH)
    async def catalogue() -> Response:
        return await pages.catalogue("en")

    @app.get("/api/v1/recordings")
    async def recordings() -> Response:
        return JSONResponse(about | {"recordings": [_row(entry) for entry in shelf.entries.values()]})

    @app.post("/api/v1/recordings")
    async def drop(request: Request, name: str) -> dict[str, str]:
        path = await _receive(request, name, scratch)
        return {"id": shelf.add(path.name, [path], ChannelChoice()).id}

    app.include_router(routes.router)
    app.mount("/static", StaticFiles(directory=pages.STATIC))
    return app


def _row(entry: Entry) -> dict[str, Any]:
    report = entry.report
    state = {"done": report.done, "analysed_s": report.analysed_s, "figures": report.figures}
    said = {"error": report.error and _text(report.error), "warnings": list(map(_text, report.warnings))}
    return {"id": entry.id, "name": entry.name, "marks": entry.marks} | state | said


async def _receive(request: Request, name: str, scratch: Path) -> Path:
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).lstrip(".")[-60:] or "recording"
    if name.lower().endswith(".hea"):
        raise HTTPException(422, "a WFDB record is several files; give its path to `wheezewatch view`")
    if int(request.headers.get("content-length", 0)) > MAX_DROP_BYTES:
        raise HTTPException(413, f"a dropped file may have at most {MAX_DROP_BYTES:,} bytes")
    path = Path(tempfile.mkdtemp(dir=scratch)) / name
    try:
        with path.open("wb") as file:
            async for piece in request.stream():
                file.write(piece)
        await asyncio.to_thread(open_recording, path)  # so that whoever dropped it hears of a fault at once
    except BaseException as error:
        shutil.rmtree(path.parent)
        if isinstance(error, ClientDisconnect):
            raise HTTPException(400, "the file did not arrive whole") from None
        raise
    return path


async def _explain_refusal(_: Request, error: Exception) -> Response:
    return JSONResponse({"detail": _text(str(error))}, 409)


def _text(words: str) -> str:
    """A file's name need not be valid Unicode."""
    return words.encode(errors="replace").decode()
