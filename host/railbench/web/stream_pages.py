"""The Track and ATC pages. They need no API, since all that they show comes by the stream."""

from fastapi import APIRouter, Depends, Request, Response

from railbench.web.console import Console
from railbench.web.pages import render


def router(console: Console) -> APIRouter:
    routes = APIRouter(dependencies=[Depends(console.started)])

    @routes.get("/track", include_in_schema=False)
    @routes.get("/atc", include_in_schema=False)
    def page(request: Request) -> Response:
        name = request.scope["route"].path.removeprefix("/")
        connected, faults = name in console.hub, name in console.switch_faults
        return render(request, name, connected=connected, faults=faults)

    return routes
