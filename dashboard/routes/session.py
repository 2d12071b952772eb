"""Signing in, where a token is exchanged for a cookie, and the people who have tokens of their own."""

from typing import Annotated, Any

from fastapi import APIRouter, BackgroundTasks, Depends, HTTPException, Request, Response

from wheezewatch.dashboard.access import COOKIE, Caller, Role, browser_cookie, cookie_for, cookie_name
from wheezewatch.dashboard.people import People, Person
from wheezewatch.dashboard.routes.common import API, Actor, Body, Language, TheAccess, TheService, refusals
from wheezewatch.dashboard.sessions import Sessions
from wheezewatch.stream.store.records import Page
from wheezewatch.stream.words.catalogue import say, speaking

# A screen that is signed out in the night shows no alert, so the cookie lasts as long as browsers allow.
_COOKIE_S = 400 * 86_400

router = APIRouter(prefix=API)


class Credentials(Body):
    token: str


class NewPerson(Body):
    name: str
    role: Role = "operator"


class PersonWithToken(Person):
    token: str


@router.get("/session")
async def session(request: Request) -> dict[str, Any]:
    return _described(request.state.caller)


@router.post("/session")
async def sign_in(
    request: Request, response: Response, body: Credentials, language: Language, afterwards: BackgroundTasks
) -> dict[str, Any]:
    sessions = _sessions(request)
    if (caller := sessions.holder_of(cookie_for(body.token))) is None:
        with speaking(language):
            raise HTTPException(401, say("that is not one of this monitor's tokens"))
    cookie = sessions.begin(caller)
    # The browser's other tabs then reconnect with the new cookie, and show whose it is.
    afterwards.add_task(sessions.end, browser_cookie(request))
    # These only make the cookie stricter, so they are believed from any proxy.
    schemes = request.url.scheme, *(request.headers.get(name, "") for name in ("origin", "x-forwarded-proto"))
    secure = any(scheme.lower().startswith("https") for scheme in schemes)
    _drop_older_cookie(request, response)
    response.set_cookie(cookie_name(request), cookie, _COOKIE_S, secure=secure, httponly=True, samesite="lax")
    return _described(caller)


@router.delete("/session", status_code=204)
async def sign_out(request: Request, response: Response) -> None:
    _drop_older_cookie(request, response)
    response.delete_cookie(cookie_name(request))
    await _sessions(request).end(browser_cookie(request))


def _described(caller: Caller | None) -> dict[str, Any]:
    return {"role": caller and caller.role, "name": caller and caller.name}


def _sessions(request: Request) -> Sessions:
    sessions: Sessions = request.app.state.sessions
    return sessions


def _drop_older_cookie(request: Request, response: Response) -> None:
    """Unless it is that of another monitor on this host."""
    if cookie_name(request) != COOKIE and _sessions(request).holder_of(request.cookies.get(COOKIE, "")):
        response.delete_cookie(COOKIE)


async def _people(request: Request, access: TheAccess) -> People:
    """Someone who could make tokens would keep one when their own was withdrawn."""
    if not access.operator_token:
        raise HTTPException(403, "people can have tokens only where the monitor has an operator's token")
    if request.state.caller != Caller("operator"):
        raise HTTPException(403, "the shared operator's token is needed to manage people")
    people: People = request.app.state.people
    return people


ThePeople = Annotated[People, Depends(_people)]


@router.get("/people")
async def list_people(people: ThePeople) -> Page[Person]:
    return Page(people.listed(), None)


@router.post("/people", status_code=201)
async def add_person(people: ThePeople, actor: Actor, body: NewPerson) -> PersonWithToken:
    with refusals("person"):
        person, token = await people.add(body.name, body.role, actor)
    return PersonWithToken(**dict(person), token=token)


@router.delete("/people/{id}", status_code=204)
async def withdraw(service: TheService, people: ThePeople, actor: Actor, id: str) -> None:
    with refusals("person"):
        await people.withdraw(id, actor)
    if fault := service.recorder.fault:
        raise HTTPException(503, f"the token is withdrawn, but a restart would bring it back: {fault}")
