"""The analyser on real links, in real time."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from railbench.errors import InputError
from railbench.files.reading import fold
from railbench.links import Transport
from railbench.measurer.kit import load_kit
from railbench.station import load_keys
from railbench.track.analyser.feed import Identity
from railbench.track.analyser.gathering import Analyser
from railbench.track.names import POINTS

_POLL_S = 0.02
_SILENT_MS = 3000
_BEHIND_READINGS = 10


def find_measurers(
    kit_file: Path | None, keys_file: Path | None, given: Sequence[str | None]
) -> tuple[dict[str, str], dict[str, Identity]]:
    """Each point's link and identity. A link that is `given`, from P1 on, overrides the kit's."""
    urls, identities = {}, {}
    if kit_file is not None:
        kit = load_kit(kit_file)
        keys = load_keys(kit, keys_file)
        for name, spec in kit.measurers.items():
            if (point := fold(name).upper()) in POINTS:
                urls[point], identities[point] = spec.link, Identity(spec.id, keys.key_of(name))
        if not urls:
            raise InputError(f"{kit_file}: no measurer is named after a point. Name them P1 to P4.")
    elif keys_file is not None:
        raise InputError("--keys needs the kit that the keys are for. Give --kit too.")
    urls |= {point: url for point, url in zip(POINTS, given, strict=True) if url is not None}
    if not urls:
        raise InputError("there is no measurer to gather. Give --kit, or some of --p1 to --p4.")
    if len({url.lower().rstrip("/") for url in urls.values()}) < len(urls):
        raise InputError("two points have the same link. Give each its own measurer.")
    return urls, {point: identities.get(point, Identity()) for point in sorted(urls)}


class LiveAnalyser:
    def __init__(
        self,
        analyser: Analyser,
        links: Transport,
        urls: Mapping[str, str],
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._analyser, self._links, self._urls = analyser, links, urls
        self._points = {url: point for point, url in urls.items()}
        self._clock_s, self._epoch_s = clock_s, time.time() - clock_s()

    def run(self, seconds: float) -> Iterator[None]:
        """Gather for this long, pausing once a second."""
        shown_s = self._clock_s()
        end_s = shown_s + seconds
        while self._clock_s() < end_s:
            for point, frame in self._analyser.requests(self.now_ms()):
                self._links.send(self._urls[point], frame)
            for url, data, _ in self._links.receive(_POLL_S):
                if url in self._points:
                    self._analyser.receive(self._points[url], data, self.now_ms())
            if self._clock_s() >= shown_s + 1:
                shown_s = self._clock_s()
                yield

    def notes(self) -> dict[str, str]:
        """What is amiss with each point's link."""
        notes, now_ms = {}, self.now_ms()
        for point, feed in self._analyser.feeds.items():
            if lost := self._links.lost.get(self._urls[point]):
                notes[point] = str(lost)
            elif feed.heard_ms is None:
                notes[point] = f"no answer from {self._urls[point]}"
            elif now_ms - feed.heard_ms > _SILENT_MS:
                notes[point] = f"silent for {(now_ms - feed.heard_ms) / 1000:.0f} s"
            elif feed.refuses_tuning:
                notes[point] = "mistuned, and has no key: run `measurer tune` over its USB port"
            elif feed.backlog > _BEHIND_READINGS:
                notes[point] = f"{feed.backlog} readings behind"
        return notes

    def now_ms(self) -> float:
        """The time of day by which readings are placed. It never steps."""
        return (self._epoch_s + self._clock_s()) * 1000
