"""The analyser's core. The caller brings the frames and the time, so it runs on a bench too."""

from collections.abc import Mapping
from random import Random

from railbench.track.analyser.feed import Feed, Identity
from railbench.track.analyser.session import Session
from railbench.track.analyser.timeline import Timeline

_STORE_EVERY_MS = 1000


class Analyser:
    """Gathers measurers into a session. Times are ms since 1970, by a clock that never steps."""

    def __init__(
        self, session: Session, identities: Mapping[str, Identity], random: Random | None = None
    ) -> None:
        self.session = session
        self.timeline = Timeline(session)
        self.feeds = {
            point: Feed(point, session, identity, random or Random())
            for point, identity in identities.items()
        }
        self._store_ms = float("-inf")

    def requests(self, now_ms: float) -> list[tuple[str, bytes]]:
        """The frames to send now, each with its point. Call this every 50 ms or so."""
        if self._store_ms == float("-inf"):
            self.session.begin(int(now_ms))
        if now_ms >= self._store_ms:
            self._store_ms = now_ms + _STORE_EVERY_MS
            self.store()
        feeds = self.feeds.items()
        return [(point, frame) for point, feed in feeds for frame in feed.requests(now_ms)]

    def receive(self, point: str, data: bytes, now_ms: float) -> None:
        self.feeds[point].receive(data, now_ms)

    def store(self) -> None:
        """Commit what has come, and only then let the measurers hear that it has."""
        feeds = self.feeds.values()
        entries = [entry for feed in feeds for entry in feed.entries]
        losses = [loss for feed in feeds for loss in feed.losses]
        if not entries and not losses:
            return
        positions = {feed.point: feed.position for feed in feeds if feed.position}
        self.session.add(entries, losses, positions)
        for feed in feeds:
            feed.entries, feed.losses = [], []
            feed.collector.acknowledge()
        self.timeline.reconsider(entry.time_ms for entry in entries)
