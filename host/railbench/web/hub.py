"""Carries the state of things from any thread to every page that shows them.

    console.hub.publish("cases/12", state)                    # in a route, after the commit
    live({ "cases/12": show }, { connected: fetchItAgain })   // in the page's script

A topic is any name without a comma, and needs no declaring. It holds a state, not a queue: a page
gets the newest at once when it connects, and a slow page skips to the newest. So publish all that
the page needs, or a revision for it to fetch. Nothing is held from before the server started.
"""

import asyncio
import json
import math
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

STREAM_FORMAT = 1
BEAT_S = 0.5


class _State(NamedTuple):
    text: str
    fresh_until_s: float


class Hub:
    """Holds each topic's newest state, and streams it to the pages that listen."""

    def __init__(self) -> None:
        self._states: dict[str, _State] = {}
        self._listeners: dict[Callable[[], object], Sequence[str]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def publish(self, topic: str, state: object, fresh_s: float = math.inf) -> None:
        """Set a topic to a JSON value. Unless another follows in `fresh_s`, it turns stale."""
        text = json.dumps({"topic": topic, "state": state}, allow_nan=False, separators=(",", ":"))
        with self._lock:
            self._states[topic] = _State(text, time.monotonic() + fresh_s)
            for wake, topics in self._listeners.items():
                if topic in topics:
                    wake()

    def __contains__(self, topic: str) -> bool:
        return topic in self._states

    def fresh(self, topic: str) -> object | None:
        """The topic's state, unless it has none or that is stale."""
        state = self._states.get(topic)
        if state is None or time.monotonic() > state.fresh_until_s:
            return None
        found: object = json.loads(state.text)["state"]
        return found

    def close(self) -> None:
        """End every stream, which would otherwise keep the server from stopping."""
        with self._lock:
            self._closed = True
            for wake in self._listeners:
                wake()

    async def stream(self, topics: Sequence[str]) -> AsyncIterator[str]:
        """Server-sent events: each new `state`, and a `beat` that names the stale topics."""
        sent: dict[str, str] = {}
        with self._listening(topics) as news:
            while not self._closed:
                news.clear()
                states = {topic: self._states[topic] for topic in topics if topic in self._states}
                texts = {topic: state.text for topic, state in states.items()}
                events = [("state", texts[each]) for each in texts if texts[each] != sent.get(each)]
                sent, now_s = texts, time.monotonic()
                stale = [topic for topic, state in states.items() if now_s > state.fresh_until_s]
                pulse = {"format": STREAM_FORMAT, "stale": stale, "at_ms": int(time.time() * 1000)}
                events.append(("beat", json.dumps(pulse)))
                yield "".join(f"event: {name}\ndata: {data}\n\n" for name, data in events)
                beat = asyncio.get_running_loop().call_later(BEAT_S, news.set)
                await news.wait()
                beat.cancel()

    @contextmanager
    def _listening(self, topics: Sequence[str]) -> Iterator[asyncio.Event]:
        loop, news = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            if not loop.is_closed():
                loop.call_soon_threadsafe(news.set)

        with self._lock:
            self._listeners[wake] = topics
        try:
            yield news
        finally:
            with self._lock:
                del self._listeners[wake]
