"""What the routes share: their parameters, and turning the service's refusals into answers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, HTTPException, Query
from pydantic import BaseModel, ConfigDict
from starlette.requests import HTTPConnection

from wheezewatch.dashboard.access import Access, Caller
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Span
from wheezewatch.stream.store.store import ErasurePendingError
from wheezewatch.stream.words.catalogue import best_language

API = "/api/v1"
# A bed's name may hold a slash.
BED = "/beds/{bed:path}"
LAST_TIME = 2e11


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


@contextmanager
def refusals(noun: str) -> Iterator[None]:
    """The service raises `KeyError` for what it does not know, and `ValueError` for what it will not take."""
    try:
        yield
    except KeyError:
        raise HTTPException(404, f"there is no such {noun}") from None
    except ErasurePendingError as error:
        raise HTTPException(409, str(error)) from None
    except ValueError as error:
        raise HTTPException(422, str(error)) from None


async def _service(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


async def _access(connection: HTTPConnection) -> Access:
    access: Access = connection.app.state.access
    return access


async def _language(connection: HTTPConnection) -> str:
    chosen: str | None = connection.app.state.service.preferences.language
    return chosen or best_language(connection.headers.get("accept-language", ""))


async def _actor(connection: HTTPConnection) -> str:
    """With the shared token, the address is all that tells two operators apart."""
    caller: Caller = connection.state.caller
    if caller.name:
        return caller.name
    return f"operator at {connection.client.host}" if connection.client else "operator"


TheService = Annotated[Service, Depends(_service)]
TheAccess = Annotated[Access, Depends(_access)]
Actor = Annotated[str, Depends(_actor)]
Language = Annotated[str, Depends(_language)]
Time = Annotated[float | None, Query(ge=0, le=LAST_TIME)]


async def _span(
    bed: str | None = None, since: Time = None, until: Time = None, period: str | None = None
) -> Span:
    return Span(bed, since, until, period)


AnySpan = Annotated[Span, Depends(_span)]


def _bed_span(
    service: TheService, bed: str, since: Time = None, until: Time = None, period: str | None = None
) -> Span:
    if not service.store.periods(bed):
        with refusals("bed"):
            service.status(bed)
    return Span(bed, since, until, period)


BedSpan = Annotated[Span, Depends(_bed_span)]
