"""The web application over a running service."""

import sqlite3

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from wheezewatch.dashboard.access import Access
from wheezewatch.dashboard.guard import Guard, explain_invalid
from wheezewatch.dashboard.people import People
from wheezewatch.dashboard.routes import (
    account,
    actions,
    bedside,
    documents,
    history,
    intensity,
    listening,
    live,
    overview,
    pages,
    session,
)
from wheezewatch.dashboard.sessions import Sessions
from wheezewatch.dashboard.viewers import Viewers
from wheezewatch.stream.outlets.outlets import Outlets
from wheezewatch.stream.service.service import Service


def create_app(service: Service, access: Access, outlets: Outlets | None = None) -> FastAPI:
    app = FastAPI(
        # FastAPI's own documentation pages load scripts from the internet.
        openapi_url=None,
        exception_handlers={RequestValidationError: explain_invalid, sqlite3.Error: _explain_store_fault},
    )
    app.state.service = service
    app.state.access = access
    app.state.outlets = outlets or Outlets()
    app.state.people = People(service)
    app.state.sessions = Sessions(service, access, app.state.people)
    app.state.viewers = Viewers(service.metrics)
    service.subscribe(app.state.viewers.publish)
    service.is_watched = app.state.viewers.wants_tiles
    service.holds_sound = access.listen_live
    app.add_middleware(Guard, access=access, sessions=app.state.sessions)
    # The pages come last, since they take any path of one part.
    for routes in (
        live,
        listening,
        overview,
        history,
        account,
        bedside,
        documents,
        intensity,
        actions,
        session,
        pages,
    ):
        app.include_router(routes.router)
    app.mount("/static", StaticFiles(directory=pages.STATIC))
    return app


async def _explain_store_fault(_: Request, error: sqlite3.Error) -> Response:
    return JSONResponse({"detail": f"the store cannot be used: {error}"}, 503)
