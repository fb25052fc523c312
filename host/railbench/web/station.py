"""The Station page and its API."""

import time
from collections.abc import Mapping, Sequence
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from railbench.errors import InputError
from railbench.languages import Phrase, phrase
from railbench.monitor.store.database import opened
from railbench.monitor.store.records import acknowledge
from railbench.web.console import Console
from railbench.web.equipment.trends import lamp_trends
from railbench.web.pages import render
from railbench.web.problems import refusals

_WEEK_S = 7 * 24 * 3600


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class PanelOrder(_Body):
    """A line of `railbench interlock panel`. Only `lever` and `point` take a position."""

    verb: Literal["set", "cancel", "lever", "press", "point", "occupy", "clear"]
    name: str = Field(min_length=1, max_length=200)
    position: str = Field("", max_length=200)


class Acknowledgement(_Body):
    alarms: list[int] = Field(min_length=1, max_length=1000)


class Retrial(_Body):
    terminal: str = Field(max_length=200)


class Trends(BaseModel):
    until_ms: int
    step_ms: int
    lamps: Mapping[str, Sequence[Sequence[int | float]]] = Field(
        description="Each lamp's pairs of UTC milliseconds and milliamperes."
    )


def router(console: Console) -> APIRouter:
    routes = APIRouter(
        tags=["station"], responses=refusals(404), dependencies=[Depends(console.started)]
    )
    order_route = partial(
        routes.post,
        status_code=HTTPStatus.NO_CONTENT,
        dependencies=[Depends(console.orders.in_time)],
    )

    def alarms_db() -> Path:
        if console.alarms_db is None:
            raise _absent(
                phrase("No station is watched. Start the server with --station or --demo.")
            )
        return console.alarms_db

    @routes.get("/station", include_in_schema=False)
    def page(request: Request) -> Response:
        has = {name: name in console.hub for name in ("station", "panel")}
        return render(request, "station", has=has, faults="station" in console.switch_faults)

    @order_route("/api/station/panel")
    def work_panel(order: PanelOrder) -> None:
        """Work a lever or a button. The topic `panel` shows what the circuits made of it."""
        if console.work_panel is None:
            raise _absent(
                phrase("No interlocking is running. Start the server with --table or --demo.")
            )
        console.work_panel(f"{order.verb} {order.name} {order.position}")

    @order_route("/api/station/retry")
    def retry(retrial: Retrial) -> None:
        """Let a terminal try its broken lamps, or its failed throw, again."""
        if console.clear_alarms is None:
            raise _absent(
                phrase("The server commands no terminals. Start it with --station and --table.")
            )
        console.clear_alarms(retrial.terminal)

    @routes.post("/api/station/acknowledge", status_code=HTTPStatus.NO_CONTENT)
    def acknowledge_alarms(seen: Acknowledgement, request: Request) -> None:
        """Record that these alarms have been seen. They stand until their cause has gone."""
        by = f"the console at {request.client.host}" if request.client else "the console"
        with opened(alarms_db()) as database:
            acknowledge(database, seen.alarms, by, round(time.time() * 1000))

    @routes.get("/api/station/currents", responses=refusals(409))
    def currents(
        terminal: Annotated[str, Query(max_length=200)],
        span_s: Annotated[int, Query(ge=120, le=_WEEK_S)] = 120,
    ) -> Trends:
        """A signal's lamp currents up to now, while each was lit. With none stored, no lamps."""
        now_ms = round(time.time() * 1000)
        with opened(alarms_db()) as database:
            try:
                step_ms, lamps = lamp_trends(database, terminal, now_ms, span_s * 1000)
            except InputError:
                step_ms, lamps = 0, {}
        return Trends(until_ms=now_ms, step_ms=step_ms, lamps=lamps)

    return routes


def _absent(why: Phrase) -> HTTPException:
    return HTTPException(HTTPStatus.NOT_FOUND, why)
