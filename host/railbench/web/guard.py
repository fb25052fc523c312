"""What every request must pass before a route sees it, and what every answer carries."""

import ipaddress
import re
import secrets
from collections.abc import Iterable
from http import HTTPStatus

from fastapi import Request, Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from railbench.files.secret import Secret
from railbench.languages import phrase
from railbench.web.problems import problem

MAX_BODY_BYTES = 2 * 2**20
READING_METHODS = ("GET", "HEAD", "OPTIONS")

_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; "
        "object-src 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
}
_HOST = re.compile(r"(?:\[(?P<v6>[^\]]+)\]|(?P<name>[^:]+))(?::\d*)?")


class Guard:
    """Middleware that refuses a wrong host, a change without the token, and an oversized body."""

    def __init__(self, app: ASGIApp, token: Secret, host_names: Iterable[str]) -> None:
        self._app = app
        self._token = token
        self._host_names = {"localhost", *(name.lower() for name in host_names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        if refusal := self._refusal(request):
            return await refusal(scope, receive, send_with_policy)
        body = bytearray()
        while True:
            message = await receive()
            if message["type"] != "http.request":
                return None  # the client left, and half a request must change nothing
            body += message.get("body", b"")
            if len(body) > MAX_BODY_BYTES:
                return await _too_large(request)(scope, receive, send_with_policy)
            if not message.get("more_body"):
                break
        whole: list[Message] = [{"type": "http.request", "body": bytes(body)}]

        async def receive_again() -> Message:
            return whole.pop() if whole else await receive()

        return await self._app(scope, receive_again, send_with_policy)

    def _refusal(self, request: Request) -> Response | None:
        headers = request.headers
        if not self._is_my_name(headers.get("host", "")):
            return problem(
                request,
                HTTPStatus.BAD_REQUEST,
                phrase(
                    "The server does not go by this name. Use its address, or start it with "
                    "--host-name."
                ),
            )
        if request.method not in READING_METHODS and not self._has_token(headers):
            return problem(
                request,
                HTTPStatus.UNAUTHORIZED,
                phrase(
                    "A change needs the token that `railbench serve` printed. "
                    "Send it as `Authorization: Bearer TOKEN`."
                ),
                {"www-authenticate": "Bearer"},
            )
        length = headers.get("content-length", "")
        return _too_large(request) if length.isdecimal() and int(length) > MAX_BODY_BYTES else None

    def _is_my_name(self, host: str) -> bool:
        """Whether it is a known name or any address: another site can forge only a name."""
        if not (parts := _HOST.fullmatch(host.lower())):
            return False
        try:
            ipaddress.ip_address(parts["v6"] or parts["name"])
        except ValueError:
            return parts["name"] in self._host_names
        return True

    def _has_token(self, headers: Headers) -> bool:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and secrets.compare_digest(
            token.strip().encode(), self._token
        )


def _too_large(request: Request) -> Response:
    return problem(
        request,
        HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
        phrase(
            "The request is larger than {size} MiB. Send less at a time.", MAX_BODY_BYTES // 2**20
        ),
    )
