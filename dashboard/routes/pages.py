"""The pages."""

import json
from pathlib import Path
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse, RedirectResponse

from wheezewatch.dashboard.routes.common import Language, TheService
from wheezewatch.stream.words.catalogue import CATALOGUES, ENGLISH

# An editable install links each file, and no link that leads out of this folder is served.
STATIC = Path(__file__).resolve().parents[1] / "static"

CATALOGUE_PATH = "/static/shared/catalogue.js"

router = APIRouter()


@router.get(CATALOGUE_PATH, include_in_schema=False)
async def catalogue(language: Language) -> Response:
    """As a module, so that a page has its words before it draws anything."""
    language = language if language in CATALOGUES else ENGLISH
    exports = {
        "language": language,
        "entries": CATALOGUES[ENGLISH] | CATALOGUES[language],
        "languages": {code: entries.get("language", code) for code, entries in CATALOGUES.items()},
    }
    lines = (
        f"export const {name} = {json.dumps(value, ensure_ascii=False)};\n" for name, value in exports.items()
    )
    return Response("".join(lines), media_type="text/javascript")


@router.get("/")
async def home(service: TheService, bed: str | None = None) -> Response:
    """Notifications link here, with their bed."""
    beds = [*service.beds(), *service.empty_beds()]
    if not bed and len(beds) == 1 and not beds[0].remote:
        bed = beds[0].bed
    if bed:
        return RedirectResponse(f"/live?{urlencode({'bed': bed})}")
    return RedirectResponse("/ward" if beds else "/ward#first-bed")


@router.get("/{name}")
async def page(name: str) -> Response:
    """Each folder of static/ that has an index.html is a page."""
    pages = {path.parent.name: path for path in STATIC.glob("*/index.html")}
    if name not in pages:
        raise HTTPException(404, "there is no such page")
    return FileResponse(pages[name])
