"""The routes that every page leans on."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from railbench.web.console import Console
from railbench.web.pages import render
from railbench.web.problems import refusals


def router(console: Console) -> APIRouter:
    routes = APIRouter(tags=["console"])

    @routes.get("/", include_in_schema=False)
    def home(request: Request) -> Response:
        return render(request, "home")

    @routes.get(
        "/api/stream",
        response_class=StreamingResponse,
        responses={200: {"content": {"text/event-stream": {}}}},
    )
    async def stream(
        topics: Annotated[str, Query(max_length=1000, description="Separated by commas.")] = "",
    ) -> Response:
        """Server-sent events, without end.

        `state` carries `{topic, state}`, at once and at each change. `beat` comes at least twice a
        second with `{format, stale}`, which lists the topics whose source has fallen silent.
        """
        events = console.hub.stream(topics.split(","))
        # The header tells a proxy not to hold the events back.
        return StreamingResponse(events, 200, {"x-accel-buffering": "no"}, "text/event-stream")

    @routes.get("/api/state/{topic}", responses=refusals(404, 409))
    def state(topic: str) -> object:
        """What the stream would now give for this topic. A stale state is refused, with 409."""
        if topic not in console.hub:
            raise HTTPException(HTTPStatus.NOT_FOUND, "Nothing is running that has this topic.")
        if (found := console.hub.fresh(topic)) is None:
            raise HTTPException(HTTPStatus.CONFLICT, "This topic's source has fallen silent.")
        return found

    @routes.post("/api/token", status_code=HTTPStatus.NO_CONTENT)
    async def check_token() -> None:
        """Change nothing, and so tell whether the token is right."""

    return routes
