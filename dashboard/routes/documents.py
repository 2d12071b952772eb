"""Routes that give the night report and the exports."""

from itertools import chain, islice
from typing import Literal

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import StreamingResponse

from wheezewatch.dashboard.export.tables import TABLES, csv_lines
from wheezewatch.dashboard.report.night import gather
from wheezewatch.dashboard.routes.common import API, BED, BedSpan, TheService, refusals
from wheezewatch.dashboard.selection import select

router = APIRouter(prefix=API)


@router.get(f"{BED}/report")
def report(service: TheService, span: BedSpan, format: Literal["html", "pdf"] = "html") -> Response:
    # Matplotlib is slow to load and large, and many monitors are never asked for a report.
    from wheezewatch.dashboard.report.pdf import render_pdf
    from wheezewatch.dashboard.report.web_page import POLICY, render_html

    with refusals("bed"):
        night = gather(select(service.store, span))
    if format == "pdf":
        return Response(
            render_pdf(night), headers=_saved_as("night-report.pdf"), media_type="application/pdf"
        )
    policy = {"Content-Security-Policy": f"{POLICY}; frame-ancestors 'none'"}
    return Response(render_html(night), headers=policy, media_type="text/html")


@router.get(f"{BED}/export")
def export(service: TheService, span: BedSpan, table: str = "events") -> Response:
    if table not in TABLES:
        raise HTTPException(422, f"the table must be one of {', '.join(TABLES)}")
    with refusals("bed"):
        lines = chain("\N{BYTE ORDER MARK}", csv_lines(select(service.store, span), table))
    # Each piece costs a change of thread, so lines go in hundreds.
    pieces = iter(lambda: "".join(islice(lines, 500)), "")
    return StreamingResponse(pieces, headers=_saved_as(f"{table}.csv"), media_type="text/csv")


def _saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}
