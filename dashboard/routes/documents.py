"""Routes that give the reports and the exports."""

import asyncio
from collections.abc import Iterator
from itertools import chain, islice
from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from wheezewatch.dashboard.export.tables import TABLES, csv_lines
from wheezewatch.dashboard.report.handover import MAX_HOURS, Ward, handover_sheet
from wheezewatch.dashboard.report.nights.morning import LastNight, last_night
from wheezewatch.dashboard.report.paper.document import Document
from wheezewatch.dashboard.routes.common import API, BED, BedSpan, Language, TheService, refusals
from wheezewatch.dashboard.selection import Selection, select
from wheezewatch.stream.words.catalogue import say, speaking

router = APIRouter(prefix=API)

Format = Literal["html", "pdf"]
_LAST_PDF_LETTER = "\u0530"  # its font has Latin, Greek and Cyrillic


@router.get(f"{BED}/report")
def report(
    request: Request,
    service: TheService,
    span: BedSpan,
    language: Language,
    format: Format = "html",
    nights: int | None = None,
    download: bool = False,
) -> Response:
    # Matplotlib is slow to load and large, and many monitors are never asked for a report.
    from wheezewatch.dashboard.report.night.wording import night_report
    from wheezewatch.dashboard.report.nights.wording import nights_report

    with speaking(language):
        printable = max(say("language")) < _LAST_PDF_LETTER
    # The report of one night, in detail, is in English alone.
    with refusals("bed"), speaking(language if nights and (printable or format == "html") else None):
        selection, crackles = select(service.store, span), service.preferences.crackles
        if nights is None:
            return _rendered(
                request, night_report(selection, crackles=crackles), "night-report", format, download
            )
        document = nights_report(selection, nights, crackles=crackles)
        return _rendered(request, document, "nights-report", format, download)


@router.get(f"{BED}/last-night")
async def morning(service: TheService, bed: str, language: Language) -> LastNight | None:
    with refusals("bed"):
        period = service.period(bed)
    with speaking(language):
        return await asyncio.to_thread(last_night, Selection(service.store, period))


@router.get("/handover")
async def handover(
    request: Request,
    service: TheService,
    download: bool = False,
    hours: Annotated[float, Query(ge=1, le=MAX_HOURS)] = 12,
    format: Format = "html",
) -> Response:
    sheet = await asyncio.to_thread(handover_sheet, Ward.of(service), service.store, hours)
    return await asyncio.to_thread(_rendered, request, sheet, "handover", format, download)


@router.get(f"{BED}/export")
def export(service: TheService, span: BedSpan, table: str = "events") -> Response:
    if table not in TABLES:
        raise HTTPException(422, f"the table must be one of {', '.join(TABLES)}")
    with refusals("bed"):
        return csv_file(table, csv_lines(select(service.store, span), table))


def csv_file(table: str, lines: Iterator[str]) -> Response:
    lines = chain("\N{BYTE ORDER MARK}", lines)
    # Each piece costs a change of thread, so lines go in hundreds.
    pieces = iter(lambda: "".join(islice(lines, 500)), "")
    return StreamingResponse(pieces, headers=_saved_as(f"{table}.csv"), media_type="text/csv")


def _rendered(request: Request, document: Document, name: str, format: Format, download: bool) -> Response:
    from wheezewatch.dashboard.report.paper.pdf import render_pdf
    from wheezewatch.dashboard.report.paper.web_page import POLICY, render_html

    if format == "pdf":
        return Response(render_pdf(document), headers=_saved_as(f"{name}.pdf"), media_type="application/pdf")
    policy = {"Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'"}
    if download:
        return Response(
            render_html(document), headers=policy | _saved_as(f"{name}.html"), media_type="text/html"
        )
    links = {
        say("Save as PDF"): "?" + urlencode({**request.query_params, "format": "pdf"}),
        say("Save as a web page"): "?" + urlencode({**request.query_params, "download": "true"}),
    }
    return Response(render_html(document, links), headers=policy, media_type="text/html")


def _saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}
