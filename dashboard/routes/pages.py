"""The pages."""

from pathlib import Path
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse, RedirectResponse

from wheezewatch.dashboard.routes.common import TheService

# An editable install links each file, and no link that leads out of this folder is served.
STATIC = Path(__file__).resolve().parents[1] / "static"

router = APIRouter()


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
