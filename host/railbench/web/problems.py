"""Every refusal has one shape: `{"detail": "what is wrong, and how to mend it"}`.

A route raises `InputError` for 422, any other `RailbenchError` for 409, or FastAPI's
`HTTPException` for a status of its own, which it declares with `responses=refusals(404)`.
`NoSuchCaseError` gives 404. The message is a `phrase`, which is said in the caller's language.
"""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from railbench.errors import InputError, RailbenchError
from railbench.investigation.store import NoSuchCaseError
from railbench.languages import recognised, said
from railbench.web.pages import render
from railbench.web.words import language_of

_MOST_FAULTS = 5
_MOST_CHARACTERS = 1000


class Problem(BaseModel):
    detail: str


def problem(
    request: Request, status: int, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    detail = said(detail, language_of(request))
    # As ASCII, because the detail may quote input that UTF-8 cannot hold.
    body = json.dumps({"detail": detail[:_MOST_CHARACTERS]})
    return Response(body, status, headers, media_type="application/json")


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {each: {"model": Problem, "description": HTTPStatus(each).phrase} for each in statuses}


def answer_problems(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        if error.status_code == HTTPStatus.NOT_FOUND and _is_browsing(request):
            return render(request, "missing", words="frame", status=error.status_code)
        headers = error.headers
        if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED and (allowed := _methods(request)):
            headers = {"allow": ", ".join(allowed)}
        return problem(request, error.status_code, error.detail, headers)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        language = language_of(request)
        faults = (
            f"{'.'.join(map(str, each['loc']))}: {said(recognised(each['msg']), language)}"
            for each in error.errors()[:_MOST_FAULTS]
        )
        return problem(request, HTTPStatus.UNPROCESSABLE_ENTITY, "; ".join(faults))

    @app.exception_handler(RailbenchError)
    async def failed(request: Request, error: RailbenchError) -> Response:
        if isinstance(error, NoSuchCaseError):
            return await refused(request, HTTPException(HTTPStatus.NOT_FOUND, error.message))
        bad_input = isinstance(error, InputError)
        status = HTTPStatus.UNPROCESSABLE_ENTITY if bad_input else HTTPStatus.CONFLICT
        return problem(request, status, error.said(language_of(request)))


def _methods(request: Request) -> list[str]:
    """The methods of every route at this path. The router names only the first one's."""
    paths = request.app.openapi()["paths"].items()
    here = (methods for path, methods in paths if compile_path(path)[0].match(request.url.path))
    return [method.upper() for method in next(here, ())]


def _is_browsing(request: Request) -> bool:
    wants_a_page = "text/html" in request.headers.get("accept", "")
    return wants_a_page and not request.url.path.startswith("/api/")
