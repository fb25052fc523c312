"""The analyser on real links, in real time."""

import time
from collections.abc import Iterator, Mapping

from railbench.links import Transport
from railbench.track.analyser.gathering import Analyser

_POLL_S = 0.02
_SILENT_MS = 3000
_BEHIND_READINGS = 10


class LiveAnalyser:
    def __init__(self, analyser: Analyser, links: Transport, urls: Mapping[str, str]) -> None:
        self._analyser, self._links, self._urls = analyser, links, urls
        self._points = {url: point for point, url in urls.items()}
        self._epoch_s = time.time() - time.monotonic()

    def run(self, seconds: float) -> Iterator[None]:
        """Gather for this long, pausing once a second."""
        shown_s = time.monotonic()
        end_s = shown_s + seconds
        while time.monotonic() < end_s:
            for point, frame in self._analyser.requests(self._now_ms()):
                self._links.send(self._urls[point], frame)
            for url, data, _ in self._links.receive(_POLL_S):
                if url in self._points:
                    self._analyser.receive(self._points[url], data, self._now_ms())
            if time.monotonic() >= shown_s + 1:
                shown_s = time.monotonic()
                yield

    def notes(self) -> dict[str, str]:
        """What is amiss with each point's link."""
        notes, now_ms = {}, self._now_ms()
        for point, feed in self._analyser.feeds.items():
            if lost := self._links.lost.get(self._urls[point]):
                notes[point] = str(lost)
            elif feed.heard_ms is None:
                notes[point] = f"no answer from {self._urls[point]}"
            elif now_ms - feed.heard_ms > _SILENT_MS:
                notes[point] = f"silent for {(now_ms - feed.heard_ms) / 1000:.0f} s"
            elif feed.backlog > _BEHIND_READINGS:
                notes[point] = f"{feed.backlog} readings behind"
        return notes

    def _now_ms(self) -> float:
        return (self._epoch_s + time.monotonic()) * 1000
