"""Signing in: a token is exchanged for a cookie."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from wheezewatch.dashboard.access import COOKIE, cookie_for
from wheezewatch.dashboard.routes.common import API, Body, TheAccess

# A screen that is signed out in the night shows no alert, so the cookie lasts as long as browsers allow.
_COOKIE_S = 400 * 86_400

router = APIRouter(prefix=API)


class Credentials(Body):
    token: str


@router.get("/session")
async def session(request: Request, access: TheAccess) -> dict[str, Any]:
    return {"role": access.role_of(request)}


@router.post("/session")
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


@router.delete("/session", status_code=204)
async def sign_out(response: Response) -> None:
    response.delete_cookie(COOKIE)
