"""Injects and mends an emulated bench's faults. The topic `PAGE-faults` lists a page's."""

from http import HTTPStatus
from typing import Literal

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from railbench.languages import phrase
from railbench.web.console import Console
from railbench.web.problems import refusals


class Switching(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    id: str = Field(max_length=200, description="As the topic lists it, or `all` to mend all.")
    on: bool


def router(console: Console) -> APIRouter:
    ready = [Depends(console.started), Depends(console.orders.in_time)]
    routes = APIRouter(tags=["faults"], dependencies=ready)

    @routes.post("/api/faults/{page}", status_code=HTTPStatus.NO_CONTENT, responses=refusals(404))
    def switch(page: Literal["station", "track", "atc"], switching: Switching) -> None:
        """Inject a fault into the emulated plant, or mend it."""
        if page not in console.switch_faults:
            raise HTTPException(HTTPStatus.NOT_FOUND, phrase("Only --demo has faults to inject."))
        console.switch_faults[page](switching.id, switching.on)

    return routes
