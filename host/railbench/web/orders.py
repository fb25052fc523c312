"""Refuses an order to equipment that comes too late to be what its sender still wants.

A page stamps each order with the time of the last beat that it heard, which shows any delay on
the way. An order with no stamp is late if the server has just come out of a stall, as it may have
lain in a socket all that time.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from typing import Annotated

from fastapi import Header, HTTPException

from railbench.languages import phrase
from railbench.web.equipment.thread import ORDER_PATIENCE_S

_TICK_S = 0.25
_BACKLOG_S = 1.0  # in which a server that runs again reads what waited for it
_EXPIRED = phrase(
    "The order came too late, so nothing was done. Give it again if you still want it."
)

Stamp = Annotated[
    int | None,
    Header(alias="Order-Time", description="The `at_ms` of the last beat that the sender heard."),
]


class OrderGate:
    def __init__(self) -> None:
        self._ticked_s = math.inf
        self._resumed_s = -math.inf

    @asynccontextmanager
    async def watching(self, _: object) -> AsyncIterator[None]:
        """The lifespan in which stalls are noticed."""
        ticking = asyncio.create_task(self._tick_forever())
        try:
            yield
        finally:
            ticking.cancel()

    async def in_time(self, given_ms: Stamp = None) -> None:
        """Refuse a late order. Routes that work equipment depend on this."""
        now_s = self._tick()
        if given_ms is None:
            late = abs(now_s - self._resumed_s) < _BACKLOG_S
        else:
            late = abs(round(now_s * 1000) - given_ms) > ORDER_PATIENCE_S * 1000
        if late:
            raise HTTPException(HTTPStatus.CONFLICT, _EXPIRED)

    def _tick(self) -> float:
        # By the wall clock, which goes on while the computer sleeps.
        now_s = time.time()
        if now_s - self._ticked_s > ORDER_PATIENCE_S:
            self._resumed_s = now_s
        self._ticked_s = now_s
        return now_s

    async def _tick_forever(self) -> None:
        while True:
            self._tick()
            await asyncio.sleep(_TICK_S)
