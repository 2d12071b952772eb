"""The pages, and signing in to them."""

from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, RedirectResponse

from wheezewatch.dashboard.access import COOKIE, cookie_for
from wheezewatch.dashboard.routes.common import API, Body, TheAccess, TheService

STATIC = Path(__file__).parents[1] / "static"
# A screen that is signed out in the night shows no alert, so the cookie lasts as long as browsers allow.
_COOKIE_S = 400 * 86_400

router = APIRouter()


class Credentials(Body):
    token: str


@router.get("/")
async def home(service: TheService) -> Response:
    beds = service.beds()
    alone = len(beds) == 1 and not beds[0].remote
    return RedirectResponse(f"/live?{urlencode({'bed': beds[0].bed})}" if alone else "/ward")


@router.get("/{name}")
async def page(name: str) -> Response:
    """Each folder of static/ that has an index.html is a page."""
    pages = {path.parent.name: path for path in STATIC.glob("*/index.html")}
    if name not in pages:
        raise HTTPException(404, "there is no such page")
    return FileResponse(pages[name])


@router.get(f"{API}/session")
async def session(request: Request, access: TheAccess) -> dict[str, Any]:
    return {"role": access.role_of(request)}


@router.post(f"{API}/session")
async def sign_in(
    request: Request, response: Response, access: TheAccess, body: Credentials
) -> dict[str, Any]:
    if (role := access.role_of_token(body.token)) is None:
        raise HTTPException(401, "that is not one of this monitor's tokens")
    secure = request.url.scheme == "https"
    response.set_cookie(
        COOKIE, cookie_for(body.token), _COOKIE_S, secure=secure, httponly=True, samesite="lax"
    )
    return {"role": role}


@router.delete(f"{API}/session", status_code=204)
async def sign_out(response: Response) -> None:
    response.delete_cookie(COOKIE)
