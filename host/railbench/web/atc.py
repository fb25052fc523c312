"""The ATC page. All that it shows comes by the stream."""

from fastapi import APIRouter, Depends, Request, Response

from railbench.web.console import Console
from railbench.web.pages import render


def router(console: Console) -> APIRouter:
    routes = APIRouter(dependencies=[Depends(console.started)])

    @routes.get("/atc", include_in_schema=False)
    def page(request: Request) -> Response:
        connected, faults = "atc" in console.hub, "atc" in console.switch_faults
        return render(request, "atc", connected=connected, faults=faults)

    return routes
