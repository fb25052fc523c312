"""The Track page. All that it shows comes by the stream."""

from fastapi import APIRouter, Depends, Request, Response

from railbench.web.console import Console
from railbench.web.pages import render


def router(console: Console) -> APIRouter:
    routes = APIRouter(dependencies=[Depends(console.started)])

    @routes.get("/track", include_in_schema=False)
    def page(request: Request) -> Response:
        connected, faults = "track" in console.hub, "track" in console.switch_faults
        return render(request, "track", connected=connected, faults=faults)

    return routes
