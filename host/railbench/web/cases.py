"""Fault investigation: its pages, and its API from `cases_api`."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import FileResponse, HTMLResponse

from railbench.investigation.catalogue import load_catalogue
from railbench.investigation.report import SYMBOLS_FILE, report_html
from railbench.web.case_service import CaseService
from railbench.web.cases_api import Zone, api_router
from railbench.web.console import Console
from railbench.web.pages import render
from railbench.web.words import Language

# A report holds its own styles, so that a saved copy needs no other file.
_REPORT_POLICY = (
    "default-src 'self'; style-src 'unsafe-inline'; base-uri 'none'; frame-ancestors 'none'"
)


def router(console: Console) -> APIRouter:
    catalogue = load_catalogue(console.catalogue)
    service = CaseService(console)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with service.running():
            yield

    pages = APIRouter(prefix="/cases", include_in_schema=False)

    @pages.get("")
    def case_list(request: Request) -> Response:
        return render(request, "cases-list", words="cases")

    @pages.get("/new")
    def new_case(request: Request) -> Response:
        return render(request, "cases-new", words="cases")

    @pages.get("/symbols.svg")
    def symbols() -> Response:
        return FileResponse(SYMBOLS_FILE, media_type="image/svg+xml")

    @pages.get("/{number:int}")
    def one_case(request: Request, number: int) -> Response:
        circuit = service.case(number).heading.circuit
        return render(request, "cases-one", words="cases", number=number, circuit=circuit)

    @pages.get("/{number:int}/report")
    def report(number: int, language: Language, zone: Zone) -> Response:
        html = report_html(service.case(number), language, zone, served=True)
        return HTMLResponse(html, headers={"content-security-policy": _REPORT_POLICY})

    routes = APIRouter(lifespan=lifespan)
    routes.include_router(pages)
    routes.include_router(api_router(service, catalogue))
    return routes
